"""Tables with a row for each station, or each station and date, and a column for each time."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from nexica.errors import InputError
from nexica.io.columns.context import constant_roles, only_day, only_station
from nexica.io.columns.publishers import PLAIN
from nexica.io.columns.times import TimeColumns
from nexica.io.files.part import ReaderState
from nexica.io.formats.table import Batch, Coded, Header, Row, Table
from nexica.io.layouts.layout import Layout, RowTimes
from nexica.io.layouts.places import PLACE_ROLES, Places
from nexica.io.options import Options
from nexica.io.parsing.cells import to_number
from nexica.io.parsing.headings import columns_of, find_roles, header_at, require_given
from nexica.io.parsing.times_of_day import start_of_range
from nexica.io.parsing.timestamps import has_clock, has_date
from nexica.traffic.gridding.chunks import Samples, chunks_from_long
from nexica.traffic.quality import some_of

_HOUR = re.compile(r"(?:h|hr|hour)[ _]?(\d\d?)", re.I)
_FEWEST_TIMES = 3


def find_times_across(table: Table, options: Options) -> tuple[Header, dict[int, str]] | None:
    """Return a header that is mostly times, and the time of each of those columns."""
    rows = table.head[: 2 if table.has_header else 10]
    for row, below in pairwise(rows):
        if len(row.cells) <= _FEWEST_TIMES:
            continue
        times = _times_in(row, options)
        is_mostly_times = len(times) >= max(_FEWEST_TIMES, len(row.cells) / 2)
        if is_mostly_times and all(to_number(below.cell(at)) is not None for at in list(times)[:8]):
            return header_at(table, row), times
    return None


def _times_in(row: Row, options: Options) -> dict[int, str]:
    names = row.cells
    middle = names[len(names) // 2]
    if "." in middle and ":" not in middle:  # as in most rows of data
        return {}
    if has_clock(middle) or start_of_range(middle):
        is_range = all(start_of_range(name) for name in names if has_clock(name))
        starts = [start_of_range(name) if is_range else has_clock(name) and name for name in names]
        return {at: start for at, start in enumerate(starts) if start}
    # With a column of times beside them, H1 to H24 are stations.
    if _HOUR.fullmatch(middle) and not columns_of("time", names):
        hours = {at: int(found[1]) for at, found in enumerate(map(_HOUR.fullmatch, names)) if found}
        if len(hours) == 24 and (first := min(hours.values())) <= 1:
            return {at: f"{hour - first}:00" for at, hour in hours.items()}
    is_counted = middle.isdecimal() and columns_of("station", names[:1]) and len(names) > 3
    if is_counted and options.start is not None and options.step is not None:
        steps = [at for at, name in enumerate(names) if name.isdecimal()]
        return {at: str(options.start + n * options.step) for n, at in enumerate(steps)}
    return {}


def read_across(table: Table, header: Header, times: dict[int, str], state: ReaderState) -> None:
    """Add the readings of a table with `times` across its top to the part."""
    layout = _layout(table, header, times, state)
    row_times, places = RowTimes(table, layout, state), Places(table, layout, state)
    *dates, clock = layout.times.columns
    headings = pd.Index(list(times.values()), dtype=object)
    groups = [group for group in (places.columns, dates) if group]
    for batch in table.batches(header, groups, list(times), state.part.log):
        # Each cell becomes a row of a long table, whose time is its heading and its row's date.
        rows, columns = np.divmod(np.arange(batch.numbers.size), len(times))
        coded = [Coded(group.codes[rows], group.values) for group in batch.groups]
        when = Coded(columns, {clock: headings})
        when = coded.pop().join(when) if dates else when
        cells = Batch(batch.lines[rows], [when, *coded], batch.numbers.reshape(-1, 1))
        local, is_wanted = row_times.of(cells)
        positions, labels = places.of(cells, is_wanted)
        with np.errstate(over="ignore"):
            speeds = {"speed": cells.numbers[:, 0].astype(np.float32)}
        is_kept = positions >= 0 if is_wanted is None else is_wanted & (positions >= 0)
        samples = Samples(local, positions, labels, speeds, cells.lines)
        state.add(
            chunks_from_long(table.name, samples.take(np.flatnonzero(is_kept)), state.part.log)
        )
    state.part.places.extend(places.found)


def _layout(table: Table, header: Header, times: dict[int, str], state: ReaderState) -> Layout:
    given, first = state.options.columns, table.rows_under(header)[0]
    names = ["" if at in times else name for at, name in enumerate(header.names)]
    roles = find_roles(names, ("date", *(r for r in PLACE_ROLES if r != "quantity")), given)
    require_given(table, header, roles, given)
    others = [at for at in range(min(times)) if at not in roles.values()]
    dates = (
        [roles.pop("date")]
        if "date" in roles
        else [at for at in others if has_date(first.cell(at))]
    )
    others = [at for at in others if at not in dates and first.cell(at)]
    if "station" not in roles and len(others) > 1:
        raise InputError(
            f"{table.at(header.line)} has times across the top, but it is not clear which of "
            f"{some_of(repr(names[at]) for at in others)} holds the stations. Name it with "
            'columns={"station": NAME} (--column station=NAME).'
        )
    station = None
    if "station" not in roles and others:
        roles["station"] = others[0]
    elif "station" not in roles:
        station = only_station(table, constant_roles(table, header, PLAIN, given), state.options)
    heading = min(times)
    if has_date(times[heading]):
        columns = TimeColumns((heading,))
    else:
        day = "" if dates else only_day(table, header, state.options)
        is_end = times[max(times)].startswith("24:00") and not re.match("0?0:00", times[heading])
        columns = TimeColumns(tuple(dates[:1]), (heading,), day, is_end=is_end)
    return Layout(header, columns, roles, station=station)
