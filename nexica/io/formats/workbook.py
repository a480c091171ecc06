"""Spreadsheets. Each sheet is spelt out as text, so that one reader serves both."""

import csv
import re
import zipfile
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import chain
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from nexica._utils.threads import map_blocks, split
from nexica.errors import InputError
from nexica.io import limits
from nexica.io.files.streams import BLOCK_BYTES, File, UnknownLayout, damaged
from nexica.io.formats.table import Table
from nexica.io.formats.text import TextTable, in_blocks
from nexica.io.parsing.cells import to_cell

OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"

_DESCRIPTION = "pems report description"
_DIMENSION = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')
_COLUMN = re.compile(rb' r="([A-Z]{1,3})\d')
_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"')
# What needs more than copying: spaces and signs in text, and times that are not on the second.
_NOT_PLAIN = r'[,"\t\r\n]|[^ -~]|  |^1899-12-3|^1900-01-01 00:00:00$|:\d\d\.\d'
_TIME_WITH_FRACTION = re.compile(r"(19|18|20)\d\d-\d\d-\d\d \d\d:\d\d:\d\d\.(\d{3}){1,2}")


def check_sheet_sizes(file: File, archive: zipfile.ZipFile) -> None:
    """Refuse a sheet with a stray cell so far out that the empty ones would fill the memory."""
    for name in archive.namelist():
        if not name.startswith("xl/worksheets/") or not name.endswith(".xml"):
            continue
        with archive.open(name) as sheet:
            letters, n_rows = _far_corner(sheet)
        n_columns = sum(26**at * (letter - 64) for at, letter in enumerate(letters[::-1]))
        if n_columns * n_rows > limits.MAX_SHEET_CELLS:
            raise InputError(
                f"{file} has a sheet that reaches to {letters.decode()}{n_rows}, beyond the limit "
                f"of {limits.MAX_SHEET_CELLS:,} cells. Delete the stray cells, or save the sheet "
                "as CSV."
            )


def _far_corner(sheet: IO[bytes]) -> tuple[bytes, int]:
    """Return the last column and row: those that a sheet states, or else those of its cells."""
    block = sheet.read(4096)
    if stated := _DIMENSION.search(block):
        return stated[1], int(stated[2])
    columns, n_rows = {b"A"}, 0
    for more in chain(iter(partial(sheet.read, BLOCK_BYTES), b""), [b""]):
        block = block[-4096:] + more
        columns.update(_COLUMN.findall(block))
        # Rows come in order, so the last cell of a block is in its last row.
        for _, row in _CELL.findall(block, max(block.rfind(b"<c "), 0)):
            n_rows = max(n_rows, int(row))
    return max(columns, key=lambda letters: (len(letters), letters)), n_rows


def workbook_tables(file: File, content: IO[bytes], n_threads: int) -> list[Table]:
    """Return the sheets that are not empty. A PeMS description goes into the others' `about`."""
    texts, about = {}, {}
    for name, sheet in _sheets(file, content.read(), n_threads):
        if name.strip().lower() == _DESCRIPTION:
            rows = (
                [cell for cell in row if cell] for row in csv.reader(sheet.decode().split("\n"))
            )
            about = {cells[0].lower(): cells[1] for cells in rows if len(cells) > 1}
        elif sheet.strip(b' \n,"'):
            texts[name] = sheet
    if not texts:
        raise UnknownLayout(f"{file} is empty. Download or save it again, or leave it out.")
    tables: list[Table] = []
    for name, text in texts.items():
        is_alone = len(texts) == 1
        table = TextTable(
            str(file) if is_alone else f"{file}, sheet {name!r}",
            file.name.stem if is_alone else name,
            in_blocks(text),
            delimiter=",",
        )
        table.about, table.row_word = about, "row"
        tables.append(table)
    return tables


def _sheets(file: File, content: bytes, n_threads: int) -> list[tuple[str, bytes]]:
    """Return each sheet's name and its cells as CSV. Most of the work frees the GIL."""
    import fastexcel  # which is slow to load, and seldom needed

    def load(name: str) -> tuple[str, bytes]:
        try:
            book = idle.pop()
        except IndexError:  # a reader serves one thread at a time
            book = fastexcel.read_excel(content)
        cells: Any = partial(book.load_sheet, name, header_row=None, skip_rows=0, eager=True)
        columns = cells(dtypes="string").columns
        if b"opendocument" in content[:128]:  # whose times of day the library gives no text
            columns = list(map(_with_clocks, columns, cells(dtypes="duration").columns))
        idle.append(book)
        return name, _as_csv(columns) if columns and len(columns[0]) else b""

    try:
        idle = [fastexcel.read_excel(content)]
        return list(map_blocks(load, idle[0].sheet_names, n_threads))
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        raise damaged(file, error) from None


def _with_clocks(texts: Any, durations: Any) -> Any:
    clocks = durations.dictionary_encode()
    spelt = pa.array(map(to_cell, clocks.dictionary.to_pylist()), texts.type)
    return pc.coalesce(texts, spelt.take(clocks.indices))


def _as_csv(cells: list[Any]) -> bytes:
    fields = _as_fields(pa.concat_arrays(cells).fill_null("")).cast(pa.large_string())
    columns = [fields[rows] for rows in split(len(fields), len(cells[0]))]
    comma, line_end, nothing = (pa.scalar(text, pa.large_string()) for text in (",", "\n", ""))
    rows = pc.binary_join_element_wise(*columns, comma)
    return _bytes_of(pc.binary_join_element_wise(rows, nothing, line_end))


def _bytes_of(cells: Any) -> bytes:
    """Return the text of all cells, end to end."""
    return bytes(cells.buffers()[2] or b"")[: pc.sum(pc.binary_length(cells)).as_py() or 0]


def _as_fields(cells: Any) -> Any:
    """Return cells as CSV spells them. Only the few that need it go through Python."""
    is_odd = pc.match_substring_regex(cells, _NOT_PLAIN)
    odd = cells.filter(is_odd).dictionary_encode()
    if not len(odd):
        return cells
    fields = pa.array([_as_field(cell) for cell in odd.dictionary.to_pylist()], cells.type)
    return pc.replace_with_mask(cells, is_odd, fields.take(odd.indices))


def _as_field(cell: str) -> str:
    # A spreadsheet holds times as fractions of a day, which fall just short of the second.
    if _TIME_WITH_FRACTION.fullmatch(cell):
        with suppress(ValueError):
            cell = to_cell(datetime.fromisoformat(cell))
    # A time of day comes as one on the day before the spreadsheet's first.
    cell = "24:00:00" if cell == "1900-01-01 00:00:00" else cell.removeprefix("1899-12-31 ")
    cell = " ".join(cell.split())
    return '"' + cell.replace('"', '""') + '"' if "," in cell or '"' in cell else cell
