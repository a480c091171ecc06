"""Amounts as a reader wants them, alike in the summary, the command and the report."""


def amount(value: float) -> str:
    """Return a number with no more digits than it deserves: 12,345 or 2.5."""
    return f"{value:,.0f}" if abs(value) >= 10 else f"{value:.2g}"


def percent(share: float) -> str:
    """Return a whole percentage that rounds nothing down to none, or up to all."""
    if 0 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-6 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    """Return "1 station" or "1,200 stations"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def encodable(text: str) -> str:
    """Return text that any file can hold: a lone surrogate, as in a bad file name, is spelt out."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
