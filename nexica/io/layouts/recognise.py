"""Tells a table's layout from its first rows, and hands it to that layout's reader."""

import re
from collections import Counter
from collections.abc import Callable

from nexica.errors import InputError
from nexica.io.converted import read_converted_table, stored_facts
from nexica.io.distances import holds_distances
from nexica.io.files.part import Place, ReaderState
from nexica.io.files.streams import UnknownLayout
from nexica.io.formats.table import Header, Row, Table
from nexica.io.incidents import holds_incidents
from nexica.io.layouts import web_reports
from nexica.io.layouts.clearinghouse import is_clearinghouse, read_clearinghouse
from nexica.io.layouts.long import NUMBER_ROLES, PLACE_ROLES, LongLayout, read_long
from nexica.io.layouts.probes import PROBE_ROLES, is_probe_export, probe_layout
from nexica.io.layouts.wide import is_no_station, no_speeds, read_wide
from nexica.io.parsing.cells import is_missing, to_number
from nexica.io.parsing.headings import (
    columns_of,
    find_header_over_times,
    find_roles,
    keys_of,
    require_given,
)
from nexica.io.parsing.timestamps import has_clock, has_date
from nexica.io.stations import stations_in
from nexica.traffic.quality import some_of

_ROLES = ("time", "date", *PLACE_ROLES, *NUMBER_ROLES, "occupancy")
_LANE_SPEED = re.compile(r"lane\d+speed")
_NAME_THEM = (
    'Name the columns with columns={"time": ..., "station": ..., "speed": ...} '
    "(--column time=NAME)."
)


def read_table(table: Table, state: ReaderState) -> None:
    """Add a table's speeds or stations to the part, or record that it holds something else."""
    part = state.part
    if (facts := stored_facts(table)) is not None:
        read_converted_table(table, facts, state)
    elif is_clearinghouse(table):
        read_clearinghouse(table, state)
    elif _names_speeds(table, state):
        _read_speeds(table, state)
    elif holds_incidents(table):
        part.log.add("skipped", "incidents, not speeds", 1, "files", detail=table.name)
    elif (stations := stations_in(table, {})) is not None:
        part.stations.append(stations)
    elif holds_distances(table):
        part.log.add("skipped", "distances, not speeds", 1, "files", detail=table.name)
    else:
        _read_speeds(table, state)


def _names_speeds(table: Table, state: ReaderState) -> bool:
    given = state.options.columns
    rows = table.head[:1] if table.has_header else table.head[:20]
    found = (find_roles(row.cells[:100], ("time", "date", "speed"), given) for row in rows)
    return any("speed" in roles and len(roles) > 1 for roles in found)


def _read_speeds(table: Table, state: ReaderState) -> None:
    given, part = {} if table.is_array else state.options.columns, state.part
    header = find_header_over_times(table, given)
    if header is None:
        raise UnknownLayout(
            f"{table.at(table.head[0].line)}: the layout is not one that nexica knows. A table of "
            "speeds needs a row of headings, and dates and times down a column. This starts with "
            f"{some_of(repr(cell[:30]) for cell in table.head[0].cells)}."
        )
    rows = [row for row in table.head if row.line > header.line]
    if not rows:
        raise InputError(f"{table.name} is empty but for its header. Download or save it again.")
    roles = find_roles(header.names, _ROLES, given)
    require_given(table, header, roles, given)
    roles = _with_times(table, header, rows, roles, is_named=bool(given.keys() & {"time", "date"}))
    is_report = web_reports.is_web_report(table, header)
    part.is_from_pems |= is_report
    has_day = "date" in roles or _share(rows, roles["time"], _is_date) > 0
    day = "" if has_day else web_reports.only_day(table, header, state.options)

    if is_probe_export(header, roles):
        read_long(table, probe_layout(table, header, roles, state), state)
    elif "speed" in roles:
        _check_one_speed(table, header, is_named="speed" in given)
        roles = {role: at for role, at in roles.items() if role not in PROBE_ROLES}
        station = None
        if "station" not in roles:
            _check_times_differ(table, header, rows, roles)
            if not is_report and "speed" not in given:
                _check_no_other_stations(table, header, rows, roles)
            station = web_reports.only_station(table, state.options)
        read_long(table, LongLayout(header, roles, station, day), state)
    elif roles.keys() & {"station", "flow", "occupancy"} or _has_lanes(header):
        raise no_speeds(table, header)
    else:
        web_reports.check_quantity(table)
        _check_times_differ(table, header, rows, roles)
        kept = {role: at for role, at in roles.items() if role in ("time", "date", "observed")}
        read_wide(table, header, kept, day, state)

    road, direction = web_reports.only_road(table)
    if road:
        labels = dict.fromkeys(label for chunk in part.chunks for label in chunk.labels)
        part.places.extend(Place(label, road, direction) for label in labels)


def _is_date(cell: str) -> bool:
    return has_date(cell, numbers_count=True)


def _share(rows: list[Row], column: int, test: Callable[[str], bool]) -> float:
    cells = [cell for row in rows if not is_missing(cell := row.cell(column))]
    return sum(map(test, cells)) / max(len(cells), 1)


def _with_times(
    table: Table, header: Header, rows: list[Row], roles: dict[str, int], *, is_named: bool
) -> dict[str, int]:
    """Set "time" to the column of timestamps, or "date" and "time" to the two that make them."""
    others = {role: at for role, at in roles.items() if role not in ("time", "date")}
    named = [*columns_of("time", header.names), *columns_of("date", header.names)]
    if is_named:
        named = [roles[role] for role in ("time", "date") if role in roles]
    n_columns = len(header.names)
    unnamed = [at for at in range(n_columns) if at < 64 or at >= n_columns - 4]
    unnamed = [] if is_named else [at for at in unnamed if at not in (*named, *others.values())]
    dates = [at for at in named if _share(rows, at, _is_date) >= 0.5]
    found = [at for at in unnamed if _share(rows, at, has_date) >= 0.5]
    clocks = [
        at
        for at in (*named, *unnamed)
        if at not in (*dates, *found) and _share(rows, at, has_clock) >= 0.5
    ]
    if not dates and len(found) > 1:
        raise InputError(
            f"{table.at(header.line)} has times in the columns "
            f"{some_of(header.names[at] for at in found)}. {_NAME_THEM}"
        )
    dates += found

    def has_time_of_day(cell: str) -> bool:
        return has_clock(cell, numbers_count=True) and not cell.endswith(" 00:00:00")

    stamps = [at for at in dates if _share(rows, at, has_time_of_day) > 0]
    hours = [at for at in named if keys_of(header.names[at])[0] == "hour" and at not in dates]
    if not stamps and dates and (clocks or hours):
        return {"date": dates[0], "time": (clocks or hours)[0], **others}
    if stamps or dates or clocks:
        return {"time": (stamps or dates or clocks)[0], **others}
    if named:  # the reader will name the first cell that is no time
        return {"date": named[0], **others}
    raise UnknownLayout(
        f"{table.at(header.line)} has no column of dates and times among "
        f"{some_of(header.names, 8)}. {_NAME_THEM}"
    )


def _has_lanes(header: Header) -> bool:
    return any(_LANE_SPEED.fullmatch(keys_of(name)[1]) for name in header.names[:64])


def _check_one_speed(table: Table, header: Header, *, is_named: bool) -> None:
    found = [header.names[column] for column in columns_of("speed", header.names)]
    plain = [name for name in found if keys_of(name)[1] == "speed"]
    if not is_named and len(plain or found) > 1:
        raise InputError(
            f"{table.at(header.line)} has speeds in the columns {some_of(plain or found)}. Choose "
            'one with columns={"speed": NAME} (--column speed=NAME).'
        )


def _check_no_other_stations(
    table: Table, header: Header, rows: list[Row], roles: dict[str, int]
) -> None:
    """Refuse a wide table with a column such as "Average Speed", which would hide the stations."""
    others = [
        name
        for at, name in enumerate(header.names[:64])
        if name and at not in roles.values() and not is_no_station(name)
        if _share(rows, at, lambda cell: to_number(cell) is not None) > 0.5
        if len({row.cell(at) for row in rows}) > 1
    ]
    if len(others) > 1:
        raise InputError(
            f"{table.at(header.line)} has a column {header.names[roles['speed']]!r}, but "
            f"{some_of(others)} could be stations too. If they are, remove that column. If not, "
            'name it with columns={"speed": NAME} (--column speed=NAME).'
        )


def _check_times_differ(
    table: Table, header: Header, rows: list[Row], roles: dict[str, int]
) -> None:
    """Refuse a long table whose column of stations has a name that we do not know."""
    columns = [roles[role] for role in ("date", "time") if role in roles]
    distinct = {tuple(row.cells) for row in rows if row.cell(columns[0])}
    n_rows = Counter(tuple(Row(0, list(cells)).cell(at) for at in columns) for cells in distinct)
    if len(distinct) >= 6 and 2 * len(n_rows) <= len(distinct) + 1:
        raise InputError(
            f"{table.at(header.line)} has several rows for each time, but it is not clear which of "
            f"{some_of(header.names, 12)} holds the stations and which the speeds. {_NAME_THEM}"
        )
