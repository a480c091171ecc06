"""Units of time and length, as headings and file names state them."""

import re

from nexica.errors import InputError
from nexica.io.formats.table import Header, Table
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

_UNKNOWN_UNIT = re.compile(r"[(\[](?!abs)", re.I)
_OTHER_SPEED_UNIT = re.compile(r"(?<![a-z])(m/s(ec)?|mps|ft/s(ec)?|fps|knots?)[)\]]?$", re.I)
_PER_HOUR = re.compile(r"(/ ?|per[ _]?)(h|hr|hour)(?![a-z])|vph", re.I)


def unit_in(heading: str, *, min_letters: int = 1) -> str | None:
    """Return the one unit that a heading names, or None."""
    words = [word for word in re.findall(r"[a-z]+", heading.lower()) if len(word) >= min_letters]
    found = {unit for unit, (names, _, _) in UNITS.items() for w in words if re.fullmatch(names, w)}
    return found.pop() if len(found) == 1 else None


def unit_in_name(table: Table) -> str | None:
    """Return the unit in a file's name, where a lone letter is a road or a direction."""
    return unit_in(table.stem, min_letters=2)


def miles_a_unit(table: Table, header: Header, column: int | None) -> float:
    """Return what turns a column of lengths or postmiles into miles, which they are by default."""
    heading = "" if column is None else header.names[column]
    unit = unit_in(heading.lower().replace("post mile", ""))
    if unit is None and not _UNKNOWN_UNIT.search(heading):
        return 1
    if unit is None or UNITS[unit][1] != "km":
        raise InputError(
            f"{table.at(header.line)}: the unit of column {heading!r} is not known. "
            "Give it in miles, km, m or feet."
        )
    return UNITS[unit][2] / KM_PER_MILE


def is_per_hour(heading: str) -> bool:
    """Return whether a heading of flow states a rate, such as veh/h."""
    return bool(_PER_HOUR.search(heading))


def check_speed_unit(table: Table, header: Header, column: int) -> None:
    """Refuse speeds in a unit that would pass for mph."""
    if _OTHER_SPEED_UNIT.search(header.names[column]):
        raise InputError(
            f"{table.at(header.line)}: column {header.names[column]!r} is in neither mph nor km/h. "
            "Convert it to one of them; from m/s, times 3.6 gives km/h."
        )
