"""Numbers and times as a reader wants them."""

from collections.abc import Sequence
from typing import Any
from unicodedata import category

import pandas as pd

from nexica._utils.words import amount
from nexica.traffic.roads import KM_PER_MILE

ABSENT = "\N{EN DASH}"
DISTANCE_UNITS = {"mph": ("mi", KM_PER_MILE), "km/h": ("km", 1.0)}
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_LONGEST_TEXT = 300
_NOT_TEXT = {"Cc", "Cs", "Zl", "Zp"}  # control codes, lone surrogates and line breaks


def text(value: Any) -> str:
    """Return a user's cell as one short line of text, empty if it is missing."""
    if pd.isna(value) is True:
        return ""
    line = clip(str(value), _LONGEST_TEXT)
    if not line.isprintable():
        line = "".join(" " if category(char) in _NOT_TEXT else char for char in line)
    return line.strip()


def clip(line: str, length: int) -> str:
    """Return at most `length` characters, ending in an ellipsis if some were cut."""
    return line if len(line) <= length else f"{line[: length - 1].rstrip()}\N{HORIZONTAL ELLIPSIS}"


def number(value: Any) -> str:
    """Return an amount, or a dash if it is missing."""
    return ABSENT if pd.isna(value) else amount(value)


def span(low: str, high: str) -> str:
    """Return a range, or its one value."""
    return low if low == high else f"{low}\N{EN DASH}{high}"


def distance(km: Any, speed_unit: str) -> str:
    """Return a distance in miles or kilometres, whichever goes with the speeds."""
    unit, km_per_unit = DISTANCE_UNITS[speed_unit]
    return ABSENT if pd.isna(km) else f"{km / km_per_unit:,.1f} {unit}"


def duration(minutes: Any) -> str:
    """Return "45 min" or "2 h 05 min"."""
    if pd.isna(minutes):
        return ABSENT
    hours, rest = divmod(round(minutes), 60)
    return f"{hours} h {rest:02} min" if hours else f"{minutes:.3g} min"


def day(time: pd.Timestamp) -> str:
    """Return "3 Mar 2025", in English whatever the locale."""
    return f"{time.day} {_MONTHS[time.month - 1]} {time.year}"


def dated(time: pd.Timestamp) -> str:
    """Return "Mon 3 Mar 2025"."""
    return f"{WEEKDAYS[time.day_of_week]} {day(time)}"


def moment(time: pd.Timestamp) -> str:
    """Return "Mon 3 Mar 2025, 07:35"."""
    return f"{dated(time)}, {time:%H:%M}"


def clock(minutes: float) -> str:
    """Return "07:35" for the minutes since midnight."""
    return "{:02}:{:02}".format(*divmod(round(minutes), 60))


def rounded(value: Any) -> str:
    """Return an estimate to three figures, as "184,000" or "2.31 million"; a dash if missing."""
    if pd.isna(value):
        return ABSENT
    value = float(f"{value:.3g}")
    for word, size in (("billion", 1e9), ("million", 1e6)):
        if abs(value) >= size:
            return f"{value / size:g} {word}"
    return amount(value)


def listed(items: Sequence[str], most: int = 3) -> str:
    """Return "a, b and c", or past `most` items "a, b, c and 4 more"."""
    shown = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most + 1 else items
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def label_beside(name: str, label: object) -> str:
    """Return "station 17", or nothing if `name`, from `station_names`, already shows that label."""
    note = f"station {text(label)}"
    return "" if text(name) == note or text(name).endswith(f"[{text(label)}]") else note
