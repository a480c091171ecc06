"""What one quick pass over all the speeds tells, which several stages need."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._utils.cluster import ONE_THREAD, Workers
from nexica._utils.joining import join_fields
from nexica._utils.threads import split
from nexica._utils.types import Floats, Positions
from nexica.traffic.free_flow import free_flow_of, sample_slots
from nexica.traffic.series import Series, station_blocks, workers_for

_VALUES_IN_CACHE = 2**19


@dataclass(frozen=True, eq=False)
class Overview:
    """The speeds in brief.

    Attributes
    ----------
    n_observed : ndarray of shape (n_times,)
        The stations that have a speed in each slot.
    thinned : ndarray of shape (n_stations, n)
        The `sample_slots` of the speeds.
    free_flow : ndarray of shape (n_stations,)
        NaN for a station that has no speed among those.
    extremes : ndarray
        Among them are the lowest and the highest speed. Empty for speeds in memory.
    """

    n_observed: Positions
    thinned: Floats
    free_flow: Floats
    extremes: Floats

    @classmethod
    def of(cls, series: Series, workers: Workers = ONE_THREAD) -> "Overview":
        """Look over the speeds."""
        blocks = station_blocks(series, workers.n_threads)
        n_observed = np.full(series.shape[1], len(series), np.intp)

        def count(part: _Part) -> tuple[Floats, ...]:
            n_observed[:] -= part.n_missing
            return part[1:]

        parts = workers_for(series, workers).map(_look_over, series, blocks)
        return cls(n_observed, *join_fields(map(count, parts), len(blocks)))


class _Part(NamedTuple):
    n_missing: NDArray[np.integer]
    thinned: Floats
    free_flow: Floats
    extremes: Floats


def _look_over(series: Series, stations: slice) -> _Part:
    speeds, extremes = series[stations], []
    # Bytes add up several times as fast as wider numbers.
    n_missing = np.zeros(speeds.shape[1], np.min_scalar_type(len(speeds)))
    for rows in split(len(speeds), _VALUES_IN_CACHE // speeds.shape[1]):
        n_missing += np.isnan(speeds[rows]).view(np.uint8).sum(axis=0, dtype=n_missing.dtype)
    if not isinstance(series, np.ndarray):
        extremes = [np.fmin.reduce(speeds, None), np.fmax.reduce(speeds, None)]
    thinned = np.ascontiguousarray(sample_slots(speeds))
    return _Part(n_missing, thinned, free_flow_of(thinned)[:, 0], np.array(extremes, np.float32))
