"""Tells a file's format from its first bytes, never from its name, and opens its tables."""

import os
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import IO, TypeAlias

import pandas as pd

from nexica.errors import InputError
from nexica.io.files.search import RESULT_SUFFIX, Paths, find_files, must_be_data, zip_format
from nexica.io.files.streams import (
    ZIP_MAGIC,
    File,
    UnknownLayout,
    check_size_in_memory,
    check_unpacked_size,
    damaged,
)
from nexica.io.formats import hdf5, numpy_files, parquet
from nexica.io.formats.columnar import FrameTable
from nexica.io.formats.table import Table
from nexica.io.formats.text import TextTable
from nexica.io.formats.workbook import OLD_EXCEL_MAGIC, check_sheet_sizes, workbook_tables
from nexica.io.options import Options
from nexica.traffic.quality import QualityLog

Tick: TypeAlias = Callable[[int], None]

_PICKLE_MAGIC = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))
_OTHER_ARCHIVES = {(257, b"ustar"): "tar", (0, b"7z\xbc\xaf"): "7z", (0, b"Rar!"): "RAR"}
_OTHER_ARCHIVES[0, b"\x28\xb5\x2f\xfd"] = "Zstandard"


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

        start = stream.read(512)
        if file.name.suffix == RESULT_SUFFIX:
            raise UnknownLayout(
                f"{file} is a saved result, not data. Open it with nexica report or nexica.load."
            )
        if start.startswith(parquet.MAGIC):
            yield [parquet.ParquetTable(file, stream.seekable())]
        elif start.startswith(hdf5.MAGIC):
            yield hdf5.hdf5_tables(file, stream.seekable())
        elif start.startswith(OLD_EXCEL_MAGIC):
            yield workbook_tables(file, stream.seekable())
        elif start.startswith(ZIP_MAGIC):
            yield _zipped_tables(file, stream.seekable(), options, log)
        elif start.startswith(numpy_files.MAGIC):
            content = stream.seekable()
            n_bytes = content.seek(0, os.SEEK_END)
            content.seek(0)
            yield [
                numpy_files.array_table(
                    file, numpy_files.load_array(file, content, n_bytes), options, log
                )
            ]
        else:
            _refuse_others(file, start)
            # Windows cannot delete a file that an abandoned reader still holds open.
            blocks = lambda: opened.enter_context(closing(read_blocks()))  # noqa: E731
            yield [TextTable(str(file), file.name.stem, blocks)]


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
            if must_be_data(file):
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
    return workbook_tables(file, content)


def _refuse_others(file: File, start: bytes) -> None:
    if start.startswith(_PICKLE_MAGIC) or file.name.suffix.lower() in (".pkl", ".pickle"):
        raise UnknownLayout(
            f"{file} is a pickle, which nexica never loads, since a pickle can run any code. "
            "Save the table as Parquet or CSV."
        )
    for (offset, magic), kind in _OTHER_ARCHIVES.items():
        if start.startswith(magic, offset):
            raise InputError(f"{file} is a {kind} archive. Unpack it, and give the folder.")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{file} is a Git LFS pointer, not the data. Run git lfs pull.")
