"""Tables whose columns have types: a DataFrame, and the formats that are read into one."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.threads import split
from nexica.io.files.streams import UnknownLayout
from nexica.io.formats.table import Batch, Coded, Header, Row, Table, rows_a_batch
from nexica.io.parsing.cells import clean, find_decimal_mark, to_cell, to_number
from nexica.traffic.gridding.frames import with_safe_text
from nexica.traffic.quality import QualityLog

_HEAD_ROWS, _HEAD_COLUMNS = 30, 64
_COLUMNS_A_PASS = 256


class TypedTable(Table):
    """A table with a heading and a type for each column. Its headings count as row 0."""

    row_word = "row"
    has_header = True

    def __init__(
        self, name: str, stem: str, labels: Sequence[Hashable], kinds: Sequence[str]
    ) -> None:
        self.name, self.stem, self.about = name, stem, {}
        self._labels, self._kinds = labels, kinds
        shown = [at for at, kind in enumerate(kinds) if at < _HEAD_COLUMNS or kind not in "iuf"]
        self.head = [Row(0, [clean(to_cell(label)) for label in labels])]
        frame = next(self._frames(shown, _HEAD_ROWS), None)
        if frame is None or frame.empty:
            raise UnknownLayout(f"{name} is empty. Save it again, or leave it out.")
        for line, values in enumerate(frame.itertuples(index=False), 1):
            cells = dict(zip(shown, values, strict=True))
            self.head.append(Row(line, [to_cell(cells.get(at)) for at in range(len(labels))]))
        self.decimal_mark = find_decimal_mark((c for row in self.head for c in row.cells), ".")

    @abstractmethod
    def _frames(self, columns: list[int], n_rows: int) -> Iterator[pd.DataFrame]:
        """Yield some columns, in the order given, up to `n_rows` rows at a time."""

    def rows(self) -> Iterator[Row]:
        """Yield every row that is not blank, as text."""
        yield self.head[0]
        frames = self._frames(list(range(len(self._labels))), rows_a_batch(len(self._labels)))
        records = (values for frame in frames for values in frame.itertuples(index=False))
        for line, values in enumerate(records, 1):
            if any(cells := [to_cell(value) for value in values]):
                yield Row(line, cells)

    def passes(self, columns: list[int]) -> list[list[int]]:
        """Cut many columns into narrow sets, since each is stored in one piece."""
        return [columns[part] for part in split(len(columns), _COLUMNS_A_PASS)]

    def label(self, column: int, text: str) -> Hashable:
        """Return the heading of a column as it was given."""
        return self._labels[column] if text == self.head[0].cells[column] else text

    def value(self, column: int, text: str) -> Hashable:
        """Return a cell of a column of whole numbers as one."""
        return int(text) if self._kinds[column] in "iu" else text

    def batches(
        self,
        header: Header,
        groups: Sequence[Sequence[int]],
        numbers: Sequence[int],
        log: QualityLog,
    ) -> Iterator[Batch]:
        """Yield the rows, with groups of columns coded and others as numbers."""
        coded = sorted({column for group in groups for column in group} - set(numbers))
        columns, first_line = [*coded, *numbers], 1
        headings = [header.names[column] for column in numbers]
        for frame in self._frames(columns, rows_a_batch(len(numbers))):
            lines = np.arange(first_line, first_line + len(frame))
            first_line += len(frame)
            joined = [
                reduce(Coded.join, [_coded(at, frame.iloc[:, columns.index(at)]) for at in group])
                for group in groups
            ]
            batch = Batch(
                lines, joined, self._numbers(frame.iloc[:, len(coded) :], lines, headings)
            )
            is_blank = np.zeros(len(frame), bool)
            if groups:
                is_blank |= frame.iloc[:, columns.index(groups[0][0])].isna().to_numpy()
            is_blank[is_blank] = np.isnan(batch.numbers[is_blank]).all(axis=1)
            if not is_blank.all():
                yield batch.take(np.flatnonzero(~is_blank)) if is_blank.any() else batch

    def _numbers(
        self, frame: pd.DataFrame, lines: NDArray[np.int64], headings: list[str]
    ) -> NDArray[np.floating]:
        if set(frame.dtypes) == {np.dtype(np.float32)}:
            numbers = frame.to_numpy()
        else:
            numbers = np.empty(frame.shape, order="F")
            for at, (_, column) in enumerate(frame.items()):
                numbers[:, at] = self._column_of_numbers(column, lines, headings[at])
        if np.isinf(numbers).any():
            row, at = np.argwhere(np.isinf(numbers))[0]
            raise self.not_a_number(str(numbers[row, at]), lines[row], headings[at])
        return numbers

    def _column_of_numbers(
        self, column: "pd.Series[float]", lines: NDArray[np.int64], heading: str
    ) -> NDArray[np.float64]:
        if column.dtype.kind in "iufb":
            return np.asarray(column.to_numpy(np.float64, na_value=np.nan), np.float64)
        coded = _coded(0, column)
        cells = [to_cell(value) for value in coded.values[0]]
        values = [to_number(cell, self.decimal_mark) for cell in cells]
        if None in values:
            code = values.index(None)
            raise self.not_a_number(cells[code], lines[np.argmax(coded.codes == code)], heading)
        return np.array(values, np.float64).take(coded.codes)


class FrameTable(TypedTable):
    """A DataFrame, with its index as the first columns unless that only counts the rows."""

    def __init__(self, name: str, stem: str, frame: pd.DataFrame) -> None:
        frame = with_safe_text(frame)
        index = frame.index
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        is_count = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
        is_count = is_count and not is_square(frame)
        self._levels = [] if is_count else [index.get_level_values(n) for n in range(index.nlevels)]
        self._frame = frame
        labels = [*(level.name for level in self._levels), *frame.columns]
        kinds = [*(level.dtype.kind for level in self._levels), *(t.kind for t in frame.dtypes)]
        super().__init__(name, stem, labels, kinds)

    def _frames(self, columns: list[int], n_rows: int) -> Iterator[pd.DataFrame]:
        n_levels = len(self._levels)
        for rows in split(len(self._frame), n_rows):
            chosen = [column - n_levels for column in columns if column >= n_levels]
            frame = self._frame.iloc[rows].iloc[:, chosen].set_axis(range(len(chosen)), axis=1)
            frame = frame.reset_index(drop=True)
            for at, column in enumerate(columns):
                if column < n_levels:
                    frame.insert(at, -1 - column, self._levels[column][rows])
            yield frame


def is_square(frame: pd.DataFrame) -> bool:
    """Return whether a frame has the same labels down its side as along its top."""
    return len(frame) == frame.shape[1] and set(frame.index) == set(frame.columns)


def _coded(at: int, column: "pd.Series[float]") -> Coded:
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # lists and the like, which no reader takes for a time or a number
        codes, values = pd.factorize(column.map(str))
    if not isinstance(values, pd.DatetimeIndex):
        values = pd.Index([clean(to_cell(value)) for value in values], dtype=object)
    return Coded(codes, {at: values})
