"""Slowdowns as runs of slots, each with its delay."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import tracing
from nexica.core.bits import Bits, list_slots
from nexica.traffic.volumes import VEHICLE_HOURS, Volumes, one_mph


@dataclass(frozen=True, eq=False)
class SlowRuns:
    """The slowdowns of all stations, end to end: by station, then by time.

    Attributes
    ----------
    offsets : ndarray of shape (n_stations + 1,)
        Where each station's slowdowns start, and then the total.
    start, stop : ndarray of shape (n_slowdowns,)
        The first slow slot, and the slot after the last.
    crossing : ndarray of shape (n_slowdowns,)
        How far into the step before `start` the speed crossed the threshold, from 0 to 1, by
        linear interpolation. It orders slowdowns that start in the same slot.
    n_slow, delay : ndarray of shape (n_slowdowns,)
        The slots that were seen to be slow, and what they cost.
    """

    offsets: NDArray[np.int64]
    start: NDArray[np.int32]
    stop: NDArray[np.int32]
    crossing: NDArray[np.float32]
    n_slow: NDArray[np.int32]
    delay: NDArray[np.float64]

    @property
    def sizes(self) -> NDArray[np.int64]:
        """The number of slowdowns at each station."""
        return np.diff(self.offsets)

    def stations(self) -> NDArray[np.int32]:
        """Return the station of each slowdown."""
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), self.sizes)

    def in_unit_of(self, volumes: Volumes) -> "SlowRuns":
        """Return the runs of `list_slow_runs` with their delay in the best unit that is known."""
        if volumes.unit == VEHICLE_HOURS and volumes.miles is not None:
            lengths = np.repeat(volumes.miles * one_mph(volumes.readings), self.sizes)
            return replace(self, delay=self.delay * lengths)
        return replace(self, delay=self.n_slow * np.float64(volumes.readings.grid.step_minutes))

    def __len__(self) -> int:
        return len(self.start)


def list_slow_runs(
    speeds: NDArray[np.float32],
    usual: NDArray[np.float64],
    slow: Bits,
    alpha: float,
    *,
    max_gap: int,
    flow: NDArray[np.float32] | None = None,
    min_speed: float = 1.0,
) -> SlowRuns:
    """List the runs of `slow` slots, those where ``speed < (1 - alpha) * usual``.

    Each array has a row a station, and `usual` repeats as often as needed. A run goes on over up to
    `max_gap` missing speeds. Its delay is the sum of ``flow * (1 / speed - 1 / usual)``, where no
    speed counts as less than `min_speed`, or 0 without `flow`.
    """
    slow_offsets, slots = list_slots(slow, 1)
    offsets, spans = np.zeros_like(slow_offsets), np.empty((3, len(slots)), np.int32)
    crossing, delay = np.empty(len(slots), np.float32), np.empty(len(slots))
    tracing.list_slowdowns(
        np.ascontiguousarray(speeds),
        np.ascontiguousarray(usual),
        1 - alpha,
        slow_offsets,
        slots,
        max_gap,
        None if flow is None else np.ascontiguousarray(flow),
        min_speed,
        offsets,
        spans,
        crossing,
        delay,
    )
    found = slice(offsets[-1])
    start, stop, n_slow = spans[:, found].copy()
    return SlowRuns(offsets, start, stop, crossing[found].copy(), n_slow, delay[found].copy())
