"""A forest of slowdowns, in which each one's parent is the slowdown that caused it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import tracing
from nexica._utils.threads import run_blocks, split
from nexica.discovery.cascades.slow_runs import SlowRuns

_SLOWDOWNS_PER_BLOCK = 2**15


class Trees(NamedTuple):
    """The `tree` of each slowdown, and then an entry a tree.

    `first` is its slowdown with no parent, `head` the station where it began and `end` the slot
    after its last. `reach` counts its stations other than the head, and `delay` is theirs.
    """

    tree: NDArray[np.int32]
    first: NDArray[np.intp]
    head: NDArray[np.int32]
    end: NDArray[np.int32]
    reach: NDArray[np.int32]
    delay: NDArray[np.float64]


class Forest:
    """Slowdowns and their parents. At first each is an orphan, with a `parent` of -1."""

    def __init__(self, runs: SlowRuns, n_threads: int = 1) -> None:
        self.parent = np.full(len(runs), -1, np.int32)
        self._head = runs.stations()
        self._runs = runs
        self._n_threads = n_threads
        n_stations = len(runs.sizes)
        self._blocks = split(n_stations, _SLOWDOWNS_PER_BLOCK * n_stations // (len(runs) + 1))

    def adopt(
        self,
        cause: NDArray[np.int64],
        effect: NDArray[np.int64],
        slack: NDArray[np.float32],
        triggers: NDArray[np.float32],
        floor: NDArray[np.float32],
        *,
        grace: int,
    ) -> None:
        """Give each orphan the parent with the highest trigger, if that is over its `floor`.

        Links from `cause` to `effect` are sorted by effect, and have the `slack`, `triggers` and
        `grace` of `noisy_or.Candidates`. `floor` has an entry a station.
        """
        runs = self._runs
        best = np.repeat(floor, runs.sizes)
        best[self.parent >= 0] = np.inf

        def offer(stations: slice) -> None:
            candidates = slice(*effect.searchsorted([stations.start, stations.stop]))
            tracing.choose_parents(
                runs.offsets,
                runs.start,
                runs.stop,
                runs.crossing,
                cause[candidates],
                effect[candidates],
                slack[candidates],
                triggers[candidates],
                grace,
                best,
                self.parent,
            )

        run_blocks(offer, self._blocks, self._n_threads)

    def follow_queues(
        self,
        speeds: NDArray[np.float32],
        free_flow: NDArray[np.float32],
        behind: NDArray[np.int64],
        ahead: NDArray[np.int64],
        is_proven: NDArray[np.bool_],
        *,
        queued: float,
        recovery: float,
    ) -> None:
        """Walk from each orphan to the head of the queue that it joined, if it joined one.

        The walk takes the first step from `behind` (sorted) to `ahead` that leads to a station
        whose speed, as a share of free flow, is under `queued` and less than `recovery` over the
        last one's. Failing that it takes the station's first step if no speed is known there.
        A slowdown that it meets becomes the parent. Otherwise the last queued station is the head.

        Two slowdowns can overlap by chance. So until the walk has passed a queued station, it
        steps onto a slowdown only where the step `is_proven`.
        """
        runs, series = self._runs, np.ascontiguousarray(speeds.T)
        ahead_offsets = behind.searchsorted(np.arange(len(series) + 1)).astype(np.int64)

        def walk(stations: slice) -> None:
            tracing.follow_queues(
                runs.offsets,
                runs.start,
                runs.stop,
                series,
                free_flow,
                ahead_offsets,
                ahead,
                is_proven.view(np.uint8),
                queued,
                recovery,
                stations.start,
                stations.stop,
                np.full(len(series), -1, np.int32),
                self.parent,
                self._head,
            )

        run_blocks(walk, self._blocks, self._n_threads)

    def trees(self) -> Trees:
        """Total each tree. A loop of parents, all in one slot, is cut at its earliest crossing."""
        runs = self._runs
        root = np.full(len(runs), -1, np.int32)
        tracing.find_roots(runs.crossing, self.parent, root)
        is_root = self.parent < 0
        tree = (np.cumsum(is_root, dtype=np.int32) - np.int32(1))[root]
        first = np.flatnonzero(is_root)
        head = self._head[first]
        reach, end = np.zeros((2, len(first)), np.int32)
        delay, last_station = np.zeros(len(first)), np.full(len(first), -1, np.int32)
        tracing.add_up(
            runs.offsets, runs.stop, runs.delay, tree, head, last_station, reach, end, delay
        )
        return Trees(tree, first, head, end, reach, delay)
