"""The speeds a station a row, whether they are in memory or still in their file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias

import numpy as np
import pandas as pd

from nexica._utils.cluster import Workers
from nexica._utils.threads import split
from nexica._utils.types import Floats, Positions

_VALUES_PER_BLOCK = 2**21
_ROAD_BLOCK_SCALE = 3


class StoredLayer(Protocol):
    """Speeds or flow that stay in a file until they are asked for."""

    def load(self, positions: Positions) -> Floats:
        """Return some stations' values, (n_stations, n_times)."""

    def select(self, positions: Positions) -> "StoredLayer":
        """Return the stored values of some stations."""


@dataclass(frozen=True)
class StoredSlots:
    """Some slots of a stored layer."""

    whole: StoredLayer
    slots: slice

    def load(self, positions: Positions) -> Floats:
        """Return some stations' values, (n_stations, n_times)."""
        return np.ascontiguousarray(self.whole.load(positions)[:, self.slots])

    def select(self, positions: Positions) -> "StoredSlots":
        """Return the stored values of some stations."""
        return replace(self, whole=self.whole.select(positions))


@dataclass(frozen=True, eq=False)
class StoredTable:
    """A stored layer, with the times and the labels that its table will have."""

    layer: StoredLayer
    index: pd.Index
    columns: pd.Index

    @property
    def series(self) -> "StoredSeries":
        """The values, a station a row."""
        return StoredSeries(self.layer, (len(self.columns), len(self.index)))


@dataclass(frozen=True, eq=False)
class StoredSeries:
    """A stored layer that is indexed by station, as an (n_stations, n_times) array is."""

    layer: StoredLayer
    shape: tuple[int, int]

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, stations: int | slice | Positions) -> Floats:
        positions = np.arange(len(self))[stations]
        return self.layer.load(np.ravel(positions)).reshape(*np.shape(positions), self.shape[1])


Series: TypeAlias = Floats | StoredSeries


def gather(series: Series, get_stations: Callable[[], Positions]) -> tuple[Floats, Positions]:
    """Return an array with the rows of some distinct stations, and each station's row in it or -1.

    What is in memory is given whole, with no copy and no need to know the stations.
    """
    if isinstance(series, np.ndarray):
        return series, np.arange(len(series), dtype=np.int64)
    stations, row_of = get_stations(), np.full(len(series), -1, np.int64)
    row_of[stations] = np.arange(len(stations))
    return series[stations], row_of


def station_blocks(series: Series, n_threads: int = 1, *, scale: int = 1) -> list[slice]:
    """Cut the stations into blocks that share out evenly. At `scale` 1 they stay in the cache."""
    n_stations, n_times = series.shape
    n_rounds = -(-n_stations * n_times // (scale * _VALUES_PER_BLOCK * n_threads))
    return split(n_stations, -(-n_stations // max(n_rounds * n_threads, 1)))


def road_blocks(series: Series, order: Positions, n_threads: int) -> list[Positions]:
    """Cut stations in driving `order` into blocks, long enough to hold most of their neighbours."""
    blocks = station_blocks(series, n_threads, scale=_ROAD_BLOCK_SCALE)
    # In the order of the columns, a worker is offered the stations that it has already read.
    return sorted((order[block].astype(np.int64) for block in blocks), key=np.min)


def workers_for(series: Series, workers: Workers) -> Workers:
    """Return who should work on some speeds. A cluster can read a file, but not this memory."""
    return workers.local if isinstance(series, np.ndarray) else workers
