"""Tables with a row for each time and a column for each station."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from nexica._utils.words import encodable
from nexica.errors import InputError
from nexica.io.columns.speeds import no_speeds
from nexica.io.columns.times import NAME_THEM, TimeColumns
from nexica.io.files.part import Part, Place, ReaderState
from nexica.io.files.streams import UnknownLayout
from nexica.io.formats.table import Batch, Header, Table
from nexica.io.layouts.layout import Layout, RowTimes
from nexica.io.parsing.cells import to_label, to_number
from nexica.io.parsing.headings import columns_of, header_at, keys_of
from nexica.io.parsing.timestamps import has_clock, has_date
from nexica.io.parsing.units import check_speed_unit, units_of
from nexica.io.parsing.vocabulary import other_quantity
from nexica.traffic.gridding.chunks import check_one_column_each, chunks_from_wide
from nexica.traffic.gridding.frames import FLOW_PREFIX
from nexica.traffic.quality import QualityLog, some_of

_NOT_STATIONS = {
    *("index", "level0", "year", "month", "day", "hour", "minute", "week", "weekday", "dayofweek"),
    *("dow", "holiday", "isholiday", "weekend", "isweekend", "date", "time", "lanepoints"),
    *("period", "timeperiod", "interval", "slot", "timeslot"),
    *("total", "sum", "mean", "average", "note", "notes", "comment", "comments", "remarks"),
}
_ROW_COUNT = re.compile(r"Unnamed: \d+|")
_PEMS_STATION = re.compile(r"(\d+) ?- ?(ML|HV|OR|FR|FF|CD|CH)", re.I)
_ROW_NUMBER = {"id", "no", "nr", "n", "row", "rowid", "rownumber", "fid", "objectid", "recordid"}
_BRACKETS = re.compile(r"[\s_]*[(\[]([^()[\]]*)[)\]]$")
_MAX_COLUMNS_IF_LONG = 16


def read_wide(table: Table, layout: Layout, state: ReaderState) -> None:
    """Add the readings of a wide table to the part. Its roles are the columns of no station."""
    part, header, roles = state.part, layout.header, layout.roles
    part.has_column_order = True
    stations = _station_columns(table, layout, state)
    column_of = {name: column for column, name in enumerate(header.names)}
    flows = {at: column_of.get(FLOW_PREFIX + header.names[at], -1) for at in stations}
    has_flow = -1 not in flows.values()
    shared = [roles["observed"]] if "observed" in roles else []
    for number, columns in enumerate(table.passes(list(stations))):
        # Each pass sees the same rows, which must be counted once.
        counting = state if not number else replace(state, part=_uncounted(part))
        log, n_stations = counting.part.log, len(columns)
        labels = pd.Index([stations[column] for column in columns], dtype=object)
        wanted = [*columns, *(flows[column] for column in columns if has_flow), *shared]
        row_times = RowTimes(table, layout, counting)
        for batch in table.batches(header, [layout.times.columns], wanted, log):
            _check_not_long(table, header, batch)
            times, is_wanted = row_times.of(batch)
            rows = slice(None) if is_wanted is None else np.flatnonzero(is_wanted)
            with np.errstate(over="ignore"):
                values = np.array(batch.numbers[rows].T, np.float32, order="C")
            layers = {"speed": values[:n_stations]}
            if has_flow:
                layers["flow"] = values[n_stations : 2 * n_stations]
            if shared:
                # The share is that of all the stations together, so it tells only when it is nil.
                is_filled_in = values[-1] < 100 * state.options.min_observed
                n_masked = np.count_nonzero(~np.isnan(layers["speed"][:, is_filled_in]))
                layers["speed"][:, is_filled_in] = np.nan
                part.log.add("masked", "no station of the row is observed", n_masked, "slots")
            lines = batch.lines[rows]
            state.add(chunks_from_wide(table.name, times[rows], labels, layers, log, lines))
    if shared:
        reason = "% observed is given only for all stations together, so filled-in speeds remain"
        part.log.add("note", reason, 1, "files")


def read_time_indexed(table: Table, state: ReaderState) -> None:
    """Add a typed table that is known to hold its times first, and then only stations."""
    read_wide(table, Layout(header_at(table, table.head[0]), TimeColumns((0,)), {}), state)


def is_no_station(heading: str) -> bool:
    """Return whether a heading names the calendar, a summary or a quantity other than speed."""
    return keys_of(heading)[0] in _NOT_STATIONS or bool(other_quantity(heading))


def counts_rows(table: Table, header: Header, column: int) -> bool:
    """Return whether a column counts up: from 0 or 1, or under a heading such as "id"."""
    if not table.head[-1].cell(column).isdecimal():
        return False
    cells = [row.cell(column) for row in table.rows_under(header)]
    is_named = keys_of(header.names[column])[0] in _ROW_NUMBER
    if len(cells) < 3 or not cells[0].isdecimal() or not (is_named or int(cells[0]) <= 1):
        return False
    return cells == [str(int(cells[0]) + n) for n in range(len(cells))]


def _uncounted(part: Part) -> Part:
    return replace(part, log=QualityLog())


def _station_columns(table: Table, layout: Layout, state: ReaderState) -> dict[int, str]:
    """Return the label of each column that holds a wanted station's speeds."""
    part, header, names = state.part, layout.header, layout.header.names
    stations, others, n_left_out = {}, [], 0
    taken = {*layout.times.columns, *layout.roles.values()}
    last = table.head[-1]
    more_times = [
        at
        for role in ("time", "end_time")
        for at in columns_of(role, names)
        if has_date(last.cell(at)) or has_clock(last.cell(at))
    ]
    for column, name in enumerate(names):
        if column in taken or name.startswith(FLOW_PREFIX):
            continue
        if _ROW_COUNT.fullmatch(name):
            _check_unnamed(table, header, column, min(taken))
        elif column in more_times or _is_no_station(table, header, column):
            others.append(name)
        else:
            check_speed_unit(table, header, column)
            pems, brackets = _PEMS_STATION.fullmatch(name), _BRACKETS.search(name)
            bare = name[: brackets.start()] if brackets and units_of(brackets[1]) else name
            label = pems[1] if pems else encodable(to_label(bare, table.decimal_mark))
            left_out = pems and state.options.reason_to_leave_out(pems[2].upper(), None, None)
            if left_out:
                part.places.append(Place(label, left_out=left_out))
                n_left_out += 1
                continue
            stations[column] = label
            part.is_from_pems |= bool(pems)
            state.note_original(label, table.label(column, label))
            if not name.isdecimal() and (units := units_of(name)):
                part.units.add(units)
    if not stations and not n_left_out:
        raise no_speeds(table, header)
    _check_no_labels(table, layout, stations)
    if others:
        part.log.add(
            "note", "columns that are not stations", 1, "files", detail=some_of(others, 20)
        )
    if len(set(stations.values())) < len(stations):
        check_one_column_each(table.at(header.line), pd.Index(list(stations.values())))
    return stations


def _is_no_station(table: Table, header: Header, column: int) -> bool:
    name, n_columns = header.names[column], len(header.names)
    may_count = column in (0, 1, n_columns - 1)
    return not name.isdecimal() and (
        is_no_station(name) or (may_count and counts_rows(table, header, column))
    )


def _check_no_labels(table: Table, layout: Layout, columns: Iterable[int]) -> None:
    """Refuse a column of text: all text, or partly if times repeat, as they do in a long table."""
    header, rows = layout.header, table.rows_under(layout.header)
    is_repeated = len({tuple(map(row.cell, layout.times.columns)) for row in rows[:12]}) <= 6
    for column in islice(columns, _MAX_COLUMNS_IF_LONG):
        is_text = (to_number(row.cell(column)) is None for row in rows)
        if any(is_text) if is_repeated and len(rows) >= 12 else all(is_text):
            raise UnknownLayout(
                f"{table.at(header.line)}: column {header.names[column]!r} holds text, so it is no "
                f"station's speeds. Remove it, unless it holds the stations. {NAME_THEM}"
            )


def _check_not_long(table: Table, header: Header, batch: Batch) -> None:
    """Refuse a long table of unknown headings: a column of a few values tells its rows apart."""
    times = batch.groups[0].codes
    n_times = int(times.max()) + 1
    if times.size < 6 or n_times > 0.6 * times.size:
        return
    for column in batch.numbers.T[:_MAX_COLUMNS_IF_LONG]:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        n_pairs = np.unique(codes * n_times + times).size
        if len(values) <= 1.2 * np.bincount(times).max() and n_pairs > 1.5 * n_times:
            raise InputError(
                f"{table.at(header.line)} has several rows for each time, but it is not clear "
                f"which of {some_of(header.names, 12)} holds the stations and which the speeds. "
                + NAME_THEM
            )


def _check_unnamed(table: Table, header: Header, column: int, first_role: int) -> None:
    """Let a column without a heading go if it is empty, or is an index before the times."""
    is_filled = any(row.cell(column) for row in table.head if row.line > header.line)
    if is_filled and column > first_role:
        raise InputError(
            f"{table.at(header.line)}: column {column + 1} has values but no heading. "
            "Give it the name of its station, or remove it."
        )
