"""Columns of a converted file that stay on disk, and are loaded a few at a time."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from nexica._utils.memory import memory_limit, require_memory
from nexica._utils.progress import track
from nexica._utils.threads import map_blocks, split
from nexica._utils.types import Floats, Positions
from nexica.errors import InputError
from nexica.io.formats.parquet import open_parquet, reading_parquet

_CELLS_A_BLOCK = 2**22
_MOST_THREADS = 8
# An analysis reads each column several times. It keeps the first ones, up to the lesser of these.
_MOST_BYTES_KEPT, _SHARE_OF_MEMORY_KEPT = 3 * 2**29, 1 / 8

Stamp = tuple[int, int]


def stamp_of(path: Path) -> Stamp:
    """Return what changes when a file does."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


class ColumnFile:
    """A Parquet file of float32 columns. It is open only during a read, and so may be replaced.

    If it `keeps` columns, it decodes as many as fit only once.
    """

    def __init__(
        self, path: Path, stamp: Stamp, footer: Any = None, *, keeps: bool = False
    ) -> None:
        self.path, self._stamp, self._footer = path, stamp, footer
        share = _SHARE_OF_MEMORY_KEPT * (memory_limit() or np.inf)
        self._room = min(_MOST_BYTES_KEPT, share) if keeps else 0
        self._kept: dict[str, Floats] = {}
        self._free_rows: Iterator[Floats] | None = None
        self._lock = Lock()
        # To make a reader of thousands of columns takes longer than to read a block of them.
        self._idle_readers: list[tuple[Any, _Handle]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return _file_of_process, (self.path, self._stamp)

    def check(self) -> None:
        """Raise unless the file is still the one that was read."""
        if not self.path.exists() or stamp_of(self.path) != self._stamp:
            raise InputError(
                f"{self.path} has changed since it was read, or this process cannot see it, and a "
                "part that was left in it is needed now. Read it again. A cluster's workers must "
                "see it at the same path."
            )

    def fill(self, names: Sequence[str], out: Floats) -> None:
        """Copy each named column to its row of `out`."""
        with self._reader() as reader:
            for name, row in zip(names, out, strict=True):
                if name in self._kept:
                    row[:] = self._kept[name]
                else:
                    row[:] = reader.read([name], use_threads=False)[name].to_numpy()
                    self._keep(name, row)

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        with reading_parquet(self.path), self.path.open("rb", buffering=0) as file:
            try:
                reader, handle = self._idle_readers.pop()
                handle.file = file
            except IndexError:
                handle = _Handle(file)
                reader = open_parquet(handle, self._footer)
                self._footer = reader.metadata
            yield reader
            self._idle_readers.append((reader, handle))

    def _keep(self, name: str, column: Floats) -> None:
        with self._lock:
            if self._free_rows is None:  # one allocation, which takes memory only as it is filled
                n_rows = min(int(self._room // column.nbytes), self._footer.num_columns)
                self._free_rows = iter(np.empty((n_rows, len(column)), np.float32))
            row = next(self._free_rows, None)
        if row is not None:
            row[:] = column
            self._kept[name] = row


@lru_cache(1)
def _file_of_process(path: Path, stamp: Stamp) -> ColumnFile:
    """Let the tasks that a worker is sent share what the earlier ones have read."""
    return ColumnFile(path, stamp, keeps=True)


class _Handle(io.RawIOBase):
    """What a reader keeps in place of a file, so that the file can be closed and opened again."""

    def __init__(self, file: io.FileIO) -> None:
        self.file = file

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.file.tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        return self.file.seek(offset, whence)

    def read(self, size: int = -1, /) -> bytes:
        return self.file.read(size)


@dataclass(frozen=True)
class StoredColumns:
    """One column a station, each of `n_times` values."""

    file: ColumnFile
    names: tuple[str, ...]
    n_times: int
    n_threads: int

    def select(self, positions: Positions) -> "StoredColumns":
        """Return the columns of some stations."""
        return replace(self, names=tuple(self.names[position] for position in positions))

    def load(self, positions: Positions, progress: bool = False) -> Floats:
        """Return some stations' values, (n_stations, n_times)."""
        self.file.check()
        n_bytes = 4 * len(positions) * self.n_times
        require_memory(n_bytes, str(self.file.path), "Convert fewer dates or roads.")
        out = np.empty((len(positions), self.n_times), np.float32)
        names = self.select(positions).names
        blocks = split(len(positions), _CELLS_A_BLOCK // self.n_times)
        done = map_blocks(
            lambda block: self.file.fill(names[block], out[block]),
            blocks,
            # Whoever asks for a part is likely to be one of several threads already.
            min(self.n_threads, _MOST_THREADS) if len(names) == len(self.names) else 1,
        )
        for _ in track(done, "Loading", total=len(blocks), show=progress):
            pass
        return out
