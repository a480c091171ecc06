"""Many small text files under the same header, read as one table.

Telling a file's layout takes longer than scanning a small one. A bundle is only a short cut: if
anything is amiss in one, the files are read again one by one, so that a message names the file.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from nexica._utils.threads import split
from nexica.errors import InputError
from nexica.io.columns.context import folder_quantity, partition, station_in_path
from nexica.io.files.part import Part
from nexica.io.files.streams import File
from nexica.io.formats.text import NO_LAST_LINE_END, TextTable, in_blocks
from nexica.io.parsing.units import units_of
from nexica.io.parsing.vocabulary import other_quantity
from nexica.traffic.gridding.chunks import Chunk
from nexica.traffic.gridding.timeline import ENOUGH_TO_SHOW_A_STEP
from nexica.traffic.quality import QualityLog

_FEWEST_FILES, _LARGEST_FILE, _LARGEST_BUNDLE = 8, 2**18, 2**22
_HEADER = re.compile(rb"[^\0-\x08\r\n]+\r?\n")
_PLAIN_LABEL = re.compile(r"[\w+-]+", re.ASCII)


@dataclass(frozen=True)
class Bundle:
    """Files whose first line is `header`, and the station of each if its path names that."""

    files: tuple[File, ...]
    header: bytes
    stations: tuple[str, ...] | None

    def __str__(self) -> str:
        return f"{self.files[0]} and {len(self.files) - 1:,} more files"

    @property
    def size(self) -> int:
        """The number of bytes."""
        return sum(file.size for file in self.files)

    def table(self, log: QualityLog) -> TextTable:
        """Return all the rows under one header."""
        header = self.header.rstrip(b"\r\n")
        bodies = [file.read_bytes()[len(self.header) :] for file in self.files]
        for number, (file, body) in enumerate(zip(self.files, bodies, strict=True)):
            if body[-1:].isdigit():
                log.add("note", NO_LAST_LINE_END, 1, "files", detail=str(file))
            if not body.strip():
                raise InputError(f"{file} has no rows.")
            bodies[number] = body.replace(b"\r\n", b"\n").rstrip(b"\n") + b"\n"
        if self.stations is not None:
            delimiter = TextTable("", "", in_blocks(self.header + bodies[0])).delimiter
            header += f"{delimiter}station".encode()
            ends = (f"{delimiter}{station}\n".encode() for station in self.stations)
            bodies = [body.replace(b"\n", end) for body, end in zip(bodies, ends, strict=True)]
        units = units_of(self.files[0].name.stem) or ""
        return TextTable(str(self), units, in_blocks(b"".join([header, b"\n", *bodies])))


def bundled(files: Sequence[File], read: Callable[[File], Part | None]) -> list[File | Bundle]:
    """Return the files in their order, with each run of small ones that are alike as bundles.

    `read` reads the first of a run, to learn whether its rows can stand among others.
    """
    if len(files) < _FEWEST_FILES:
        return list(files)
    sources: list[File | Bundle] = []
    for kind, group in groupby(files, _kind):
        run = list(group)
        first = read(run[0]) if kind and len(run) >= _FEWEST_FILES else None
        if kind is None or first is None or not first.is_plain_table or not first.chunks:
            sources += run
            continue
        for some in _cut(run):
            stations = tuple(map(_station_of, some)) if first.has_station_from_path else None
            is_plain = all(map(_PLAIN_LABEL.fullmatch, stations or ()))
            sources += [Bundle(some, kind[0], stations)] if is_plain else some
    return sources


def check_one_step(bundle: Bundle, chunks: Sequence[Chunk]) -> None:
    """Refuse a bundle in which some file may have a longer step than the others."""
    n_alike = ENOUGH_TO_SHOW_A_STEP // 2
    for chunk in chunks:
        speeds = chunk.layers["speed"][np.arange(len(chunk.labels))]
        stations, columns = np.nonzero(~np.isnan(speeds))
        gaps = np.diff(chunk.times[columns])[np.diff(stations) == 0]
        if gaps.size > n_alike:
            n_long = np.cumsum(gaps > gaps.min())
            if (n_long[n_alike:] - n_long[:-n_alike] == n_alike).any():
                raise InputError(f"{bundle} may differ in their steps.")


def _kind(file: File) -> tuple[bytes, str | None] | None:
    """Return what the files of a bundle share: their first line, and any unit in their names."""
    stem = file.name.stem
    if file.members or file.size > _LARGEST_FILE or other_quantity(stem) or partition(file.folders):
        return None
    if folder_quantity(file.folders):
        return None
    try:
        header = _HEADER.match(file.read_bytes(4096))
    except OSError:
        return None
    return (header[0], units_of(stem)) if header else None


def _cut(files: list[File]) -> Iterator[tuple[File, ...]]:
    n_bundles = -(-sum(file.size for file in files) // _LARGEST_BUNDLE)
    return (tuple(files[part]) for part in split(len(files), -(-len(files) // n_bundles)))


def _station_of(file: File) -> str:
    return station_in_path(str(file), file.name.stem, file.folders, is_named=file.is_named)
