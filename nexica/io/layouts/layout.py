"""A layout: how a source arranges its table. And the times of the rows of a table in one."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica.errors import InputError
from nexica.io.columns.publishers import PLAIN, Publisher
from nexica.io.columns.times import TimeColumns
from nexica.io.files.part import Place, ReaderState, says_utc
from nexica.io.formats.table import Batch, Header, Table
from nexica.io.parsing.times_of_day import usual_gap
from nexica.io.parsing.timestamps import NAIVE, Stamps, date_in, parse_stamps
from nexica.traffic.clock import Times
from nexica.traffic.gridding.timeline import nearest_step

ENDS_MOVED = "times mark the ends of intervals, and are moved to their starts"


@dataclass(frozen=True)
class Layout:
    """Where a table has its times and each other role.

    `station` stands in for a column of stations. `between` are columns that lie among those of the
    place, and are quicker to scan with them than to step over.
    """

    header: Header
    times: TimeColumns
    roles: Mapping[str, int]
    publisher: Publisher = PLAIN
    station: Place | None = None
    between: tuple[int, ...] = ()


class RowTimes:
    """Reads the times of a table's batches. Their groups are the time, then any place."""

    def __init__(self, table: Table, layout: Layout, state: ReaderState) -> None:
        self._table, self._layout, self._state = table, layout, state
        self._period_and_lead: tuple[int, int] | None = None

    def of(self, batch: Batch) -> tuple[Times, NDArray[np.bool_] | None]:
        """Return the local time of each row, and which rows are wanted unless all are."""
        layout, state, coded = self._layout, self._state, batch.groups[0]
        values = self._joined(coded.values)
        times, offsets = parse_stamps(
            values, state.part.order, lambda code: self._table.at(batch.line_of(0, code))
        )
        if any(says_utc(layout.header.names[column]) for column in coded.values):
            offsets = np.where(offsets == NAIVE, 0, offsets)
        if layout.publisher.has_local_stamps and state.options.timezone is None:
            offsets = np.full_like(offsets, NAIVE)
        if layout.times.is_end:
            times = self._starts(times, batch)
        local = state.to_local(Stamps(times, offsets), getattr(values, "tz", None))
        return state.wanted_times(*local, coded.codes)

    def _joined(self, values: Mapping[int, pd.Index]) -> pd.Index:
        """Return each distinct time as one value."""
        columns = self._layout.times
        if len(columns.date) == 1 and not columns.clock:
            return values[columns.date[0]]
        cells = {column: list(map(str, index.tolist())) for column, index in values.items()}
        if len(columns.date) == 3:
            dates = list(map("{}-{:0>2}-{:0>2}".format, *(cells[at] for at in columns.date)))
        elif columns.date:
            dates = list(map(date_in, cells[columns.date[0]]))
        else:
            dates = [columns.day] * len(cells[columns.clock[0]])
        if columns.clock:
            clocks = map(columns.spell, *(cells[at] for at in columns.clock))
            dates = [
                f"{date} {clock or '?'}".lstrip() for date, clock in zip(dates, clocks, strict=True)
            ]
        return pd.Index(dates, dtype=object)

    def _starts(self, ends: Times, batch: Batch) -> Times:
        if self._period_and_lead is None:
            period = self._period(ends, batch)
            # 07:14 lies within its interval. 07:15, or a moment later, lies beyond it.
            is_within = np.median(ends % period) > period / 2
            self._period_and_lead = period, 0 if is_within else period // 2
            self._state.part.log.add("note", ENDS_MOVED, 1, "files")
        period, lead = self._period_and_lead
        return (ends - lead) // period * period

    def _period(self, ends: Times, batch: Batch) -> int:
        if known := self._state.options.step_length or self._layout.publisher.period:
            return known
        codes = batch.groups[0].codes
        places = batch.groups[1].codes if len(batch.groups) > 1 else np.zeros_like(codes)
        gap = usual_gap(ends[codes], places)
        if gap is None:
            raise InputError(
                f"{self._table.name} has the ends of intervals, and too few to show their length. "
                'Give it, such as step="15min" (--step).'
            )
        return nearest_step(gap)
