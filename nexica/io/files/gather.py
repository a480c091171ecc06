"""Reads many files into parts, on threads or on a cluster, with progress and a quick stop."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from nexica._utils.cluster import Workers
from nexica._utils.progress import track
from nexica.errors import InputError
from nexica.io.files.bundles import Bundle, bundled, check_one_step
from nexica.io.files.chunk_store import ChunkStore, ScratchError
from nexica.io.files.combine import known_from
from nexica.io.files.part import Known, NeedsStations, Part, Place, ReaderState
from nexica.io.files.search import is_named_as_data, is_pems_download
from nexica.io.files.streams import File, NotSpeeds, UnknownLayout
from nexica.io.formats.columnar import FrameTable
from nexica.io.formats.detect import open_tables
from nexica.io.formats.table import Table
from nexica.io.layouts.recognise import read_table
from nexica.io.options import Options
from nexica.io.parsing.timestamps import DateOrder
from nexica.io.parsing.vocabulary import other_quantity
from nexica.traffic.gridding.chunks import Chunk
from nexica.traffic.gridding.timeline import distinct_times
from nexica.traffic.quality import QualityLog

Source = File | Bundle | pd.DataFrame

_MAX_THREADS = 6  # each holds a batch, and memory must not grow with the machine
_BAR_STEPS = 1000


class Task(NamedTuple):
    """One source to read, with the order to assume for dates that do not show theirs."""

    source: Source
    day_first: bool


class _Meter:
    """How far the threads have come in each file, and which files are still wanted."""

    def __init__(self, n_files: int) -> None:
        self.n_bytes_read = [0] * n_files
        self.n_wanted = n_files

    def tick(self, number: int, n_bytes: int = 0) -> None:
        if number >= self.n_wanted:
            raise CancelledError
        self.n_bytes_read[number] = max(self.n_bytes_read[number], n_bytes)


@dataclass(frozen=True)
class _Job:
    """What every file's reader needs. A cluster's workers share no store or meter with us."""

    options: Options
    known: Known | None
    store: ChunkStore | None = None
    meter: _Meter | None = None


@dataclass(frozen=True)
class Gatherer:
    """Reads sources with one set of options, and puts their chunks on the `store`."""

    options: Options
    workers: Workers
    store: ChunkStore
    progress: bool

    def read(self, tasks: Sequence[Task], known: Known | None) -> list[Part | None]:
        """Return a part for each task, or None where it needs to know the stations first."""
        if not tasks:
            return []
        if self.workers.client is not None and isinstance(tasks[0].source, File):
            results = self.workers.stream(_read, _Job(self.options, known), enumerate(tasks))
            return self._collect(track(results, "Reading", total=len(tasks), show=self.progress))
        meter = _Meter(len(tasks))
        workers = Workers(min(self.workers.n_threads, _MAX_THREADS))
        options = replace(self.options, threads_a_file=max(workers.n_threads // len(tasks), 1))
        results = workers.map(_read, _Job(options, known, self.store, meter), enumerate(tasks))
        sizes = [0 if isinstance(task.source, pd.DataFrame) else task.source.size for task in tasks]
        # This thread only watches, so that it can stop the others in the middle of a large file.
        with ThreadPoolExecutor(1, "nexica") as pool:
            try:
                parts = pool.submit(self._collect, results)
                steps = _steps(parts, lambda: sum(meter.n_bytes_read) / max(sum(sizes), 1))
                for _ in track(steps, "Reading", total=_BAR_STEPS, show=self.progress):
                    pass
                return parts.result()
            finally:
                meter.n_wanted = 0

    def _collect(self, results: Iterator[Part | None]) -> list[Part | None]:
        parts = []
        places: dict[str, Place] = {}
        for part in results:
            if part is not None:
                if self.workers.client is not None:
                    part.chunks = [self.store.keep(chunk) for chunk in part.chunks]
                # Thousands of files describe the same stations, and need not each keep a copy.
                part.places = [_shared(place, places) for place in part.places]
            parts.append(part)
        return parts


def in_bundles(files: Sequence[File], options: Options) -> list[File | Bundle]:
    """Return the files, with those that can be read as one table in bundles."""

    def read_first(file: File) -> Part | None:
        try:
            part = _read(_Job(options, known_from([], QualityLog())), (0, Task(file, False)))
        except (InputError, OSError):
            return None
        # The option settles each file's order by itself, but one date would settle a bundle's.
        has_order = part is not None and part.order != DateOrder()
        return None if has_order and options.day_first is not None else part

    return bundled(files, read_first)


def _shared(place: Place, places: dict[str, Place]) -> Place:
    known = places.setdefault(place.station, place)
    is_same = known[:3] == place[:3] and known.left_out == place.left_out
    return known if is_same else place


def _steps(work: Future[list[Part | None]], share_done: Callable[[], float]) -> Iterator[None]:
    """Yield once for each step of the bar, as the work gets there."""
    n_steps = 0
    while not wait([work], 0.1).done:
        while n_steps < share_done() * _BAR_STEPS - 1:
            n_steps += 1
            yield


def _read(job: _Job, numbered: tuple[int, Task]) -> Part | None:
    number, (source, day_first) = numbered
    name = "The table" if isinstance(source, pd.DataFrame) else str(source)

    def tick(n_bytes: int = 0) -> None:
        if job.meter is not None:
            job.meter.tick(number, n_bytes)

    def keep(chunk: Chunk) -> Chunk:
        tick()
        return chunk if job.store is None else job.store.keep(chunk)

    part = Part(name, order=DateOrder(day_first))
    state = ReaderState(job.options, part, job.known, keep)
    try:
        tick()
        if isinstance(source, File):
            with open_tables(source, job.options, part.log, tick) as tables:
                _read_tables(tables, state)
            tick(source.size)
        elif isinstance(source, Bundle):
            read_table(source.table(part.log), state)
            check_one_step(source, part.chunks)
            tick(source.size)
        else:
            read_table(FrameTable(name, "speed", source), state)
        if job.options.skip_bad_files and part.chunks:
            distinct_times(part.chunks)  # or a mistyped year would be found too late to skip
    except NeedsStations:
        return None
    except ScratchError:
        raise
    except (InputError, OSError) as error:
        part = Part(name)
        if isinstance(source, File) and _is_stray(source, error, job.options):
            part.stray = str(error)
            reason = "not speeds" if isinstance(error, NotSpeeds) else "not in a known layout"
            if _may_be_wanted(source, error):
                part.doubts.append(f"A file is skipped. {error}")
            part.log.add("skipped", reason, 1, "files", detail=name)
        elif job.options.skip_bad_files and not isinstance(source, Bundle):
            part.error = str(error)
        else:
            if job.meter is not None:
                job.meter.n_wanted = min(job.meter.n_wanted, number)
            raise
    return part


def _is_stray(file: File, error: Exception, options: Options) -> bool:
    """Return whether a file that cannot be read just lies among the others."""
    if file.is_named or is_pems_download(file) or not isinstance(error, UnknownLayout):
        return False
    return not (options.skip_bad_files and _may_be_wanted(file, error))


def _may_be_wanted(file: File, error: Exception) -> bool:
    return is_named_as_data(file) and not isinstance(error, NotSpeeds)


def _read_tables(tables: list[Table], state: ReaderState) -> None:
    """Read each sheet that can be. Beside one with data, the others may hold anything."""
    unknown = []
    for table in tables:
        try:
            if len(tables) > 1 and (quantity := other_quantity(table.stem)):
                if quantity == table.stem.lower():
                    raise NotSpeeds(f"{table.name} is named for {quantity}, not for speed.")
                table.is_named = False  # so it is read only if its headings say speed
            read_table(table, state)
        except UnknownLayout as error:
            unknown.append(error)
            state.part.log.add("skipped", "not speeds", 1, "files", detail=table.name)
    if len(unknown) == len(tables):
        raise unknown[0]
