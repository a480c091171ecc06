"""Which column holds what, and on which row the headings stand."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import lru_cache

from nexica.errors import InputError
from nexica.io.formats.scanning import is_remark
from nexica.io.formats.table import Header, Row, Table
from nexica.io.parsing.timestamps import has_clock, has_date
from nexica.traffic.quality import some_of

# The headings of each role as `keys_of` spells them, the surest first.
_HEADINGS = {
    "time": "timestamp measurementtstamp datetime time 5minutes tstamp ts timestamplocal "
    "localtime timestamputc timeutc utctime datetimeutc starttime intervalstart start 15minutes "
    "hour timeofday epoch unixtime",
    "date": "date day",
    "station": "station stationid vds vdsid tmccode tmc xdid xd sensor sensorid detector "
    "detectorid segmentid segment linkid link siteid site locationid id variable",
    "speed": "speed speeds aggspeed avgspeed averagespeed meanspeed speedavg velocity spd mph kmh "
    "value",
    "flow": "flow totalflow aggflow volume totalvolume vehicles vehiclecount",
    "occupancy": "occupancy avgoccupancy aggoccupancy occ",
    "observed": "pctobserved percentobserved observedpct pctobs observed",
    "seconds": "traveltimeseconds",
    "minutes": "traveltimeminutes",
    "confidence": "confidencescore",
    "lane_type": "lanetype",
    "road": "road fwy freeway route highway roadname roadnumber",
    "direction": "direction dir directionoftravel freewaydirection bearing",
    "postmile": "abspm postmileabs abspostmile absolutepostmile postmile milepost milemarker "
    "mile pm",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
    "name": "name stationname sensorname intersection location description",
    "length": "length stationlength miles",
    "incident": "incident incidentid eventid incidentnumber id",
    "start": "start starttime timestamp datetime time started begin",
    "end": "end endtime cleared clearedtime",
    "duration_minutes": "durationminutes durationmins durationmin duration durationseconds "
    "durationsec durations durationhours durationhrs durationh",
    "description": "description type incidenttype",
}
_UNITS = {"mph": "mph", "kmh": "km/h", "kph": "km/h", "kmph": "km/h"}
_UNIT = re.compile(
    r"[(\[]?(%|mph|km/?h|kph|m/s|vph|mins?|minutes|s|seconds|mi|miles|k?m|deg\w*|veh.*|local|utc)[)\]]?",
    re.I,
)
_STATED_UNIT = re.compile(
    r"\(.*?\)|\[.*?\]|[_ ](k?m|mi|ft|feet|met(er|re)s|m/?ps|m/s|vph|utc)$", re.I
)


@lru_cache(2**12)
def keys_of(heading: str) -> tuple[str, str]:
    """Return a heading in small letters and digits alone, with its unit and without."""
    whole, bare = (
        re.sub(r"[\W_]", "", text.lower().replace("%", "pct"))
        for text in (heading, _STATED_UNIT.sub("", heading))
    )
    return whole, re.sub(f"(?<=.)({'|'.join(_UNITS)})$", "", bare)


def units_of(heading: str) -> str | None:
    """Return the units of speed that a heading states."""
    return next((units for key, units in _UNITS.items() if keys_of(heading)[0].endswith(key)), None)


def columns_of(role: str, names: Sequence[str]) -> list[int]:
    """Return the columns whose headings name `role`, the surest first."""
    rank = {key: at for at, key in enumerate(_HEADINGS[role].split())}
    found = [
        (rank[key], column)
        for column, name in enumerate(names)
        if not name.isdecimal()
        for key in keys_of(name)
        if key in rank
    ]
    return list(dict.fromkeys(column for _, column in sorted(found)))


def find_roles(
    names: Sequence[str], roles: Sequence[str], given: Mapping[str, Hashable]
) -> dict[str, int]:
    """Return the column of each role that has one. `given` headings come before guesses."""
    found = {}
    for role, heading in given.items():
        text = str(heading).strip()
        alike = [at for at, name in enumerate(names) if keys_of(text)[0] in keys_of(name)]
        if role in roles and alike:
            found[role] = names.index(text) if text in names else alike[0]
    for role in roles:
        free = [at for at in columns_of(role, names) if at not in found.values()]
        if role not in given and free:
            found[role] = free[0]
    return found


def require_given(
    table: Table, header: Header, roles: Mapping[str, int], given: Mapping[str, Hashable]
) -> None:
    """Refuse a heading that the user gave and the table lacks."""
    for role in given.keys() - roles.keys():
        raise InputError(
            f"{table.at(header.line)} has no column {given[role]!r} for the {role}. "
            f"Its columns are {some_of(header.names, 12)}."
        )


def find_header(table: Table, is_header: Callable[[list[str]], bool]) -> Header | None:
    """Return the first row of the head that passes a test, as a header."""
    rows = table.head[:1] if table.has_header else table.head
    return next((header_at(table, row) for row in rows if is_header(row.cells)), None)


def header_at(table: Table, row: Row) -> Header:
    """Return a row as a header. The rows under it may differ from it by empty fields at the end."""
    names = row.cells
    below = [other for other in table.head if other.line > row.line]
    width = usual_width(below) if below else len(names)
    has_more = any(any(other.cells[len(names) :]) for other in below if len(other.cells) == width)
    widths = {len(names)} if has_more or any(names[width:]) else {len(names), width}
    line = row.line
    if below and not table.has_header and _is_units_row(below[0]):
        line = below[0].line
        units = [below[0].cell(at).strip("()[]%-") for at in range(len(names))]
        names = [
            f"{name} ({unit})" if unit and not re.match("deg|local", unit, re.I) else name
            for name, unit in zip(names, units, strict=True)
        ]
    return Header(names, line, frozenset(widths))


def usual_width(rows: Sequence[Row]) -> int:
    """Return the most frequent number of fields."""
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def find_header_over_times(table: Table, given: Mapping[str, Hashable]) -> Header | None:
    """Return the header of a table with a column of times, below any title."""
    if table.has_header:
        return header_at(table, table.head[0])

    def names_time(row: Row) -> bool:
        return bool(find_roles(row.cells, ("time", "date"), given))

    def is_data(row: Row) -> bool:
        return _has_time(row) and not names_time(row)

    rows = table.head
    first = next((at for at, row in enumerate(rows) if is_data(row) and not _is_title(rows, at)), 0)
    above = rows[:first] or [row for row in rows if names_time(row) and not is_data(row)]
    # The fullest row is the header, so that a broken first row of data is reported as one.
    best = max(above, key=lambda row: (_n_headings(row), names_time(row)), default=None)
    return None if best is None or _n_headings(best) < 2 else header_at(table, best)


def records(table: Table, header: Header) -> Iterator[Row]:
    """Yield the rows of data of a small table. A row may lack empty fields at its end."""
    n_names = len(header.names)
    for row in table.rows():
        if row.line <= header.line or row.cells == header.names or is_remark(row.cells[0]):
            continue
        if any(row.cells[n_names:]):
            raise table.ragged(row, n_names)
        yield row


def _has_time(row: Row) -> bool:
    return any(has_date(cell) or has_clock(cell) for cell in row.cells[:64] + row.cells[-4:])


def _n_headings(row: Row) -> int:
    """Count the filled cells, and an empty corner as one, since pandas leaves an index unnamed."""
    return row.n_filled + (not row.cells[0])


def _is_title(rows: Sequence[Row], at: int) -> bool:
    """Return whether a row with a date in it stands above a fuller row of headings."""
    fullest_above = max((row.n_filled for row in rows[:at]), default=0)
    return any(
        max(rows[at].n_filled, fullest_above) < row.n_filled + bool(columns_of("time", row.cells))
        and not _has_time(row)
        and (bool(columns_of("time", row.cells) or columns_of("date", row.cells)) or not at)
        for row in rows[at + 1 : at + 12]
    )


def _is_units_row(row: Row) -> bool:
    is_unit = [bool(_UNIT.fullmatch(cell)) for cell in row.cells if cell and cell != "-"]
    return bool(is_unit) and all(is_unit)
