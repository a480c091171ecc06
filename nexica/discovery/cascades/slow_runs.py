"""Slowdowns as runs of slots, each with its delay."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import tracing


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
    delay : ndarray of shape (n_slowdowns,)
    """

    offsets: NDArray[np.int64]
    start: NDArray[np.int32]
    stop: NDArray[np.int32]
    crossing: NDArray[np.float32]
    delay: NDArray[np.float64]

    @classmethod
    def concatenate(cls, parts: Sequence["SlowRuns"]) -> "SlowRuns":
        """Join the slowdowns of consecutive groups of stations."""
        return cls(
            np.cumsum(np.concatenate([[0], *(part.sizes for part in parts)]), dtype=np.int64),
            np.concatenate([part.start for part in parts]),
            np.concatenate([part.stop for part in parts]),
            np.concatenate([part.crossing for part in parts]),
            np.concatenate([part.delay for part in parts]),
        )

    @property
    def sizes(self) -> NDArray[np.int64]:
        """The number of slowdowns at each station."""
        return np.diff(self.offsets)

    def stations(self) -> NDArray[np.int32]:
        """Return the station of each slowdown."""
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), self.sizes)

    def rows_of(self, station: int) -> slice:
        """Return where one station's slowdowns lie."""
        return slice(self.offsets[station], self.offsets[station + 1])

    def __len__(self) -> int:
        return len(self.start)


def list_slow_runs(
    speeds: NDArray[np.float32],
    usual: NDArray[np.float64],
    alpha: float,
    *,
    max_gap: int,
    flow: NDArray[np.float32] | None = None,
    typical_flow: float = 0.0,
    min_speed: float = 1.0,
) -> SlowRuns:
    """List one station's runs of slots where ``speed < (1 - alpha) * usual``.

    `usual` repeats as often as needed. A run goes on over up to `max_gap` missing speeds. Without
    `flow` its delay is the number of slow slots. With it, the delay is the sum of
    ``flow * (1 / speed - 1 / usual)``, where `typical_flow` stands in for a missing flow and no
    speed counts as less than `min_speed`.
    """
    bounds = np.empty((len(speeds) // 2 + 1, 2), np.int32)
    measures = np.empty(bounds.shape)
    n = tracing.list_slowdowns(
        np.ascontiguousarray(speeds),
        np.ascontiguousarray(usual),
        1 - alpha,
        max_gap,
        np.empty(0, np.float32) if flow is None else np.ascontiguousarray(flow),
        typical_flow,
        min_speed,
        bounds,
        measures,
    )
    return SlowRuns(
        np.array([0, n], np.int64),
        bounds[:n, 0].copy(),
        bounds[:n, 1].copy(),
        measures[:n, 0].astype(np.float32),
        measures[:n, 1].copy(),
    )
