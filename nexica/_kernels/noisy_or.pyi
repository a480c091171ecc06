def choose(
    runs: object,
    effects: object,
    candidates: object,
    settings: object,
    scratch: object,
    out: object,
) -> None: ...
