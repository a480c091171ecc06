"""A forest of slowdowns, in which each one's parent is the slowdown that caused it."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import tracing
from nexica._utils.cluster import ONE_THREAD, Workers
from nexica._utils.threads import run_blocks, split
from nexica._utils.types import Floats, Positions
from nexica.discovery.cascades.slow_runs import SlowRuns
from nexica.traffic.network.reach import within_reach
from nexica.traffic.series import Series, gather, road_blocks

_SLOWDOWNS_PER_BLOCK = 2**15
_FIRST_STEPS_LOADED = 8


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


class _Walk(NamedTuple):
    """The arguments of `tracing.follow_queues` that all blocks share."""

    offsets: NDArray[np.int64]
    start: NDArray[np.int32]
    stop: NDArray[np.int32]
    is_orphan: NDArray[np.bool_]
    speeds: Series
    free_flow: Floats
    ahead_offsets: NDArray[np.int64]
    ahead: NDArray[np.int64]
    is_proven: NDArray[np.uint8]
    queued: float
    recovery: float


class Forest:
    """Slowdowns and their parents. At first each is an orphan, with a `parent` of -1."""

    def __init__(self, runs: SlowRuns, workers: Workers = ONE_THREAD) -> None:
        self.parent = np.full(len(runs), -1, np.int32)
        self._head = runs.stations()
        self._runs = runs
        self._workers = workers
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

        run_blocks(offer, self._blocks, self._workers.n_threads)

    def follow_queues(
        self,
        speeds: Series,
        order: Positions,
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

        The stations are taken in `order`, which is quickest if it follows the steps.

        Two slowdowns can overlap by chance. So until the walk has passed a queued station, it
        steps onto a slowdown only where the step `is_proven`.
        """
        runs, workers = self._runs, self._workers
        walk = _Walk(
            runs.offsets,
            runs.start,
            runs.stop,
            self.parent < 0,
            speeds,
            free_flow,
            behind.searchsorted(np.arange(len(speeds) + 1)).astype(np.int64),
            ahead,
            is_proven.view(np.uint8),
            queued,
            recovery,
        )
        blocks = road_blocks(speeds, order, workers.n_threads)
        for orphans, parent, head in workers.map(_walk_from, walk, blocks):
            self.parent[orphans], self._head[orphans] = parent, head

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


def _walk_from(
    walk: _Walk, stations: Positions
) -> tuple[Positions, NDArray[np.int32], NDArray[np.int32]]:
    """Return the orphans of some stations, with their parents and heads."""
    firsts, ends = walk.offsets[stations], walk.offsets[stations + 1]
    rows = np.arange((ends - firsts).sum()) + np.repeat(
        ends - np.cumsum(ends - firsts), ends - firsts
    )
    is_orphan = walk.is_orphan[rows]
    orphans, own = rows[is_orphan], np.repeat(stations.astype(np.int32), ends - firsts)[is_orphan]
    parent, head = np.empty((2, len(orphans)), np.int32)
    steps = walk.ahead_offsets, walk.ahead, np.ones(len(walk.ahead))
    # A queue may be of any length, so if a walk leaves the speeds that were loaded, more are.
    n_steps = _FIRST_STEPS_LOADED
    while not tracing.follow_queues(
        walk.offsets,
        walk.start,
        walk.stop,
        *gather(walk.speeds, partial(within_reach, stations, *steps, n_steps)),
        walk.free_flow,
        walk.ahead_offsets,
        walk.ahead,
        walk.is_proven,
        walk.queued,
        walk.recovery,
        orphans,
        own,
        np.full(len(walk.speeds), -1, np.int32),
        parent,
        head,
    ):
        n_steps *= 4
    return orphans, parent, head
