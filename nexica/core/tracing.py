"""A forest of slowdowns, in which each one's parent is the slowdown that caused it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import tracing
from nexica._threads import run_blocks, split
from nexica.core.spans import Spans

_SLOWDOWNS_PER_BLOCK = 2**18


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

    def __init__(self, spans: Spans, n_threads: int = 1) -> None:
        self.parent = np.full(len(spans), -1, np.int32)
        self._head = spans.stations()
        self._spans = spans
        self._n_threads = n_threads
        n_stations = len(spans.sizes)
        self._blocks = split(n_stations, _SLOWDOWNS_PER_BLOCK * n_stations // (len(spans) + 1))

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

        The arcs from `cause` to `effect` are sorted by effect, and have the `slack`, `triggers` and
        `grace` of `NoisyOr`. `floor` has an entry a station.
        """
        spans = self._spans
        best = np.repeat(floor, spans.sizes)
        best[self.parent >= 0] = np.inf

        def offer(stations: slice) -> None:
            arcs = slice(*effect.searchsorted([stations.start, stations.stop]))
            tracing.choose_parents(
                spans.offsets,
                spans.start,
                spans.stop,
                spans.crossing,
                cause[arcs],
                effect[arcs],
                slack[arcs],
                triggers[arcs],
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
        spans, series = self._spans, np.ascontiguousarray(speeds.T)
        ahead_offsets = behind.searchsorted(np.arange(len(series) + 1)).astype(np.int64)

        def walk(stations: slice) -> None:
            tracing.follow_queues(
                spans.offsets,
                spans.start,
                spans.stop,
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
        spans = self._spans
        root = np.full(len(spans), -1, np.int32)
        tracing.find_roots(spans.crossing, self.parent, root)
        is_root = self.parent < 0
        tree = (np.cumsum(is_root, dtype=np.int32) - np.int32(1))[root]
        first = np.flatnonzero(is_root)
        head = self._head[first]
        reach, end = np.zeros((2, len(first)), np.int32)
        delay, last_station = np.zeros(len(first)), np.full(len(first), -1, np.int32)
        tracing.add_up(
            spans.offsets, spans.stop, spans.delay, tree, head, last_station, reach, end, delay
        )
        return Trees(tree, first, head, end, reach, delay)
