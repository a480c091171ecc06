"""Finds the columns that make a row's time: a timestamp, or a date and a time of day."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from nexica.errors import InputError
from nexica.io.columns.context import only_day
from nexica.io.columns.publishers import Publisher
from nexica.io.files.part import ReaderState
from nexica.io.files.streams import UnknownLayout
from nexica.io.formats.table import Header, Table
from nexica.io.parsing.cells import is_missing, to_number
from nexica.io.parsing.headings import columns_of
from nexica.io.parsing.times_of_day import read_numbers, spell_clock, start_of_range
from nexica.io.parsing.timestamps import clock_in, has_clock, has_date
from nexica.io.parsing.vocabulary import says_end
from nexica.traffic.quality import some_of

NAME_THEM = (
    'Name the columns with columns={"time": ..., "station": ..., "speed": ...} '
    "(--column time=NAME)."
)

_N_SAMPLED_ROWS = 8
# The dates that spreadsheets, pandas and databases give a time of day that has none.
_NO_DATES = ("1899-12-3", "1900-01-01", "1970-01-01")
_MIDNIGHT = re.compile(r"(0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM) ?(Z|UTC|[+-][\d:]+)?", re.I)
# 07:14 or 07:14:59 is the last minute of an interval that starts on a round time.
_LAST_MINUTE = re.compile(r"\d?\d:\d[49](:00|:59)?(\.\d+)?( ?[APZ+-].*)?", re.I)


@dataclass(frozen=True)
class TimeColumns:
    """The columns of a row's time.

    `date` is a column of timestamps or dates, or those of year, month and day; `day` stands in if
    there is none. `spell` turns the cells of the `clock` columns into a time of day, or into a
    whole timestamp if there is no date at all. `is_end` says that a time ends its interval.
    """

    date: tuple[int, ...] = ()
    clock: tuple[int, ...] = ()
    day: str = ""
    spell: Callable[..., str] = clock_in
    is_end: bool = False

    @property
    def columns(self) -> list[int]:
        """All the columns."""
        return [*self.date, *self.clock]


def find_times(
    table: Table, header: Header, roles: dict[str, int], publisher: Publisher, state: ReaderState
) -> TimeColumns:
    """Return the columns of the time. Those that the user names come first, then usual headings."""
    search = _Search(table, header, roles, publisher, state)
    times = search.find()
    if times.spell is not clock_in:
        return times
    column = times.columns[-1]
    is_last_minute = all(_LAST_MINUTE.fullmatch(clock_in(cell)) for cell in search.cells(column))
    if is_last_minute and not publisher.has_end_stamps:  # the first rows may all be of one time
        clocks = set(map(clock_in, islice(table.distinct_cells(header, column), _N_SAMPLED_ROWS)))
        is_last_minute = len(clocks) > 2 and all(map(_LAST_MINUTE.fullmatch, clocks))
    is_end = publisher.has_end_stamps or says_end(header.names[column]) or is_last_minute
    return replace(times, is_end=is_end)


class _Search:
    def __init__(
        self,
        table: Table,
        header: Header,
        roles: dict[str, int],
        publisher: Publisher,
        state: ReaderState,
    ) -> None:
        self._table, self._header, self._state = table, header, state
        self._step = state.options.step_length or publisher.period
        rows = table.rows_under(header)
        self._rows = rows[:: len(rows) // _N_SAMPLED_ROWS + 1]
        given = state.options.columns
        self._given = {role: roles[role] for role in ("date", "time") if role in given}
        self._taken = {at for role, at in roles.items() if role not in ("date", "time")}

    def cells(self, column: int) -> list[str]:
        return [cell for row in self._rows if not is_missing(cell := row.cell(column))]

    def find(self) -> TimeColumns:
        date, time = self._given.get("date"), self._given.get("time")
        if time is not None and not self._holds_dates(time):
            others = (date,) if date is not None else self._date_columns(but=time)
            return self._with_clock(others, [time]) or TimeColumns((time,))
        if time is not None and date is not None:
            return TimeColumns((date,), (time,))
        dates = tuple(self._given.values()) or self._date_columns()
        if len(dates) == 1 and any(map(_has_time_of_day, self.cells(dates[0]))):
            return TimeColumns(dates)
        clocks = self._named("time", "end_time", "hour", "minute", "period")
        clocks += [at for at in self._unnamed() if self._mostly(at, _is_clock)]
        clocks = [at for at in dict.fromkeys(clocks) if at not in dates]
        if clocks and len(dates) == 1 and self._has_times_of_day(dates[0]):
            return TimeColumns(dates)  # whose first rows are all at midnight
        if found := self._with_clock(dates, clocks):
            return found
        if dates:
            return TimeColumns(dates)
        fault = f" has no column of dates and times among {some_of(self._header.names, 8)}"
        line = self._header.line
        for column in self._named("time", "date")[:1]:
            line, cell = self._rows[0].line, self._rows[0].cell(column)
            fault = f": {cell[:60]!r} is not a date and time, such as 2024-01-31 08:05"
        raise UnknownLayout(f"{self._table.at(line)}{fault}. {NAME_THEM}")

    def _named(self, *roles: str) -> list[int]:
        found = (at for role in roles for at in columns_of(role, self._header.names))
        return [at for at in found if at not in self._taken]

    def _unnamed(self) -> list[int]:
        n_columns = len(self._header.names)
        near_an_end = (at for at in range(n_columns) if at < 64 or at >= n_columns - 4)
        return [at for at in near_an_end if at not in self._taken]

    def _mostly(self, column: int, test: Callable[[str], bool]) -> bool:
        cells = self.cells(column)
        n_passed = 0
        for n_seen, cell in enumerate(cells, 1):
            n_passed += test(cell)
            if 2 * n_passed >= len(cells) or 2 * (n_seen - n_passed) > len(cells):
                break
        return bool(cells) and 2 * n_passed >= len(cells)

    def _holds_dates(self, column: int) -> bool:
        """Return whether a column has dates. Beside another that does, 45000 counts seconds."""
        is_count = self._mostly(column, lambda cell: cell.isdecimal() and len(cell) == 5)
        others = (at for at in self._unnamed() if at != column)
        if is_count and any(self._mostly(at, has_date) for at in others):
            return False
        return self._mostly(column, _is_date)

    def _has_times_of_day(self, column: int) -> bool:
        return any(map(_has_time_of_day, self._table.distinct_cells(self._header, column)))

    def _date_columns(self, but: int | None = None) -> tuple[int, ...]:
        """Return the best column of timestamps or else of dates, or those of a date's parts."""
        named = [at for at in self._named("time", "end_time", "date") if at != but]
        dates = [at for at in named if self._holds_dates(at)]
        stamps = [at for at in dates if any(map(_has_time_of_day, self.cells(at)))]
        # The first rows of the best column may all be at midnight.
        if dates and (stamps[:1] in ([], dates[:1]) or self._has_times_of_day(dates[0])):
            return (dates[0],)
        if dates:
            return (stamps[0],)
        parts = [self._named(role)[:1] for role in ("year", "month", "date")]
        if all(parts) and all(self._mostly(at, str.isdecimal) for (at,) in parts):
            return tuple(at for (at,) in parts)
        found = [at for at in self._unnamed() if at != but and self._mostly(at, has_date)]
        found = [at for at in found if not says_end(self._header.names[at])] or found
        if len(found) > 1:
            raise InputError(
                f"{self._table.at(self._header.line)} has times in the columns "
                f"{some_of(self._header.names[at] for at in found)}. {NAME_THEM}"
            )
        return tuple(found)

    def _with_clock(self, dates: tuple[int, ...], clocks: Sequence[int]) -> TimeColumns | None:
        """Return the dates with the best of some columns that may hold the time of day."""
        for column in clocks:
            if self._mostly(column, _is_clock):
                is_range = all(map(start_of_range, self.cells(column)))
                spell = (lambda cell: start_of_range(cell) or cell) if is_range else clock_in
                return TimeColumns(dates, (column,), self._day(dates), spell)
        numbers = {at: found for at in clocks if (found := self._numbers(at))}
        if not numbers:
            stamps = [at for at in clocks if self._mostly(at, _has_time_of_day)]
            return TimeColumns(dates, (stamps[0],)) if dates and stamps else None
        minutes = [at for at in self._named("minute") if max(self._numbers(at) or [60]) < 60]
        hours = [at for at in self._named("hour") if at in numbers]
        # A column that never changes is the length of an interval, and of two the finer tells more.
        column = max(numbers, key=lambda at: (at not in minutes or not hours, len(numbers[at])))
        if hours and minutes and column in hours:
            return TimeColumns(dates, (column, minutes[0]), self._day(dates), _hour_and_minute)
        return self._from_numbers(dates, column, sorted(numbers[column]))

    def _day(self, dates: tuple[int, ...]) -> str:
        return "" if dates else only_day(self._table, self._header, self._state.options)

    def _number(self, cell: str) -> float | None:
        return to_number(cell, self._table.decimal_mark)

    def _numbers(self, column: int) -> set[float]:
        """Return all that a column of numbers holds: its first rows seldom show what they mean."""
        if not self._mostly(column, lambda cell: self._number(cell) is not None):
            return set()
        found = map(self._number, self._table.distinct_cells(self._header, column))
        return {number for number in found if number is not None and not np.isnan(number)}

    def _from_numbers(self, dates: tuple[int, ...], column: int, known: list[float]) -> TimeColumns:
        heading, numbers, options = self._header.names[column], np.array(known), self._state.options
        found = read_numbers(numbers, heading, self._step)
        if not dates and options.start is not None and options.step is not None:
            is_of_day = found and numbers[0] > 1 and options.start == options.start.normalize()
            if not is_of_day:
                n_steps = (numbers - numbers[0]) / np.diff(numbers).min(initial=np.inf)
                stamps = options.start + pd.to_timedelta(n_steps * options.step.value, "ns")
                return self._spelt(
                    dates, column, "", dict(zip(known, stamps.astype(str), strict=True))
                )
        if found is None:
            asked = 'the length of a period, such as step="15min" (--step)'
            if not dates:
                asked = (
                    'the first time and the step: start="2024-01-31", step="5min" (--start, --step)'
                )
            raise InputError(
                f"{self._table.at(self._header.line)}: column {heading!r} has numbers from "
                f"{numbers[0]:g} to {numbers[-1]:g}, which do not show what times they stand for. "
                f"Give {asked}, or name another column with "
                'columns={"time": NAME} (--column time=NAME).'
            )
        self._state.part.log.add(
            "note", f"column {heading!r} is taken for {found.meaning}", 1, "files"
        )
        clocks = dict(zip(known, map(spell_clock, found.times.tolist()), strict=True))
        return self._spelt(dates, column, self._day(dates), clocks)

    def _spelt(
        self, dates: tuple[int, ...], column: int, day: str, texts: Mapping[Any, str]
    ) -> TimeColumns:
        spell = cache(lambda cell: texts.get(self._number(cell), f"{cell}?"))
        return TimeColumns(dates, (column,), day, spell)


def _is_date(cell: str) -> bool:
    return has_date(cell, numbers_count=True) and not cell.startswith(_NO_DATES)


def _is_clock(cell: str) -> bool:
    """Return whether a cell is a time of day alone."""
    is_alone = not has_date(cell) or cell.startswith(_NO_DATES)
    return (is_alone and has_clock(cell)) or start_of_range(cell) is not None


def _has_time_of_day(cell: str) -> bool:
    return has_clock(cell, numbers_count=True) and not _MIDNIGHT.fullmatch(clock_in(cell))


def _hour_and_minute(hour: str, minute: str) -> str:
    return f"{hour.removesuffix('.0'):0>2}:{minute.removesuffix('.0'):0>2}"
