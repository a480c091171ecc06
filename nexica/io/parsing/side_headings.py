"""The headings of tables of stations and incidents, beyond those that files of speeds use.

Each role has patterns for a heading in small letters and digits alone, the surest first. A new
source needs only its headings added here.
"""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from nexica.io.formats.table import Header, Table
from nexica.io.parsing.headings import columns_of, find_roles, keys_of

LENGTH_UNIT = "(in)?(k?m|(kilo)?met(er|re)s?|mi|miles?|ft|feet)"

_LATITUDE, _LONGITUDE = "(lat|latitude)", "(lon|lng|long|longitude)"
_START, _END = "(start|beg|begin|from|origin|point1|1)", "(end|to|destination|point2|2)"
_OWNER = "(station|sensor|site|detector|location|point|gps|geo|wgs84|dd|mid|center|centre)"


def _either_way(first: str, second: str) -> str:
    return f"{first}{second}|{second}{first}"


class Vocabulary(NamedTuple):
    """The roles whose usual headings come first, and further headings by role."""

    usual: tuple[str, ...]
    more: Mapping[str, str]

    @property
    def roles(self) -> tuple[str, ...]:
        """Every role."""
        return tuple(dict.fromkeys([*self.usual, *self.more]))

    def columns(self, role: str, names: Sequence[str]) -> list[int]:
        """Return the columns whose headings name a role, the surest first."""
        found = columns_of(role, names) if role in self.usual else []
        found += [
            column
            for pattern in self.more.get(role, "").split()
            for column, name in enumerate(names)
            if any(re.fullmatch(pattern, key) for key in keys_of(name))
        ]
        return [
            column for column in dict.fromkeys(found) if not _ROW_NUMBER.fullmatch(names[column])
        ]

    def find(self, names: Sequence[str], given: Mapping[str, Hashable]) -> dict[str, int]:
        """Return the column of each role that has one. `given` headings come before guesses."""
        found = {
            role: column
            for role, heading in given.items()
            for column in find_roles(names, ["station"], {"station": heading}).values()
        }
        for role in self.roles:
            free = [column for column in self.columns(role, names) if column not in found.values()]
            if role not in given and free:
                found[role] = free[0]
        return found


_ROW_NUMBER = re.compile(
    r"_id|_*(index|idx|row_?(id|num|number)?|o?fid|object_?id)|unnamed.*|", re.I
)
_PLACE = {
    "road": "(highway|hwy|freeway|route|rte)(name|number|num|no|id)? roadnum roadway "
    "street(name)? point1street",
    "direction": "(travel|traffic|route|road)dir(ection)? carriageway",
    "postmile": f"(mile|km)(post|point|marker) km kilomet(er|re) (chainage|position){LENGTH_UNIT}",
    "latitude": _either_way(_OWNER, _LATITUDE),
    "longitude": _either_way(_OWNER, _LONGITUDE),
    "start_latitude": _either_way(_START, _LATITUDE),
    "start_longitude": _either_way(_START, _LONGITUDE),
    "x": "x(coord|coordinate)? (coord|point)x",
    "y": "y(coord|coordinate)? (coord|point)y",
    "geometry": "coordinates coords (the)?geom(etry)?(wkt)? wkt geojson linkpoints geopoint(2d)? "
    "lat(itude)?(lon|lng|long|longitude) (lon|lng|long|longitude)lat(itude)?",
}
STATIONS = Vocabulary(
    ("station", "road", "direction", "postmile", "latitude", "longitude", "name", "length"),
    {
        "station": "(geo|entity|report|det|s|seg|xdseg|loop|counter)id "
        "(station|sensor|detector|site|segment|link)(code|number|no|ref)",
        **_PLACE,
        "end_latitude": _either_way(_END, _LATITUDE),
        "end_longitude": _either_way(_END, _LONGITUDE),
        "name": "locationtext (site|link|segment|detector|long)name",
        "length": f"(segment|seg|link)?len(gth)?({LENGTH_UNIT})?",
        "distance": f"dist(ance)?({LENGTH_UNIT})?",
        "aadt": "aadt",
        "from_node": "(from|start|begin|origin|source|upstream|a)node(id)? point1name",
        "to_node": "(to|end|destination|target|downstream|b)node(id)? point2name",
        "area": "area county(name)? city",
        "facility": "faciltype",
        "order": "roadorder",
        "timezone": "timezonename",
        "since": "activestartdate",
    },
)
INCIDENTS = Vocabulary(
    (
        *("incident", "start", "duration_minutes", "road", "direction", "postmile"),
        *("latitude", "longitude", "description", "date", "end"),
    ),
    {
        "incident": "(accident|crash|collision)(id|number)",
        "start": "(start|begin|incident|event|accident|crash|collision)(date)?time(stamp)? "
        "(started|reported|created|opened|occurred)(at|time)",
        "date": "(start|begin|incident|event|accident|crash|collision)date",
        "end": "(end|clear|cleared|close|closed)(date)?time(stamp)? (ended|cleared|closed)at",
        "end_date": "(end|clear|cleared|close|closed)date",
        "description": "(event|accident|crash)(type|description)",
        **_PLACE,
    },
)


def counts_rows(table: Table, header: Header, column: int) -> bool:
    """Return whether a column only numbers the rows, by its heading or by its first values."""
    cells = [row.cell(column) for row in table.head if row.line > header.line]
    is_counting = any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))
    return bool(_ROW_NUMBER.fullmatch(header.names[column])) or (len(cells) > 1 and is_counting)
