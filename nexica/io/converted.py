"""The file that ``nexica convert`` writes: plain Parquet, with what we know in its metadata.

It has a column of times, a column of speeds a station, and then a column "flow:STATION" for each
if there is flow. The metadata under the key "nexica" are JSON.
"""

import io
import json
import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from nexica._utils.atomic import atomic_path
from nexica._utils.cluster import Workers
from nexica._utils.json_values import to_json_value
from nexica.errors import InputError
from nexica.io.files.part import IN_UTC, ReaderState
from nexica.io.files.streams import File, damaged
from nexica.io.formats.parquet import MAGIC, ParquetTable, open_parquet, reading_parquet
from nexica.io.formats.table import Table
from nexica.io.layouts.wide import read_time_indexed
from nexica.io.options import Options
from nexica.io.stored_columns import ColumnFile, StoredColumns, stamp_of
from nexica.traffic.gridding.chunks import Chunk
from nexica.traffic.gridding.frames import FLOW_PREFIX
from nexica.traffic.quality import QualityLog
from nexica.traffic.readings import UNITS, Readings, as_table
from nexica.traffic.series import StoredTable
from nexica.traffic.stations import as_stations

FORMAT_VERSION = 1
SET_ASIDE = "converted earlier, and found beside other files of speeds"

_KEY = b"nexica"
_TIME = "timestamp"
_MOST_CELLS_LOADED = 2**25


@dataclass(frozen=True)
class Facts:
    """What a converted file knows beside its numbers."""

    labels: list[Hashable]
    completeness: list[float]
    n_reporting: int
    n_speeds: list[int]
    units: str
    stations: pd.DataFrame | None
    quality: pd.DataFrame
    dropped: pd.DataFrame | None


def write_converted(readings: Readings, path: str | os.PathLike[str]) -> None:
    """Write readings so that `read` gives them back. A reader sees the old file or the new."""
    speeds = readings.speeds
    names = [str(label) for label in speeds.columns]
    columns = list(speeds.to_numpy(np.float32).T)
    if (flow := readings.flow) is not None:
        names += [FLOW_PREFIX + name for name in names]
        columns += list(flow.to_numpy(np.float32).T)
    no_columns = pd.DataFrame(index=speeds.index.rename(_TIME), columns=pd.Index([], dtype=str))
    times = pa.Table.from_pandas(no_columns, preserve_index=True)
    metadata = {
        **times.schema.metadata,
        _KEY: json.dumps(_describe(readings), default=to_json_value),
    }
    table = pa.table([times[_TIME], *columns], [_TIME, *names], metadata=metadata)
    with atomic_path(path) as scratch, _Interruptible(scratch, "w") as sink:
        # With more row groups, the footer of a state's file would take gigabytes to load.
        pq.write_table(table, sink, len(speeds), write_statistics=[_TIME], write_page_checksum=True)


class _Interruptible(io.FileIO):
    """Runs a line of Python at each write, which lets Ctrl-C into one long call of pyarrow."""

    def write(self, data: Any, /) -> int:
        rest = memoryview(data)
        while rest:
            rest = rest[super().write(rest) :]
        return len(data)


def load_converted(
    file: File, workers: Workers, *, preload: bool, progress: bool
) -> Readings | None:
    """Return the readings of a converted file on disk as they were written; else None.

    A large file's flow stays in it, and without `preload` its speeds too.
    """
    with file.open() as stream:
        if not stream.is_on_disk or stream.read(len(MAGIC)) != MAGIC:
            return None
    with reading_parquet(file), open_parquet(file.path) as opened:
        schema, footer = opened.schema_arrow, opened.metadata
        facts = _read_facts(str(file), schema.metadata or {}, schema.names, footer.num_rows)
        if facts is None:
            return None
        index = pd.DatetimeIndex(opened.read([_TIME])[_TIME].to_numpy(), name=_TIME)
    labels = pd.Index(facts.labels)
    names = tuple(map(str, facts.labels))
    is_large = len(index) * len(labels) > _MOST_CELLS_LOADED
    stays = is_large and not preload
    # With a cluster it is the workers that read, and that keep what they have read.
    keeps = stays and workers.client is None
    source = ColumnFile(file.path.resolve(), stamp_of(file.path), footer, keeps=keeps)
    stored = StoredColumns(source, names, len(index), workers.n_threads)
    everything = np.arange(len(labels))
    flow: Any = None
    if len(schema) > 1 + len(labels):
        flow = replace(stored, names=tuple(FLOW_PREFIX + name for name in names))
        if not is_large:
            flow = as_table(flow.load(everything), index, labels)
    speeds: Any = StoredTable(stored, index, labels)
    if not stays:
        speeds = as_table(stored.load(everything, progress), index, labels)
    completeness = pd.Series(facts.completeness, labels, np.float64, "completeness")
    return Readings(
        speeds, flow, facts.stations, facts.quality, completeness, facts.units, facts.dropped
    )


def is_converted(path: Path) -> bool:
    """Return whether a file is one that `write_converted` wrote."""
    try:
        return _KEY in (pq.read_schema(path).metadata or {})
    except (pa.ArrowException, OSError):
        return False


def check_options_apply(name: str, quality: pd.DataFrame, options: Options) -> None:
    """Refuse the options that only the original files could honour."""
    is_in_utc = options.timezone is not None and (quality["reason"] == IN_UTC).any()
    if options.lane_types or is_in_utc:
        raise InputError(
            f"{name} is already converted, so its {'times' if is_in_utc else 'lane types'} cannot "
            "be chosen again. Leave that option out, or convert the original files with it."
        )


def stored_facts(table: Table) -> Facts | None:
    """Return the facts of a table that is a converted file."""
    if not isinstance(table, ParquetTable):
        return None
    return _read_facts(table.name, table.metadata, table.head[0].cells, table.n_rows)


def read_converted_table(table: Table, facts: Facts, state: ReaderState) -> None:
    """Add a converted file to other files, or some of its dates or stations."""
    part = state.part
    part.log.extend(QualityLog(facts.quality))
    part.units.add(facts.units)
    part.is_converted = True
    names = [str(label) for label in facts.labels]
    for name, label in zip(names, facts.labels, strict=True):
        state.note_original(name, label)
    if facts.stations is not None:
        part.stations.append(facts.stations.assign(station=names, source=table.name))
    # Only each station's mean share observed is kept, so each of its speeds gets an equal part.
    credit = np.array(facts.completeness) * facts.n_reporting
    shares = pd.Series(np.minimum(credit / np.maximum(facts.n_speeds, 1), 1), names, np.float32)

    def with_shares(chunk: Chunk) -> Chunk:
        observed = np.repeat(shares[chunk.labels].to_numpy()[:, None], chunk.times.size, axis=1)
        return state.keep(replace(chunk, layers={**chunk.layers, "observed": observed}))

    read_time_indexed(table, replace(state, keep=with_shares))


class _Columns(StoredColumns):
    """Opens a pickle of release 0.1.0 whose flow was left in its file."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "file" not in state:
            file, n_times = ColumnFile(state["path"], state["stamp"]), state["footer"].num_rows
            state = vars(StoredColumns(file, state["names"], n_times, state["n_threads"]))
        vars(self).update(state)


def _describe(readings: Readings) -> dict[str, Any]:
    def by_column(table: pd.DataFrame) -> Any:
        return table.astype(object).where(table.notna(), None).to_dict("list")

    is_reporting = np.zeros(len(readings.speeds), bool)
    n_speeds = []
    for row in readings.speeds.to_numpy().T:
        is_present = ~np.isnan(row)
        is_reporting |= is_present
        n_speeds.append(np.count_nonzero(is_present))
    return {
        "version": FORMAT_VERSION,
        "n_times": len(readings.speeds),
        "n_reporting": np.count_nonzero(is_reporting),
        "n_speeds": n_speeds,
        "labels": readings.speeds.columns.tolist(),
        "completeness": readings.completeness.tolist(),
        "units": readings.units,
        "stations": None if readings.stations is None else by_column(readings.stations),
        "dropped": None if readings.dropped is None else by_column(readings.dropped),
        "quality": by_column(readings.quality),
    }


def _read_facts(
    name: str, metadata: dict[bytes, bytes], columns: Sequence[str], n_rows: int
) -> Facts | None:
    """Return the facts, unless there are none or some other program has since cut the table."""
    if _KEY not in metadata:
        return None
    try:
        stored = json.loads(metadata[_KEY])
        if stored["version"] > FORMAT_VERSION:
            raise InputError(
                f"{name} has format version {stored['version']}, and this nexica reads up to "
                f"{FORMAT_VERSION}. Upgrade nexica, or convert the original files again."
            )
        names = [_TIME, *map(str, stored["labels"])]
        flows = [FLOW_PREFIX + name for name in names[1:]]
        if list(columns) not in (names, names + flows) or n_rows != stored["n_times"]:
            return None
        if stored["units"] not in UNITS or len(stored["completeness"]) != len(flows):
            raise ValueError("its metadata do not fit its columns")
        stations, dropped = (
            table and as_stations(pd.DataFrame(table))
            for table in (stored["stations"], stored.get("dropped"))
        )
        quality = QualityLog(pd.DataFrame(stored["quality"], dtype=object)).to_frame()
        return Facts(
            stored["labels"],
            stored["completeness"],
            stored["n_reporting"],
            stored["n_speeds"],
            stored["units"],
            stations,
            quality,
            dropped,
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(name, error) from None
