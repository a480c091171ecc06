"""Incident logs: the CHP clearinghouse file, the CHP web report, or a plain table."""

from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from nexica._utils.doubts import warn
from nexica.errors import InputError
from nexica.io.files.date_order import settle_orders
from nexica.io.files.part import IN_UTC, Known, Part, ReaderState, join_date_and_clock, says_utc
from nexica.io.files.search import Paths
from nexica.io.formats.detect import tables_in
from nexica.io.formats.table import Header, Row, Table
from nexica.io.layouts.station_rows import roads_and_directions
from nexica.io.options import Options, check_columns, check_timezone
from nexica.io.parsing.headings import columns_of, find_header, keys_of, require_given
from nexica.io.parsing.positions import POSITION_ROLES, read_positions
from nexica.io.parsing.records import Records
from nexica.io.parsing.side_headings import INCIDENTS
from nexica.io.parsing.timestamps import DateOrder, has_clock, has_date
from nexica.traffic.clock import DAY, MINUTE, Times
from nexica.traffic.quality import some_of
from nexica.traffic.roads import road_key
from nexica.traffic.stations import as_direction

_ROLES = (*INCIDENTS.usual, "end_date", "geometry")
_PLACING = {"road", "postmile", *POSITION_ROLES}
_CLEARINGHOUSE_ROLES = {
    "incident": 0,
    "start": 3,
    "description": 4,
    "latitude": 9,
    "longitude": 10,
    "road": 14,
    "direction": 15,
    "postmile": 17,
    "duration_minutes": 19,
}
_CLEARINGHOUSE_WIDTH = 20
_MINUTES_A_UNIT = {"s": 1 / 60, "sec": 1 / 60, "seconds": 1 / 60, "h": 60, "hrs": 60, "hours": 60}


def read_incidents(
    paths: Paths | pd.DataFrame,
    *,
    columns: Mapping[str, Hashable] | None = None,
    timezone: str | None = None,
    day_first: bool | None = None,
) -> pd.DataFrame:
    """Read a log of incidents.

    Parameters
    ----------
    paths : path, list of paths or DataFrame
        Files, folders, globs or zips in either CHP layout, or plain tables with a start time and
        a place. Other files in a folder are passed over.
    columns : dict, optional
        The heading of each column whose name nexica does not know: ``{"start": "reported"}``.
        The keys are the columns of the result, and "date", "end", "end_date" and "geometry".
    timezone : str, optional
        The zone that stamps in UTC go to. By default they stay in UTC, with a warning.
    day_first : bool, optional
        The order in a date such as 01/02/2024. By default the other dates tell.

    Returns
    -------
    DataFrame
        One row per incident, by time: incident, start (local), duration_minutes, road, direction,
        postmile, latitude, longitude, description. A negative duration becomes missing. Of an
        incident that two files list, the later row is kept.

    Examples
    --------
    >>> import nexica, pandas as pd
    >>> log = pd.DataFrame({"start": ["2024-03-13 07:46"], "end": ["08:30"], "road": ["I-5 N"]})
    >>> nexica.read_incidents(log)[["start", "duration_minutes", "road", "direction"]]
                    start  duration_minutes road direction
    0 2024-03-13 07:46:00              44.0  I-5         N
    """
    options = Options(
        timezone=check_timezone(timezone),
        day_first=day_first,
        columns=check_columns(columns, _ROLES),
    )
    logs = []
    for table, is_named in tables_in(paths):
        if found := _find_layout(table, options.columns, is_named=is_named):
            require_given(table, *found, options.columns)
            logs.append(Records(table, *found))
        elif is_named:
            raise InputError(
                f"{table.at(table.head[0].line)}: this is not a log of incidents, which needs a "
                f"start time and a place. It starts with {some_of(table.head[0].cells, 8)}. Head "
                "its columns start, and road, direction and postmile or latitude and longitude; "
                'or name them with read_incidents(columns={"start": NAME, ...}).'
            )
    if not logs:
        raise InputError(f"There is no log of incidents in {paths}. Give the file itself.")

    read = partial(_read_log, options)
    frames, parts = map(list, zip(*(read(log, bool(day_first)) for log in logs), strict=True))
    for number, order in settle_orders(parts, day_first).items():
        frames[number], _ = read(logs[number], order)
    if any(part.is_in_utc for part in parts):
        warn(f"The incidents' {IN_UTC}. Give timezone=.")
    incidents: pd.DataFrame = pd.concat(frames, ignore_index=True)
    is_repeat = incidents.duplicated(["incident", "start"], keep="last")
    is_repeat &= incidents["incident"].notna() | incidents.duplicated(keep="last")
    incidents = incidents[~is_repeat].sort_values("start", kind="stable", ignore_index=True)
    numbers = pd.Series([str(number + 1) for number in range(len(incidents))], dtype=object)
    incidents["incident"] = incidents["incident"].where(incidents["incident"].notna(), numbers)
    return incidents


def holds_incidents(table: Table) -> bool:
    """Return whether a table is plainly a log of incidents."""
    return _find_layout(table, {}, is_named=False) is not None


def _find_layout(
    table: Table, given: Mapping[str, Hashable], *, is_named: bool
) -> tuple[Header, dict[str, int]] | None:
    def is_header(names: list[str]) -> bool:
        roles = INCIDENTS.find(names[:100], given).keys()
        is_plain = is_named or bool(roles & {"duration_minutes", "description", "end"})
        is_plain |= any("incident" in keys_of(name)[0] for name in names[:100])
        is_placed = roles & _PLACING
        is_timed = roles & ({"start", "date"} if is_named else {"start"})
        return bool(is_timed and is_placed and is_plain) and not columns_of("flow", names[:100])

    if header := find_header(table, is_header):
        return header, INCIDENTS.find(header.names, given)
    if first := next(filter(_is_clearinghouse_row, table.head[:10]), None):
        role_at = {column: role for role, column in _CLEARINGHOUSE_ROLES.items()}
        names = [role_at.get(column, "") for column in range(_CLEARINGHOUSE_WIDTH)]
        return Header(names, first.line - 1, frozenset({len(names)})), _CLEARINGHOUSE_ROLES
    return None


def _is_clearinghouse_row(row: Row) -> bool:
    is_wide = len(row.cells) >= _CLEARINGHOUSE_WIDTH - 4
    return (
        is_wide
        and row.cells[0][:1].isdecimal()
        and row.cells[1].isalpha()
        and has_date(row.cells[3])
    )


def _read_log(options: Options, records: Records, day_first: bool) -> tuple[pd.DataFrame, Part]:
    table, names = records.table, records.header.names
    is_clearinghouse = records.roles is _CLEARINGHOUSE_ROLES
    for row in records.rows if is_clearinghouse else ():
        if len(row.cells) <= records.roles["postmile"]:
            raise table.ragged(row, len(names))
    part = Part(table.name, order=DateOrder(day_first))
    part.is_from_pems = is_clearinghouse or "abspm" in {keys_of(name)[0] for name in names}
    reading = ReaderState(options, part, Known(None, pd.DataFrame()), lambda chunk: chunk)

    def times(role: str, rows: list[int], dates: list[str]) -> Times:
        cells = records.cells(role)
        has_clocks = any(map(has_clock, cells))
        texts = [
            cells[row]
            if has_date(cells[row], numbers_count=True) or not dates[row]
            else join_date_and_clock([dates[row]], [cells[row]])[0].strip()
            for row in rows
        ]
        for row, text in zip(rows, texts, strict=True):
            # A spreadsheet leaves midnight out, but only from a column that has times.
            has_own_date = has_date(cells[row], numbers_count=True)
            if has_date(text) and not has_clock(text) and not (has_own_date and has_clocks):
                raise InputError(
                    f"{records.at(row)} has a date but no time of day. Fill it in, or head the "
                    'column of times "time".'
                )
        index = pd.Index(texts, dtype=object)
        is_utc = says_utc(names[records.roles[role]]) if role in records.roles else False
        return reading.local_times(index, lambda at: records.at(rows[at]), is_utc=is_utc)[0]

    start = times("start", list(range(len(records.rows))), records.cells("date"))
    duration = records.numbers("duration_minutes")
    if "duration_minutes" in records.roles:
        unit = keys_of(names[records.roles["duration_minutes"]])[0].removeprefix("duration")
        duration *= _MINUTES_A_UNIT.get(unit, 1)
    else:
        has_stamps = any(map(has_clock, records.cells("end_date")))
        end = "end_date" if has_stamps and "end" not in records.roles else "end"
        ended = np.flatnonzero(records.texts(end).notna()).tolist()
        has_end_date = "end_date" in records.roles
        start_dates = np.datetime_as_string(start.view("datetime64[us]"), "D").tolist()
        dates = records.cells("end_date") if has_end_date else start_dates
        duration[ended] = (times(end, ended, dates) - start[ended]) / MINUTE
        is_next_day = (duration < 0) & ~np.array([*map(has_date, records.cells(end))], bool)
        duration[is_next_day & (not has_end_date)] += DAY / MINUTE
    roads, directions = roads_and_directions(records)
    positions = read_positions(records)
    frame = {
        "incident": records.texts("incident"),
        "start": start.view("datetime64[us]"),
        "duration_minutes": np.where(duration >= 0, duration, np.nan),
        "road": pd.Series(map(road_key, roads), dtype=object) if part.is_from_pems else roads,
        "direction": pd.Series(map(as_direction, directions), dtype=object),
        "postmile": records.miles("postmile"),
        "latitude": positions["latitude"],
        "longitude": positions["longitude"],
        "description": records.texts("description"),
    }
    return pd.DataFrame(frame), part
