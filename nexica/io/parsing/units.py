"""Units of speed, time and length, as headings and file names state them."""

import re
from functools import lru_cache

from nexica.errors import InputError
from nexica.io.formats.table import Header, Table
from nexica.io.parsing.vocabulary import words_of
from nexica.traffic.roads import KM_PER_MILE

# Each unit's spellings, what it is converted to, and the factor.
UNITS = {
    "seconds": ("s|secs?|seconds?", "minutes", 1 / 60),
    "minutes": ("mins?|minutes?", "minutes", 1),
    "hours": ("h|hrs?|hours?", "minutes", 60),
    "m": ("m|met(er|re)s?", "km", 1e-3),
    "km": ("km|kilomet(er|re)s?", "km", 1),
    "feet": ("ft|feet", "km", KM_PER_MILE / 5280),
    "miles": ("mi|miles?", "km", KM_PER_MILE),
}

_HOUR = "(h|hr|hrs|hours?)"
_SPEED_UNITS = {
    "km/h": f"(kms?|kilomet(er|re)s?) ?(per|p)? ?{_HOUR}|kph|km (u|t|std)",
    "mph": f"(mi|miles?) ?(per)? ?{_HOUR}|mph",
}
# The same at the end of a heading that has lost its spaces and signs.
SPEED_UNIT_KEY = re.compile(f"({'|'.join(_SPEED_UNITS.values())})$")

_UNKNOWN_UNIT = re.compile(r"[(\[](?!abs)", re.I)
_OTHER_SPEED_UNIT = re.compile(
    r"(?<![a-z])((m|met(er|re)s?|ft|feet)[ _]?(/|per)[ _]?s(ec|econd)?|mps|fps|knots?|"
    r"(?<=speed[ _])m_?s)[)\]]?$",
    re.I,
)
_PER_HOUR = re.compile(r"(/ ?|per[ _]?)(h|hr|hour)(?![a-z])|vph", re.I)


@lru_cache(2**12)
def units_of(name: str) -> str | None:
    """Return the unit of speed that a heading, a title or a file's name states, if just one."""
    words = words_of(name)
    found = [
        units
        for units, spellings in _SPEED_UNITS.items()
        if re.search(rf"(\b|\d|speed|avg)({spellings})\b", words)
    ]
    return found[0] if len(found) == 1 else None


def unit_in(heading: str, *, min_letters: int = 1) -> str | None:
    """Return the one unit that a heading names, or None."""
    words = [word for word in re.findall(r"[a-z]+", heading.lower()) if len(word) >= min_letters]
    found = {unit for unit, (names, _, _) in UNITS.items() for w in words if re.fullmatch(names, w)}
    return found.pop() if len(found) == 1 else None


def unit_in_name(table: Table) -> str | None:
    """Return the unit in a file's name, where a lone letter is a road or a direction."""
    return unit_in(table.stem, min_letters=2)


def miles_a_unit(table: Table, header: Header, column: int | None, default: str = "miles") -> float:
    """Return what turns a column of lengths or postmiles into miles."""
    heading = "" if column is None else header.names[column]
    unit = unit_in(heading.lower().replace("post mile", ""))
    if unit is None and not _UNKNOWN_UNIT.search(heading):
        unit = default
    if unit is None or UNITS[unit][1] != "km":
        raise InputError(
            f"{table.at(header.line)}: the unit of column {heading!r} is not known. "
            "Give it in miles, km, m or feet."
        )
    return UNITS[unit][2] / KM_PER_MILE


def is_per_hour(heading: str) -> bool:
    """Return whether a heading of flow states a rate, such as veh/h."""
    return bool(_PER_HOUR.search(heading))


def check_speed_unit(table: Table, header: Header, column: int, unit: str = "") -> None:
    """Refuse speeds whose heading, or `unit` from elsewhere, is one that would pass for mph."""
    if _OTHER_SPEED_UNIT.search(unit or header.names[column]):
        raise InputError(
            f"{table.at(header.line)}: column {header.names[column]!r} is in neither mph nor km/h. "
            "Convert it to one of them; from m/s, times 3.6 gives km/h."
        )
