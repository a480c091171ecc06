"""Drives the scanning kernel, and judges the rows and cells that it leaves open."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._kernels.delimited import PADDING, Scanner
from nexica.errors import InputError
from nexica.io import limits
from nexica.io.formats.table import Batch, Coded, Header, Row, Table, rows_a_batch
from nexica.io.parsing.cells import clean, decode, is_missing, to_number
from nexica.traffic.quality import QualityLog

NOT_DATA = "a comment, a repeated header or a summary row"

_REMARK = re.compile(
    r"#(?!\d|[#A-Z]+[/!?#]).*|```\w*|(grand )?totals?:?|sum|average|mean|\x1a", re.I | re.S
)
_PADDING = bytes(PADDING)


def split_fields(line: str, delimiter: str) -> list[str]:
    """Return the fields of one row of text."""
    if '"' not in line:
        return line.split(delimiter)
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)
    has_stray_quote = delimiter == "\t" and any("\t" in field for field in fields)
    return line.split(delimiter) if has_stray_quote else fields


def is_remark(cell: str) -> bool:
    """Return whether a row that starts with `cell` is a comment or a summary."""
    return bool(_REMARK.fullmatch(cell))


def too_long(place: str) -> InputError:
    """Return the error for a line beyond the limit."""
    return InputError(
        f"{place} is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes. Either a quote "
        "there never closes, or the file is not a table."
    )


def scan(
    table: Table,
    delimiter: str,
    blocks: Iterator[bytes],
    header: Header,
    groups: Sequence[Sequence[int]],
    numbers: Sequence[int],
    log: QualityLog,
) -> Iterator[Batch]:
    """Yield batches of the rows in `blocks`, which start on the line after the header."""

    def start_batch(line: int) -> _Filling:
        return _Filling(table, delimiter, header, groups, numbers, line, log)

    filling, rest = start_batch(header.line + 1), b""
    for block in blocks:
        text, at = b"".join((rest, block, _PADDING)), 0
        while True:
            at, n_refused = filling.scanner.scan(text, at)
            if n_refused:
                filling.pass_over(text[at : at + n_refused])
                at += n_refused
            elif filling.is_full:
                yield from filling.finish()
                filling = start_batch(filling.scanner.line)
            else:
                break
        rest = text[at:-PADDING]
        if len(rest) > limits.MAX_LINE_BYTES:
            raise too_long(table.at(filling.scanner.line))
    if rest:
        place = table.at(filling.scanner.line)
        raise InputError(f"{place} opens a quote that never closes. Remove it.")
    yield from filling.finish()


class _Filling:
    """One batch while the kernel fills it."""

    def __init__(
        self,
        table: Table,
        delimiter: str,
        header: Header,
        groups: Sequence[Sequence[int]],
        numbers: Sequence[int],
        line: int,
        log: QualityLog,
    ) -> None:
        self._table, self._delimiter, self._header, self._log = table, delimiter, header, log
        self._groups, self._number_fields = groups, numbers
        self._spans_of_groups = [_runs(group) for group in groups]
        self._spans = [span for spans in self._spans_of_groups for span in spans]
        n_wanted = max([*numbers, *(last for _, last in self._spans)]) + 1
        is_width = np.zeros(max(header.widths) + 1, np.uint8)
        is_width[[width for width in header.widths if width >= n_wanted]] = True
        n_rows = rows_a_batch(len(numbers))
        self._lines = np.empty(n_rows, np.int64)
        self._codes = np.empty((len(self._spans), n_rows), np.int32)
        self._numbers = np.empty((n_rows, len(numbers)))
        self._odd_cells = np.empty(self._numbers.size, np.int64)
        self.scanner = Scanner(
            ord(delimiter),
            ord(table.decimal_mark),
            is_width,
            np.array(self._spans, np.int64).reshape(-1, 2),
            np.array(numbers, np.int64),
            np.empty(n_wanted + 1, np.int64),
            self._lines,
            self._codes,
            self._numbers,
            self._odd_cells,
        )
        self.scanner.line = line

    @property
    def is_full(self) -> bool:
        return self.scanner.n_rows == self._lines.size

    def pass_over(self, raw: bytes) -> None:
        """Accept a row with the wrong number of fields only if it holds no data."""
        if raw.count(b"\n") > 1:
            raise InputError(
                f"{self._table.at(self.scanner.line)} opens a quote that closes only some rows "
                "later. Remove the stray quotes."
            )
        cells = self._cells(raw.rstrip(b"\r\n"))
        row, names = Row(self.scanner.line, cells), self._header.names
        if is_remark(cells[0]) or list(filter(None, cells)) == list(filter(None, names)):
            self._log.add("dropped", NOT_DATA, 1, "rows")
        elif row.n_filled:
            raise self._table.ragged(row, len(names))
        self.scanner.line += 1

    def finish(self) -> Iterator[Batch]:
        """Yield the batch, unless it has no row of data."""
        n_rows = self.scanner.n_rows
        if not n_rows:
            return
        spans = map(self._coded, range(len(self._spans)))
        groups = [reduce(Coded.join, [next(spans) for _ in runs]) for runs in self._spans_of_groups]
        groups = [
            Coded(group.codes, {column: group.values[column] for column in columns})
            for group, columns in zip(groups, self._groups, strict=True)
        ]
        lines, numbers = self._lines[:n_rows], self._numbers[:n_rows]
        is_remarked, is_blank = np.zeros((2, n_rows), bool)
        if groups and not self._holds_only_data(groups[0]):
            is_remarked = self._rows_where(groups[0], self._is_not_data)
            is_blank = self._rows_where(groups[0], lambda _, cell: is_missing(cell))
        for group in groups[1:] if is_blank.any() else ():
            is_remarked |= is_blank & self._rows_where(group, self._is_not_data)
        self._read_odd_cells(is_remarked)
        self._log.add("dropped", NOT_DATA, np.count_nonzero(is_remarked), "rows")
        is_blank[is_blank] = np.isnan(numbers[is_blank]).all(axis=1)
        batch = Batch(lines, groups, numbers)
        if is_remarked.any() or is_blank.any():
            batch = batch.take(np.flatnonzero(~is_remarked & ~is_blank))
        if batch.lines.size:
            yield batch

    def _cells(self, raw: bytes, n_cells: int | None = None) -> list[str]:
        fields = split_fields(decode(raw), self._delimiter)
        if n_cells not in (None, len(fields)):  # the kernel and the csv module differ on a quote
            raise InputError(
                f"{self._table.name} has a stray quote or line break in {decode(raw)[:60]!r}. "
                "Remove it."
            )
        return [clean(field) for field in fields]

    def _coded(self, span: int) -> Coded:
        first, last = self._spans[span]
        words, n_columns = self.scanner.words(span), last + 1 - first
        together = self._delimiter.encode().join(words)
        if together.isascii() and b'"' not in together:
            cells = list(map(str.strip, together.decode().split(self._delimiter)))
        else:
            cells = [cell for word in words for cell in self._cells(word, n_columns)]
        values = {first + n: pd.Index(cells[n::n_columns], dtype=object) for n in range(n_columns)}
        return Coded(self._codes[span, : self.scanner.n_rows], values)

    def _holds_only_data(self, group: Coded) -> bool:
        """Return whether each first cell of a group starts with a digit, and is no heading."""
        column, index = min(group.values.items(), key=lambda item: item[0])
        cells = index.tolist()
        return min(cells) >= "0" and max(cells) < ":" and self._header.names[column] not in cells

    def _is_not_data(self, column: int, cell: str) -> bool:
        return is_remark(cell) or (cell == self._header.names[column] and bool(cell))

    @staticmethod
    def _rows_where(group: Coded, test: Callable[[int, str], bool]) -> NDArray[np.bool_]:
        """Return the rows whose first cell of a group passes a test."""
        column, cells = min(group.values.items(), key=lambda item: item[0])
        passes = np.array([test(column, cell) for cell in cells.tolist()])
        return passes[group.codes] if passes.any() else np.zeros(group.codes.size, bool)

    def _read_odd_cells(self, is_remarked: NDArray[np.bool_]) -> None:
        if not self.scanner.n_odd_cells:
            return
        places, numbers = self._odd_cells[: self.scanner.n_odd_cells], self._numbers.reshape(-1)
        cells = [self._cells(word, 1)[0] for word in self.scanner.words(len(self._spans))]
        values = [to_number(cell, self._table.decimal_mark) for cell in cells]
        codes = numbers[places].astype(np.intp)
        rows, columns = np.divmod(places, self._numbers.shape[1])
        is_wrong = np.array([value is None for value in values], bool)[codes] & ~is_remarked[rows]
        if is_wrong.any():
            at = is_wrong.argmax()
            heading = self._header.names[self._number_fields[columns[at]]]
            raise self._table.not_a_number(cells[codes[at]], self._lines[rows[at]], heading)
        numbers[places] = np.array(values, np.float64)[codes]


def _runs(columns: Sequence[int]) -> list[tuple[int, int]]:
    """Return the first and last of each stretch of neighbouring columns."""
    firsts = [column for column in sorted(set(columns)) if column - 1 not in columns]
    lasts = [column for column in sorted(set(columns)) if column + 1 not in columns]
    return list(zip(firsts, lasts, strict=True))
