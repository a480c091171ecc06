"""Tells a file's format from its first bytes, never from its name, and opens its tables."""

import os
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import IO, TypeAlias

import pandas as pd

from nexica.errors import InputError
from nexica.io.files.search import RESULT_SUFFIX, Paths, find_files, is_pems_download, zip_format
from nexica.io.files.streams import (
    SAVE_AS_TABLE,
    ZIP_MAGIC,
    File,
    Stream,
    UnknownLayout,
    check_size_in_memory,
    check_unpacked_size,
    damaged,
)
from nexica.io.formats import hdf5, numpy_files, parquet
from nexica.io.formats.columnar import FrameTable
from nexica.io.formats.table import Table
from nexica.io.formats.text import TextTable, in_blocks
from nexica.io.formats.workbook import OLD_EXCEL_MAGIC, check_sheet_sizes, workbook_tables
from nexica.io.options import Options
from nexica.traffic.quality import QualityLog

Tick: TypeAlias = Callable[[int], None]

# A shorter file is read in one piece, and is not opened again.
_SMALL_FILE_BYTES = 2**17
_PICKLE_MAGIC = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))
# By where their first bytes stand, and what those are.
_OTHER_ARCHIVES = {
    (257, b"ustar"): "a tar archive",
    (0, b"7z\xbc\xaf"): "a 7z archive",
    (0, b"Rar!"): "a RAR archive",
    (0, b"\x28\xb5\x2f\xfd"): "a Zstandard archive",
    (0, b"\x04\x22\x4d\x18"): "an LZ4 archive",
}
_OTHER_FORMATS = {
    (0, b"MATLAB "): "a MATLAB file",
    (0, b"SQLite format 3"): "an SQLite database or a GeoPackage",
    (8, b"DUCK"): "a DuckDB database",
    (4, b"Standard Jet DB"): "an Access database",
    (4, b"Standard ACE DB"): "an Access database",
    (0, b"ARROW1"): "a Feather (Arrow) file",
    (0, b"FEA1"): "a Feather (Arrow) file",
    (0, b"Obj\x01"): "an Avro file",
    (0, b"ORC\n"): "an ORC file",
    (0, b"CDF\x01"): "a NetCDF file",
    (0, b"CDF\x02"): "a NetCDF file",
    (0, b"RDX2\n"): "an R data file",
    (0, b"RDX3\n"): "an R data file",
    (0, b"X\n\0\0\0"): "an R data file",
    (0, b"<stata_dta>"): "a Stata file",
    (0, b"$FL2"): "an SPSS file",
    (12, b"\xc2\xea\x81\x60"): "a SAS file",
    (0, b"\0\0\x27\x0a"): "a shapefile",
    (0, b"%PDF-"): "a PDF document",
    (0, b"\x89PNG"): "a PNG image",
    (0, b"\xff\xd8\xff"): "a JPEG image",
}


@contextmanager
def open_tables(
    file: File, options: Options, log: QualityLog, tick: Tick = lambda n_bytes: None
) -> Iterator[list[Table]]:
    """Yield the tables in a file. `tick` hears how many stored bytes of text have been read."""
    with file.open() as stream, ExitStack() as opened:

        def read_blocks() -> Generator[bytes, None, None]:
            with file.open() as text:
                while block := text.read():
                    tick(text.n_stored_bytes)
                    yield block

        start = stream.read(_SMALL_FILE_BYTES)
        tables = _binary_tables(file, start, stream, options, log)
        if tables is None:
            _refuse_others(file, start)

            def blocks() -> Iterator[bytes]:
                # Windows cannot delete a file that an abandoned reader still holds open.
                return opened.enter_context(closing(read_blocks()))

            is_whole = len(start) < _SMALL_FILE_BYTES
            tables = [
                TextTable(str(file), file.name.stem, in_blocks(start) if is_whole else blocks)
            ]
        for table in tables:
            table.folders, table.is_named = file.folders, file.is_named
        yield tables


def _binary_tables(
    file: File, start: bytes, stream: Stream, options: Options, log: QualityLog
) -> list[Table] | None:
    if file.name.suffix == RESULT_SUFFIX:
        raise UnknownLayout(
            f"{file} is a saved result, not data. Open it with nexica report or nexica.load."
        )
    if start.startswith(parquet.MAGIC):
        return [parquet.ParquetTable(file, stream.seekable())]
    if start.startswith(hdf5.MAGIC):
        return hdf5.hdf5_tables(file, stream.seekable())
    if start.startswith(OLD_EXCEL_MAGIC):
        return workbook_tables(file, stream.seekable(), options.threads_a_file)
    if start.startswith(ZIP_MAGIC):
        return _zipped_tables(file, stream.seekable(), options, log)
    if start.startswith(numpy_files.MAGIC):
        content = stream.seekable()
        n_bytes = content.seek(0, os.SEEK_END)
        content.seek(0)
        array = numpy_files.load_array(file, content, n_bytes)
        return [numpy_files.array_table(file, array, options, log)]
    return None


def tables_in(inputs: Paths | pd.DataFrame) -> Iterator[tuple[Table, bool]]:
    """Yield each table of some inputs, and whether it is all of a file that the user named."""
    if isinstance(inputs, pd.DataFrame):
        yield FrameTable("The table", "table", inputs), True
        return
    log = QualityLog()
    for file in find_files(inputs, log):
        try:
            with open_tables(file, Options(), log) as tables:
                for table in tables:
                    yield table, file.is_named and len(tables) == 1
        except UnknownLayout:
            if file.is_named or is_pems_download(file):
                raise


def _zipped_tables(
    file: File, content: IO[bytes], options: Options, log: QualityLog
) -> list[Table]:
    try:
        archive = zipfile.ZipFile(content)
        kind = zip_format(archive.infolist())
        if kind is None:
            raise InputError(f"{file} is an archive within archives. Unpack it first.")
        n_bytes = sum(member.file_size for member in archive.infolist())
        check_unpacked_size(file, n_bytes)
        check_size_in_memory(file, n_bytes)
        if kind == "arrays":
            array = numpy_files.load_from_archive(file, archive, options)
            return [numpy_files.array_table(file, array, options, log)]
        check_sheet_sizes(file, archive)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise damaged(file, error) from None
    content.seek(0)
    return workbook_tables(file, content, options.threads_a_file)


def _refuse_others(file: File, start: bytes) -> None:
    if start.startswith(_PICKLE_MAGIC) or file.name.suffix.lower() in (".pkl", ".pickle"):
        raise UnknownLayout(
            f"{file} is a pickle, which nexica never loads, since a pickle can run any code. "
            + SAVE_AS_TABLE
        )
    for (offset, magic), kind in _OTHER_ARCHIVES.items():
        if start.startswith(magic, offset):
            raise UnknownLayout(f"{file} is {kind}. Unpack it, and give the folder.")
    for (offset, magic), kind in _OTHER_FORMATS.items():
        if start.startswith(magic, offset):
            raise UnknownLayout(f"{file} is {kind}, which nexica does not read. {SAVE_AS_TABLE}")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{file} is a Git LFS pointer, not the data. Run git lfs pull.")
