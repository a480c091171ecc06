"""The one CSV writer, which keeps users' text as text when a spreadsheet opens the file."""

import io
import os
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from nexica._utils.words import encodable

# A spreadsheet evaluates a cell that starts so, whether or not the field is quoted.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")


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
    safe.columns = safe.columns.map(_defuse)
    texts = set(map(str, safe.columns))
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufcmM":
            cells = [_defuse(value) for value in safe.iloc[:, position].tolist()]
            texts.update(map(str, cells))
            safe.isetitem(position, np.fromiter(cells, object, len(cells)))
    # Excel reads a file without a byte-order mark in the local code page.
    encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
    text = io.TextIOWrapper(file, encoding, errors="backslashreplace", newline="")
    # CRLF, as in RFC 4180, also makes the csv module quote a lone carriage return in a field.
    safe.to_csv(text, index=False, lineterminator="\r\n")
    text.detach()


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
