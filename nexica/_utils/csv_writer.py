"""The one CSV writer, which keeps users' text as text when a spreadsheet opens the file."""

import io
import os
import re
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from nexica._utils.threads import split
from nexica._utils.words import encodable

# A spreadsheet evaluates a cell that starts so, whether or not the field is quoted.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_LINE_END = "\r\n"  # as in RFC 4180
_ROWS_PER_BLOCK = 2**16


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str], *, index: bool = False) -> None:
    """Write a table for people to open.

    Text that a spreadsheet would run as a formula, in a cell or a heading, gets a leading
    apostrophe; numbers are left alone. The write is not atomic: give it a staged path.

    Parameters
    ----------
    table : DataFrame
        Left unchanged.
    path : path
        The file to write, in UTF-8.
    index : bool
        Whether the index is written too, as the first columns.
    """
    with Path(path).open("wb") as file:
        _write(table, file, index)


def csv_bytes(table: pd.DataFrame, *, index: bool = False) -> bytes:
    """Return what `write_csv` would write."""
    file = io.BytesIO()
    _write(table, file, index)
    return file.getvalue()


def _write(table: pd.DataFrame, file: BinaryIO, index: bool) -> None:
    safe = table.set_axis(_encodable_labels(table.columns), axis=1)
    safe = (safe.set_axis(_encodable_labels(table.index)) if index else safe).reset_index(
        drop=not index, allow_duplicates=True
    )
    levels = (safe.columns.get_level_values(level) for level in range(safe.columns.nlevels))
    heading = "".join(",".join(map(_field, map(_defuse, names))) + _LINE_END for names in levels)
    columns = [_Column.of(safe.iloc[:, position]) for position in range(safe.shape[1])]
    # Excel reads a file without a byte-order mark in the local code page.
    is_ascii = heading.isascii() and all(column.is_ascii for column in columns)
    file.write(heading.encode("utf-8" if is_ascii else "utf-8-sig", "backslashreplace"))
    for rows in split(len(safe) if columns else 0, _ROWS_PER_BLOCK):
        lines = pc.binary_join_element_wise(*(column.fields(rows) for column in columns), ",")
        if len(columns) == 1:
            lines = pc.if_else(pc.equal(lines, ""), '""', lines)  # or readers skip the row
        text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), _LINE_END)
        file.write(text[0].as_buffer())
        file.write(_LINE_END.encode())


class _Column(NamedTuple):
    """Floats, or else codes into the distinct fields, so that each of those is spelt once."""

    values: NDArray[Any]
    distinct: "pa.StringArray | None" = None

    @classmethod
    def of(cls, cells: "pd.Series[Any]") -> "_Column":
        if cells.dtype in (np.float32, np.float64):
            return cls(cells.to_numpy())
        if cells.dtype == object:  # whose equal values, such as 1 and True, are spelt differently
            spelt = ["" if pd.isna(cell) is True else _field(_defuse(cell)) for cell in cells]
            return cls(np.arange(len(spelt)), pa.array(spelt, pa.string()))
        codes, distinct = cells.factorize()
        if cells.dtype.kind in "biuM":
            spelt = ["", *distinct.astype(str).tolist()]
        else:
            spelt = ["", *(_field(_defuse(value)) for value in distinct.tolist())]
        return cls(codes + 1, pa.array(spelt, pa.string()))

    @property
    def is_ascii(self) -> bool:
        return (
            self.distinct is None or pc.all(pc.string_is_ascii(self.distinct)).as_py() is not False
        )

    def fields(self, rows: slice) -> "pa.StringArray":
        if self.distinct is not None:
            return self.distinct.take(self.values[rows])
        numbers = pa.array(self.values[rows], from_pandas=True).cast(pa.string())
        # Without its point, a column of whole floats would be read back as integers.
        is_whole = pc.ascii_is_decimal(pc.ascii_ltrim(numbers, "-"))
        return pc.if_else(
            is_whole, pc.binary_join_element_wise(numbers, ".0", ""), numbers
        ).fill_null("")


def _field(value: object) -> str:
    text = encodable(str(value))
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _encodable_labels(labels: pd.Index) -> pd.Index:
    """Spell out lone surrogates, on which pandas fails as soon as it moves a label."""
    if labels.dtype != object or labels.nlevels > 1:
        return labels
    spelt = [encodable(label) if isinstance(label, str) else label for label in labels]
    return pd.Index(spelt, dtype=object, name=labels.name, tupleize_cols=False)


def _defuse(value: object) -> object:
    if not isinstance(value, str):
        return value
    return encodable(f"'{value}" if _FORMULA.match(value) else value)
