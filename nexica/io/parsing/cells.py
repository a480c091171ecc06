"""What the text of one cell means: nothing, or a number as some country writes it."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd

from nexica.traffic.stations import as_text

_MISSING = {
    *("", "-", "--", "---", "\u2013", "\u2014", ".", "?", "na", "n/a", "n.a.", "#n/a", "<na>"),
    *("nan", "-nan", "nat", "null", "none", "nil", "missing", "\\n"),
}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(?!\d))")
_FRACTION = re.compile(r"[+-]?\d*([.,])\d+")
_OTHER_MARK = {".": ",", ",": "."}
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# Shorter ones, such as 12.0 or 12,345, may well be postmiles.
_FORMATTED_ID = re.compile(
    r"[1-9]\d{3,14}[.,]0+|[1-9]\.\d+[eE]\+\d\d|(?:[1-9]\d\d|[1-9]\d{0,2}[.,\s]\d{3})[.,\s]\d{3}"
)


def decode(raw: bytes) -> str:
    """Return the text of UTF-8, in which any other byte is one of Western Windows' code page."""
    text = raw.decode(errors="surrogateescape")
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_CP1252))


def clean(cell: str) -> str:
    """Return a cell without the spaces, or the ="..." that keeps it text in a spreadsheet."""
    text = cell.strip().lstrip("\ufeff\u200b")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def is_missing(cell: str) -> bool:
    """Return whether a cleaned cell says that there is no value."""
    return cell.lower() in _MISSING


def to_number(cell: str, decimal_mark: str = ".") -> float | None:
    """Return the finite number in a cleaned cell, NaN if it is missing, or None if neither.

    `decimal_mark` settles "1,234" and "1.234". Any other number needs no help.
    """
    if is_missing(cell):
        return math.nan
    text = _SPACED_THOUSANDS.sub("", cell.replace("\u2212", "-")).removesuffix("%").rstrip()
    for mark in (decimal_mark, _OTHER_MARK[decimal_mark]):
        ungrouped = text.replace(_OTHER_MARK[mark], "") if _GROUPED[mark].fullmatch(text) else text
        if _PLAIN.fullmatch(plain := ungrouped.replace(mark, ".")):
            number = float(plain)
            return number if math.isfinite(number) else None
    return None


def to_label(cell: str, decimal_mark: str = ".") -> str:
    """Return an id as it was before a spreadsheet took it for a number: 716740.0, or 716,740."""
    number = to_number(cell, decimal_mark) if _FORMATTED_ID.fullmatch(cell) else None
    return str(int(number)) if number and number.is_integer() and number >= 1000 else cell


def find_decimal_mark(cells: Iterable[str], default: str) -> str:
    """Return the mark that most of the cells which leave no doubt use."""
    votes = {default: 0, _OTHER_MARK[default]: 0}
    for cell in set(cells):
        fraction = _FRACTION.fullmatch(cell)
        if fraction and not _GROUPED[_OTHER_MARK[fraction[1]]].fullmatch(cell):
            votes[fraction[1]] += 1
    return max(votes, key=votes.__getitem__)


def to_cell(value: object) -> str:
    """Return a typed value as a text file would spell it."""
    if value is pd.NaT:
        return ""
    if isinstance(value, bytes):
        return decode(value)
    # A spreadsheet holds times as fractions of a day, which fall just short of the second.
    if isinstance(value, datetime):
        is_roundable = value.year < 2262  # databases write the last time there is for "never"
        return (value + timedelta(milliseconds=500 * is_roundable)).isoformat(" ", "seconds")
    if isinstance(value, time):
        return to_cell(datetime.combine(date.min, value)).partition(" ")[2]
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, np.ndarray):
        return str(value)
    return as_text(value) or ""
