"""Tables with a row for each time and a column for each station."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from nexica.errors import InputError
from nexica.io.files.part import Part, Place, ReaderState, time_columns
from nexica.io.formats.table import Header, Table
from nexica.io.parsing.cells import to_label
from nexica.io.parsing.headings import columns_of, header_at, keys_of, units_of
from nexica.io.parsing.timestamps import has_date
from nexica.io.parsing.units import check_speed_unit
from nexica.traffic.gridding.chunks import check_one_column_each, chunks_from_wide
from nexica.traffic.gridding.frames import FLOW_PREFIX
from nexica.traffic.quality import QualityLog, some_of

_NOT_STATIONS = {
    *("index", "level0", "year", "month", "day", "hour", "minute", "week", "weekday", "dayofweek"),
    *("dow", "holiday", "isholiday", "weekend", "isweekend", "date", "time", "lanepoints"),
    *("total", "sum", "mean", "average", "note", "notes", "comment", "comments", "remarks"),
}
_ROW_COUNT = re.compile(r"Unnamed: \d+|")
_PEMS_STATION = re.compile(r"(\d+) ?- ?(ML|HV|OR|FR|FF|CD|CH)", re.I)
_OTHER_QUANTITY = re.compile(
    r"(?<![a-z])(flow|volume|occupancy|occ|counts?|vehicles|veh|vmt|vht)(?![a-z])", re.I
)
_SPEED_WORD = re.compile(r"[\s_]*[(\[]\s*(mph|km/?h|kph)\s*[)\]]$", re.I)


def read_wide(
    table: Table, header: Header, roles: Mapping[str, int], day: str, state: ReaderState
) -> None:
    """Add the readings of a wide table to the part. `roles` are the columns of no station."""
    part = state.part
    part.has_column_order = True
    stations = _station_columns(table, header, roles, state)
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
        for batch in table.batches(header, [time_columns(roles)], wanted, log):
            times, is_wanted = counting.times(table, header, batch, day)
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
    read_wide(table, header_at(table, table.head[0]), {"time": 0}, "", state)


def is_no_station(heading: str) -> bool:
    """Return whether a heading names the calendar, a summary or a quantity other than speed."""
    return keys_of(heading)[0] in _NOT_STATIONS or bool(_OTHER_QUANTITY.search(heading))


def _uncounted(part: Part) -> Part:
    return replace(part, log=QualityLog())


def _station_columns(
    table: Table, header: Header, roles: Mapping[str, int], state: ReaderState
) -> dict[int, str]:
    """Return the label of each column that holds a wanted station's speeds."""
    part, names = state.part, header.names
    stations, others, n_left_out = {}, [], 0
    times = [at for at in columns_of("time", names) if has_date(table.head[-1].cell(at))]
    for column, name in enumerate(names):
        if column in roles.values() or name.startswith(FLOW_PREFIX):
            continue
        if _ROW_COUNT.fullmatch(name):
            _check_unnamed(table, header, column, min(roles.values()))
        elif column in times or is_no_station(name):
            others.append(name)
        else:
            check_speed_unit(table, header, column)
            pems = _PEMS_STATION.fullmatch(name)
            label = pems[1] if pems else to_label(_SPEED_WORD.sub("", name), table.decimal_mark)
            left_out = pems and state.options.reason_to_leave_out(pems[2].upper(), None, None)
            if left_out:
                part.places.append(Place(label, left_out=left_out))
                n_left_out += 1
                continue
            stations[column] = label
            part.is_from_pems |= bool(pems)
            state.note_original(label, table.label(column, label))
            if label != name and (units := units_of(name)):
                part.units.add(units)
    if not stations and not n_left_out:
        raise no_speeds(table, header)
    if others:
        part.log.add(
            "note", "columns that are not stations", 1, "files", detail=some_of(others, 20)
        )
    check_one_column_each(table.at(header.line), pd.Index(list(stations.values())))
    return stations


def _check_unnamed(table: Table, header: Header, column: int, first_role: int) -> None:
    """Let a column without a heading go if it is empty, or is an index before the times."""
    is_filled = any(row.cell(column) for row in table.head if row.line > header.line)
    if is_filled and column > first_role:
        raise InputError(
            f"{table.at(header.line)}: column {column + 1} has values but no heading. "
            "Give it the name of its station, or remove it."
        )


def no_speeds(table: Table, header: Header) -> InputError:
    """Return the error for a table of some other quantity."""
    return InputError(
        f"{table.at(header.line)} has no speed column, only {some_of(header.names, 12)}. Download "
        'it again with Speed as the quantity, or name the column with columns={"speed": NAME} '
        "(--column speed=NAME)."
    )
