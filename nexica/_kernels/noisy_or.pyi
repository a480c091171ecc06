N_KEPT_ROWS: int

def choose(
    runs: object,
    effects: object,
    candidates: object,
    settings: object,
    scratch: object,
    out: object,
) -> None: ...
