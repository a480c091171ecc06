"""The one CSV writer, which keeps users' text as text when a spreadsheet opens the file."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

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
    safe = table.reset_index(allow_duplicates=True) if index else table.copy(deep=False)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufcmM":
            safe.isetitem(position, _as_text(safe.iloc[:, position]))
    safe.columns = safe.columns.map(_defuse)
    # CRLF, as in RFC 4180, also makes the csv module quote a lone carriage return in a field.
    content = safe.to_csv(index=False, lineterminator="\r\n")
    # Excel reads a file without a byte-order mark in the local code page.
    encoding = "utf-8" if content.isascii() else "utf-8-sig"
    Path(path).write_bytes(content.encode(encoding, "backslashreplace"))


def _as_text(column: pd.Series[Any]) -> Any:
    return pd.array([_defuse(value) for value in column.tolist()], dtype=object)


def _defuse(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
