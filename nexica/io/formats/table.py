"""A table of cells, whatever format it came in. The layouts are read from this alone."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.errors import InputError
from nexica.traffic.quality import QualityLog

# A batch is then about 16 MB.
_BATCH_CELLS = 2**21


class Row(NamedTuple):
    """The cleaned cells of one row, and its line counted from 1."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Return a cell, or nothing if the row is too short."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def n_filled(self) -> int:
        """The number of cells that are not empty."""
        return sum(map(bool, self.cells))


@dataclass(frozen=True)
class Header:
    """The columns' names, the line that the data follow, and how many fields a row may have."""

    names: list[str]
    line: int
    widths: frozenset[int]


@dataclass(frozen=True)
class Coded:
    """Some columns together: row i holds ``values[column][codes[i]]``, as text or timestamps."""

    codes: NDArray[np.integer]
    values: dict[int, pd.Index]

    def take(self, rows: Positions) -> "Coded":
        """Return some of the rows, with only the values that they use."""
        codes, used = pd.factorize(self.codes[rows])
        return Coded(codes, {column: values[used] for column, values in self.values.items()})

    def join(self, other: "Coded") -> "Coded":
        """Return the columns of both, coded together."""
        n_other = int(other.codes.max()) + 1
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * n_other + other.codes)
        values = {column: values[pairs // n_other] for column, values in self.values.items()}
        values |= {column: values[pairs % n_other] for column, values in other.values.items()}
        return Coded(codes, values)


@dataclass(frozen=True)
class Batch:
    """Consecutive rows: their lines, groups of coded columns, and (n_rows, n_columns) numbers."""

    lines: NDArray[np.int64]
    groups: list[Coded]
    numbers: NDArray[np.floating]

    def take(self, rows: Positions) -> "Batch":
        """Return some of the rows."""
        groups = [group.take(rows) for group in self.groups]
        return Batch(self.lines[rows], groups, self.numbers[rows])

    def line_of(self, group: int, code: int) -> int:
        """Return the first line on which a group has a code."""
        return int(self.lines[np.argmax(self.groups[group].codes == code)])


class Table(ABC):
    """A table called `name` in messages, whose first rows that are not blank are `head`.

    `stem` is the name of its file or sheet, and `about` what a PeMS workbook says of it. `folders`
    lead to its file, and `is_named` says that the user gave that file and not its folder.
    """

    name: str
    stem: str
    head: list[Row]
    about: dict[str, str]
    folders: tuple[str, ...] = ()
    is_named = True
    decimal_mark = "."
    row_word = "line"
    is_array = False  # whose headings are ours, so that the user cannot name them
    has_header = False  # whether the format itself says that the first row is one

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Yield every row that is not blank, as text. This is for small tables."""

    @abstractmethod
    def batches(
        self,
        header: Header,
        groups: Sequence[Sequence[int]],
        numbers: Sequence[int],
        log: QualityLog,
    ) -> Iterator[Batch]:
        """Yield the rows under `header`. Each group keeps its columns in the order given."""

    def rows_under(self, header: Header) -> list[Row]:
        """Return the rows of the head that hold data."""
        return self.head[bisect_right(self.head, header.line, key=itemgetter(0)) :]

    def distinct_cells(self, header: Header, column: int) -> Iterator[str]:
        """Yield the cells of a whole column, each once, reading no further than is asked."""
        seen = set()
        # The first column that is filled says which rows are totals or comments.
        cells = self.rows_under(header)[0].cells
        first = next((at for at, cell in enumerate(cells) if cell), column)
        groups = [[at] for at in dict.fromkeys((first, column))]
        for batch in self.batches(header, groups, [], QualityLog()):
            for cell in map(str, batch.groups[-1].values[column]):
                if cell not in seen:
                    seen.add(cell)
                    yield cell

    def passes(self, columns: list[int]) -> list[list[int]]:
        """Cut many columns into the sets that are best read together."""
        return [columns]

    def label(self, column: int, text: str) -> Hashable:
        """Return the heading `text` of a column as it was given, which may be no text."""
        return text

    def value(self, column: int, text: str) -> Hashable:
        """Return the cell `text` of a column as it was given, which may be a whole number."""
        return text

    def at(self, line: int) -> str:
        """Return a place in the table, for a message."""
        return f"{self.name}, {self.row_word} {line}"

    def not_a_number(self, cell: str, line: int, heading: str) -> InputError:
        """Return the error for a cell that should hold a number."""
        fault = "is infinite" if cell.lower().lstrip("+-") in ("inf", "infinity") else None
        return InputError(
            f"{self.at(line)}: {cell[:60]!r} in column {heading!r} {fault or 'is not a number'}. "
            "Correct it, or leave the cell empty."
        )

    def ragged(self, row: Row, n_expected: int) -> InputError:
        """Return the error for a row with the wrong number of fields."""
        return InputError(
            f"{self.at(row.line)} is ragged: it has {len(row.cells)} fields where the other rows "
            f"have {n_expected}. Correct or remove the line, or download the file again."
        )


def rows_a_batch(n_numbers: int) -> int:
    """Return how many rows of so many numbers make a batch."""
    return max(_BATCH_CELLS // (n_numbers + 3), 1)
