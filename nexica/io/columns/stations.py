"""Finds the column that tells a long table's stations apart. Its content counts above its name."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nexica.errors import InputError
from nexica.io.columns.times import NAME_THEM
from nexica.io.formats.table import Header, Table
from nexica.io.parsing.headings import columns_of, keys_of
from nexica.io.parsing.vocabulary import other_quantity, words_of
from nexica.traffic.quality import QualityLog, some_of

# Real files repeat a few rows, and the hour when the clocks go back.
_NEARLY_ALL = 0.9
_MAX_CANDIDATES = 24
_DESCRIBE_A_STATION = ("road", "postmile", "direction")


def find_station_column(
    table: Table, header: Header, roles: dict[str, int], times: Sequence[int], log: QualityLog
) -> int | None:
    """Return the column of stations, or None if the table has one station."""
    names = header.names
    taken = {at for role, at in roles.items() if role not in ("station", *_DESCRIBE_A_STATION)}
    free = [at for at, name in enumerate(names[:64]) if name and at not in (*taken, *times)]
    named = [at for at in columns_of("station", names) if at not in (*taken, *times)]
    if len(named) == 1 and _is_plainly_stations(table, header, named[0]):
        return named[0]
    others = [at for at in free if at not in named and _may_name_stations(names[at])]
    others.sort(key=lambda at: (at in roles.values(), not words_of(names[at]).endswith("id")))
    candidates = [*named, *others][:_MAX_CANDIDATES]
    if not candidates:
        return None

    sample = _Sample(table, header, roles, times, candidates)
    repeating = [at for at in candidates if not sample.is_unique(at)]
    fitting = [at for at in repeating if sample.tells_rows_apart(at)]
    if sample.has_several_times and (fitting or sample.has_one_row_a_time):
        for column in set(named) - set(repeating):
            log.add("note", f"column {names[column]!r} only numbers the rows", 1, "files")
        named = [at for at in named if at in repeating]
    if named:
        return next((at for at in named if at in fitting), named[0])
    if sample.has_one_row_a_time:
        return None
    if not fitting or not all(sample.are_alike(fitting[0], at) for at in fitting[1:]):
        raise InputError(
            f"{table.at(header.line)} has several rows for each time, but it is not clear which of "
            f"{some_of([names[at] for at in fitting] or names, 12)} holds the stations. {NAME_THEM}"
        )
    log.add("note", f"column {names[fitting[0]]!r} is taken for the stations", 1, "files")
    return fitting[0]


def _is_plainly_stations(table: Table, header: Header, column: int) -> bool:
    """Return whether a column cannot be a row number, by its heading or by a repeat in its head."""
    cells = [row.cell(column) for row in table.rows_under(header)]
    return keys_of(header.names[column])[0] != "id" or len(set(cells)) < len(cells)


def _may_name_stations(heading: str) -> bool:
    words = set(words_of(heading).split())
    return not other_quantity(heading) and not words & {"speed", "class", "status", "type"}


class _Sample:
    """The first batch of a table, as codes: of the times with their lanes, and of other columns."""

    def __init__(
        self,
        table: Table,
        header: Header,
        roles: dict[str, int],
        times: Sequence[int],
        columns: list[int],
    ) -> None:
        when = [*times, *(roles[role] for role in ("lane", "quantity") if role in roles)]
        value = roles.get("speed", roles.get("travel_time", 0))
        groups = [when, *([at] for at in columns)]
        batch = next(table.batches(header, groups, [value], QualityLog()), None)
        if batch is None:
            raise InputError(f"{table.name} has no row of data. Download or save it again.")
        codes = [group.codes for group in batch.groups]
        rows = pd.DataFrame(dict(zip(["time", *columns], codes, strict=True)))
        self._n_all = len(rows)
        self._n_values = rows.nunique()
        # A row that is there twice is no second station.
        repeating = [at for at in columns if not self.is_unique(at)]
        self._rows = rows[
            ~rows[["time", *repeating]].assign(value=batch.numbers[:, 0]).duplicated()
        ]
        self._most_rows_a_time = int(np.bincount(self._rows["time"]).max())
        self.has_several_times = self._n_values["time"] > 2
        self.has_one_row_a_time = self._n_values["time"] >= _NEARLY_ALL * len(self._rows)

    def is_unique(self, column: int) -> bool:
        return bool(self._n_values[column] == self._n_all)

    def tells_rows_apart(self, column: int) -> bool:
        """Return whether a column has about one value for each row of a time, and few besides."""
        n_pairs = np.count_nonzero(~self._rows.duplicated(["time", column]))
        is_few = self._n_values[column] <= 2 * self._most_rows_a_time
        return bool(n_pairs >= _NEARLY_ALL * len(self._rows) and is_few)

    def are_alike(self, column: int, other: int) -> bool:
        n_pairs = np.count_nonzero(~self._rows.duplicated([column, other]))
        return bool(n_pairs == self._n_values[column] == self._n_values[other])
