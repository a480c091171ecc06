"""Tells a table's layout from its first rows, and hands it to that layout's reader."""

import re
from dataclasses import replace

from nexica.errors import InputError
from nexica.io.columns.context import constant_roles, only_station, quantity_in_path
from nexica.io.columns.publishers import PLAIN, Publisher, publisher_of
from nexica.io.columns.speeds import no_speeds, stated_units, units_around, with_speeds
from nexica.io.columns.stations import find_station_column
from nexica.io.columns.times import find_times
from nexica.io.converted import read_converted_table, stored_facts
from nexica.io.distances import holds_distances
from nexica.io.files.part import Place, ReaderState, named_for_other
from nexica.io.files.streams import NotSpeeds, UnknownLayout
from nexica.io.formats.table import Header, Table
from nexica.io.incidents import holds_incidents
from nexica.io.layouts import web_reports
from nexica.io.layouts.across import find_times_across, read_across
from nexica.io.layouts.clearinghouse import is_clearinghouse, read_clearinghouse
from nexica.io.layouts.layout import Layout
from nexica.io.layouts.long import NUMBER_ROLES, read_long
from nexica.io.layouts.places import PLACE_ROLES
from nexica.io.layouts.untimed import is_untimed, read_untimed
from nexica.io.layouts.wide import counts_rows, is_no_station, read_time_indexed, read_wide
from nexica.io.parsing.cells import to_number
from nexica.io.parsing.headings import (
    columns_of,
    find_header_over_times,
    header_at,
    keys_of,
    require_given,
)
from nexica.io.parsing.timestamps import has_date
from nexica.io.parsing.units import is_per_hour
from nexica.io.stations import stations_in
from nexica.traffic.quality import some_of

_ROLES = ("time", "date", *PLACE_ROLES, *NUMBER_ROLES, "lane", "occupancy", "speed_unit")
_MEASURES = {"speed", "travel_time"}
_IN_A_WIDE_TABLE = {"date", "time", "observed"}
_NEVER_IN_A_WIDE_TABLE = {"station", "flow", "occupancy", "latitude"}
_COUNTS = ("flow", "flows", "volume", "volumes", "count", "counts")
_LANE_SPEED = re.compile(r"lane\d+speed")


def read_table(table: Table, state: ReaderState) -> None:
    """Add a table's speeds or stations to the part, or record that it holds something else."""
    part, options = state.part, state.options
    if (facts := stored_facts(table)) is not None:
        read_converted_table(table, facts, state)
    elif table.is_array:
        _check_name(table, state)
        read_time_indexed(table, state)
    elif is_clearinghouse(table, options.columns):
        read_clearinghouse(table, state)
    elif across := find_times_across(table, options):
        _check_name(table, state)
        part.units |= units_around(table, across[0])
        read_across(table, *across, state)
    elif (header := find_header_over_times(table, options.columns)) and _is_plainly_speeds(
        table, header, state
    ):
        _read_timed(table, header, state)
    elif options.step is not None and table.is_named and is_untimed(table):
        _read_untimed(table, state)
    elif holds_incidents(table):
        part.log.add("skipped", "incidents, not speeds", 1, "files", detail=table.name)
    elif (stations := stations_in(table, {})) is not None:
        part.stations.append(stations)
    elif holds_distances(table):
        part.log.add("skipped", "distances, not speeds", 1, "files", detail=table.name)
    elif is_untimed(table):
        _read_untimed(table, state)
    elif header:
        _read_timed(table, header, state)
    else:
        raise UnknownLayout(
            f"{table.at(table.head[0].line)}: the layout is not one that nexica knows. A table of "
            "speeds needs a row of headings, and dates and times down a column. This starts with "
            f"{some_of(repr(cell[:30]) for cell in table.head[0].cells)}."
        )


def _roles_of(header: Header, publisher: Publisher, state: ReaderState) -> dict[str, int]:
    roles = publisher.roles(header.names, _ROLES, state.options.columns)
    if "name" not in publisher.headings:  # elsewhere it could be the name of anything
        roles.pop("name", None)
    return roles


def _is_plainly_speeds(table: Table, header: Header, state: ReaderState) -> bool:
    """Return whether a table names times and speeds, or has only numbers beside its times."""
    publisher = publisher_of(tuple(header.names))
    roles = _roles_of(header, publisher, state)
    rows = table.rows_under(header)
    if roles.keys() & _MEASURES:
        # A table of stations may have a speed too, but has each station once.
        stations = [row.cell(roles["station"]) for row in rows if "station" in roles]
        is_repeated = 2 * len(set(stations)) < len(stations)
        is_timed = any(columns_of(role, header.names) for role in ("end_time", "hour"))
        return (
            bool(roles.keys() & {"time", "date"})
            or is_timed
            or is_repeated
            or publisher is not PLAIN
        )
    cells = rows[0].cells if rows else [""]
    return (
        roles.keys() <= _IN_A_WIDE_TABLE
        and has_date(cells[0])
        and all(to_number(cell) is not None for cell in cells[1:16])
    )


def _read_timed(table: Table, header: Header, state: ReaderState) -> None:
    """Add a long or a wide table to the part."""
    part, given = state.part, state.options.columns
    if not table.rows_under(header):
        raise UnknownLayout(f"{table.name} is empty but for its header. Download or save it again.")
    publisher = publisher_of(tuple(header.names))
    roles = _roles_of(header, publisher, state)
    stated = constant_roles(table, header, publisher, given)
    require_given(table, header, dict.fromkeys(stated, -1) | roles, given)
    is_report = web_reports.is_web_report(table, header)
    part.is_from_pems |= is_report
    layout = _find_layout(table, header, roles, publisher, state)
    if layout.roles.keys() & _MEASURES:
        if "speed" in layout.roles:
            units = stated_units(table, header, layout.roles) or units_around(table, header)
            part.units |= units or set(filter(None, [publisher.units]))
        layout = _with_station(table, layout, stated, state, is_report=is_report)
        read_long(table, layout, state)
    else:
        web_reports.check_quantity(table)
        _check_name(table, state)
        read_wide(table, layout, state)
        part.units = part.units or units_around(table, header)
    part.has_station_from_path = layout.station is not None
    part.is_plain_table = table.row_word == "line" and _can_be_bundled(layout)
    if is_report and not part.units:
        part.units.add("mph")
    road, direction = web_reports.only_road(table)
    if road:
        labels = dict.fromkeys(label for chunk in part.chunks for label in chunk.labels)
        part.places.extend(Place(label, road, direction) for label in labels)


def _find_layout(
    table: Table, header: Header, roles: dict[str, int], publisher: Publisher, state: ReaderState
) -> Layout:
    """Settle the speeds and the times. A table with no column of speeds is wide."""
    roles = with_speeds(table, header, roles, publisher, state)
    is_wide, signs = not roles.keys() & _MEASURES, roles.keys() & _NEVER_IN_A_WIDE_TABLE
    if "station" in signs and counts_rows(table, header, roles["station"]):
        signs -= {"station"} - state.options.columns.keys()
    if is_wide:
        roles = {role: at for role, at in roles.items() if role in _IN_A_WIDE_TABLE}
    times = find_times(table, header, roles, publisher, state)
    if is_wide and (signs or _has_lanes(header)):
        raise no_speeds(table, header)
    others = {role: at for role, at in roles.items() if role not in ("date", "time")}
    return Layout(header, times, others, publisher)


def _can_be_bundled(layout: Layout) -> bool:
    """Return whether the rows mean the same among those of other files with their header."""
    ids = [at for at, name in enumerate(layout.header.names[:64]) if keys_of(name)[0] == "id"]
    return (
        layout.header.line == 1
        and bool(layout.times.date)
        and not (layout.station and "station" in layout.publisher.headings)
        and ids in ([], [layout.roles.get("station")])  # row numbers would repeat, as stations do
    )


def _read_untimed(table: Table, state: ReaderState) -> None:
    _check_name(table, state)
    require_given(table, header_at(table, table.head[0]), {}, state.options.columns)
    read_untimed(table, state)
    state.part.units = state.part.units or units_around(table, Header([], 0, frozenset()))


def _with_station(
    table: Table, layout: Layout, stated: dict[str, str], state: ReaderState, *, is_report: bool
) -> Layout:
    """Return a long layout with its column of stations, or else with its one station."""
    header, roles, given = layout.header, dict(layout.roles), state.options.columns
    is_settled = "station" in given or "station" in layout.publisher.headings
    if "station" in roles and is_settled:
        return layout
    if not is_report or "station" in roles:
        column = None
        if "station" not in given:
            column = find_station_column(table, header, roles, layout.times.columns, state.part.log)
        if column is not None:
            others = {role: at for role, at in roles.items() if at != column}
            return replace(layout, roles=others | {"station": column})
        if "station" not in stated and layout.publisher is PLAIN and not given.keys() & _MEASURES:
            _check_no_other_stations(table, layout)
    roles.pop("station", None)
    return replace(layout, roles=roles, station=only_station(table, stated, state.options))


def _check_name(table: Table, state: ReaderState) -> None:
    """Doubt a table whose headings name no quantity, if its own name says another than speed."""
    if quantity := quantity_in_path(table):
        is_whole_file = table.name == state.part.source
        state.part.may_be_flow = (
            is_whole_file and quantity in _COUNTS and not is_per_hour(table.stem)
        )
        if not table.is_named and not state.part.may_be_flow:
            raise NotSpeeds(named_for_other(table.name, quantity))
        doubt = f"{table.name} is named for {quantity}, but its values are read as speeds."
        state.part.doubts.append(doubt)


def _has_lanes(header: Header) -> bool:
    return any(_LANE_SPEED.fullmatch(keys_of(name)[1]) for name in header.names[:64])


def _check_no_other_stations(table: Table, layout: Layout) -> None:
    """Refuse a wide table with a column such as "Average Speed", which would hide the stations."""
    header, roles, rows = layout.header, layout.roles, table.rows_under(layout.header)
    others = [
        name
        for at, name in enumerate(header.names[:64])
        if name and at not in (*roles.values(), *layout.times.columns) and not is_no_station(name)
        if len(cells := {row.cell(at) for row in rows}) > 1
        if 2 * sum(to_number(cell) is not None for cell in cells) > len(cells)
    ]
    if len(others) > 1:
        role = "speed" if "speed" in roles else "travel_time"
        raise InputError(
            f"{table.at(header.line)} has a column {header.names[roles[role]]!r}, but "
            f"{some_of(others)} could be stations too. If they are, remove that column. If not, "
            f'name it with columns={{"{role}": NAME}} (--column {role}=NAME).'
        )
