"""PeMS Station 5-Minute files: no header, 12 fields, then five for each lane."""

import re
from collections.abc import Hashable, Mapping

import numpy as np

from nexica.errors import InputError
from nexica.io.columns.times import TimeColumns
from nexica.io.files.part import ReaderState
from nexica.io.formats.table import Header, Row, Table
from nexica.io.layouts.layout import Layout
from nexica.io.layouts.long import read_long
from nexica.io.options import as_lane_type
from nexica.io.parsing.headings import columns_of, find_roles, usual_width
from nexica.io.parsing.timestamps import has_date
from nexica.traffic.clock import DAY
from nexica.traffic.stations import as_direction

_FIELDS = {
    "time": "Timestamp",
    "station": "Station",
    "district": "District",
    "road": "Freeway",
    "direction": "Direction",
    "lane_type": "Lane Type",
    "length": "Station Length",
    "samples": "Samples",
    "observed": "% Observed",
    "flow": "Total Flow",
    "occupancy": "Avg Occupancy",
    "speed": "Avg Speed",
}
_ROLES = {role: column for column, role in enumerate(_FIELDS)}
_FIELDS_A_LANE, _MAX_LANES = 5, 20
_N_SAMPLED_ROWS = 24
_DATE_IN_NAME = re.compile(r"\d{4}_(\d\d)_(\d\d)")


def is_clearinghouse(table: Table, given: Mapping[str, Hashable]) -> bool:
    """Return whether the rows are those of the clearinghouse, under no headings that disagree.

    If it has the headings that are `given`, it is read by them, as any long table is.
    """
    wide = [row for row in table.head[:_N_SAMPLED_ROWS] if len(row.cells) > 5]
    rows = [row for row in wide if _is_reading(row)]
    if not rows or 2 * len(rows) < len(wide) - 1:
        return False
    above = [row.cells for row in table.head if row.line < rows[0].line]
    return not any(
        columns_of("speed", cells)[:1] not in ([], [_ROLES["speed"]])
        or find_roles(cells, list(given), given)
        for cells in above
    )


def read_clearinghouse(table: Table, state: ReaderState) -> None:
    """Add the readings of a Station 5-Minute file to the part."""
    part, n_fields = state.part, len(_FIELDS)
    rows = [row for row in table.head if _is_reading(row)]
    width = usual_width(rows)
    if width < n_fields:
        raise InputError(
            f"{table.at(rows[0].line)} has {width} fields, and a PeMS Station 5-Minute file has "
            f"at least {n_fields}, with the speed in the last of them. Download it again."
        )
    # Stations may differ in their number of lanes. A lone row with none is more likely cut short.
    widths = {width, *(n_fields + _FIELDS_A_LANE * n for n in range(1, _MAX_LANES + 1))}
    if sum(len(row.cells) == n_fields for row in rows) > 1:
        widths.add(n_fields)
    names = [*_FIELDS.values(), *[""] * (width - n_fields)]
    header = Header(names, _line_before_data(table, rows[0]), frozenset(widths))

    part.is_from_pems = True
    part.units.add("mph")
    _take_order_from_name(table, rows[0], state)
    n_chunks = len(part.chunks)
    if state.options.columns:
        part.doubts.append(f"{table.name} has no headings, so columns= does not apply to it.")
    layout = Layout(header, TimeColumns((_ROLES["time"],)), _ROLES, between=(_ROLES["district"],))
    read_long(table, layout, state)
    times = np.unique(np.concatenate([[], *(chunk.times for chunk in part.chunks[n_chunks:])]))
    if times.size > 1 and not (times % DAY).any():
        raise InputError(
            f"{table.name} has one row a day, as PeMS Station Day files do, which hold no speeds. "
            "Download Station 5-Minute."
        )


def _is_reading(row: Row) -> bool:
    cells = row.cells
    is_placed = (
        len(cells) > 5 and cells[4].isalpha() and as_direction(cells[4]) and as_lane_type(cells[5])
    )
    return bool(is_placed) and has_date(cells[0], numbers_count=True)


def _line_before_data(table: Table, first: Row) -> int:
    """Return the last line of any title or header. A broken row of data is neither."""
    for row in table.head:
        has_station = row.cell(1).isdecimal() and len(row.cell(1)) > 3
        is_broken = has_station or (row.n_filled > 1 and has_date(row.cells[0]))
        if row.line == first.line or is_broken:
            return row.line - 1
    return 0


def _take_order_from_name(table: Table, first: Row, state: ReaderState) -> None:
    """Let the date in the file's name show whether a spreadsheet has put the day first."""
    named = _DATE_IN_NAME.search(table.stem)
    written = re.match(r"(\d\d?)[-/](\d\d?)[-/]", first.cells[0])
    if named and written and int(named[1]) != int(named[2]):
        month, day = map(int, named.groups())
        orders = {(month, day): False, (day, month): True}
        day_first = orders.get((int(written[1]), int(written[2])))
        if day_first is not None:
            state.part.order.day_first = day_first
            state.part.order.shown[day_first] = f"The name of {table.name}"
