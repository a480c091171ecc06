"""Spreadsheets. Each sheet is spelt out as text, so that one reader serves both."""

import csv
import re
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from io import StringIO
from typing import IO

from python_calamine import CalamineWorkbook, SheetTypeEnum

from nexica.errors import InputError
from nexica.io import limits
from nexica.io.files.streams import BLOCK_BYTES, File, damaged
from nexica.io.formats.table import Table
from nexica.io.formats.text import TextTable
from nexica.io.parsing.cells import to_cell

OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"

_DESCRIPTION = "pems report description"
_DIMENSION = re.compile(rb'dimension ref="(?:[A-Z]+\d+:)?([A-Z]{1,3})(\d{1,9})"')


def check_sheet_sizes(file: File, archive: zipfile.ZipFile) -> None:
    """Refuse a sheet with a stray cell so far out that the empty ones would fill the memory."""
    for name in archive.namelist():
        if not name.startswith("xl/worksheets/") or not name.endswith(".xml"):
            continue
        with archive.open(name) as sheet:
            corner = _DIMENSION.search(sheet.read(4096))
        if corner:
            n_columns = sum(26**at * (letter - 64) for at, letter in enumerate(corner[1][::-1]))
            if n_columns * int(corner[2]) > limits.MAX_SHEET_CELLS:
                raise InputError(
                    f"{file} has a sheet that reaches to {corner[1].decode()}{int(corner[2])}, "
                    f"beyond the limit of {limits.MAX_SHEET_CELLS:,} cells. Delete the stray "
                    "cells, or save the sheet as CSV."
                )


def workbook_tables(file: File, content: IO[bytes]) -> list[Table]:
    """Return the sheets that are not empty. A PeMS description goes into the others' `about`."""
    texts, about = {}, {}
    for name, rows in _sheets(file, content):
        if name.strip().lower() == _DESCRIPTION:
            filled = ([cell for cell in row if cell] for row in rows)
            about = {cells[0].lower(): cells[1] for cells in filled if len(cells) > 1}
        elif (text := _as_csv(rows)).strip(b'\r\n,"'):
            texts[name] = text
    if not texts:
        raise InputError(f"{file} is empty. Download or save it again, or leave it out.")
    tables: list[Table] = []
    for name, text in texts.items():
        is_alone = len(texts) == 1
        table = TextTable(
            str(file) if is_alone else f"{file}, sheet {name!r}",
            file.name.stem if is_alone else name,
            partial(_blocks, text),
            delimiter=",",
        )
        table.about, table.row_word = about, "row"
        tables.append(table)
    return tables


def _sheets(file: File, content: IO[bytes]) -> Iterator[tuple[str, Iterator[list[str]]]]:
    try:
        book = CalamineWorkbook.from_filelike(content)
        for sheet in book.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet:
                rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                yield sheet.name, ([" ".join(to_cell(v).split()) for v in row] for row in rows)
    except (KeyboardInterrupt, GeneratorExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        raise damaged(file, error) from None


def _as_csv(rows: Iterable[list[str]]) -> bytes:
    text = StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def _blocks(text: bytes) -> Iterator[bytes]:
    return (text[start : start + BLOCK_BYTES] for start in range(0, len(text), BLOCK_BYTES))
