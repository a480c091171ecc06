"""The stretch of road that mending some places would change."""

from collections.abc import Iterable
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from nexica.discovery.queues.road import Edges
from nexica.discovery.queues.tuning import HORIZON_KM


@dataclass(frozen=True, eq=False)
class Stretch:
    """Stations in an order in which all traffic moves forward. A ring is cut open.

    Attributes
    ----------
    stations : ndarray of shape (n,)
    km : ndarray of shape (n,)
        How far along each lies, from any start.
    first_edge : ndarray of shape (n + 1,)
        The edges that leave the station of a rank are ``first_edge[rank]:first_edge[rank + 1]``.
    edge, edge_end : ndarray of shape (n_edges,)
        Each edge's number in `Edges`, and the rank of its end.
    """

    stations: NDArray[np.int64]
    km: NDArray[np.float64]
    first_edge: NDArray[np.int64]
    edge: NDArray[np.int64]
    edge_end: NDArray[np.int64]


class StretchFinder:
    """Walks the road graph. It holds the graph as lists, which Python walks fastest."""

    def __init__(self, edges: Edges) -> None:
        self._onward: list[list[tuple[int, int, float]]] = [[] for _ in edges.first[1:]]
        ends = zip(edges.start.tolist(), edges.end.tolist(), edges.km.tolist(), strict=True)
        for edge, (start, end, km) in enumerate(ends):
            self._onward[start].append((edge, end, km))

    def around(self, queued: Iterable[int]) -> Stretch:
        """Return the `queued` stations, and the road for `HORIZON_KM` past them."""
        queued = sorted(queued)
        within = self._within_horizon(queued)
        # Starting at the tail of the queue cuts a ring just behind it.
        entered = {end for station in queued for _, end, _ in self._onward[station]}
        order = self._driving_order(sorted(queued, key=entered.__contains__), within)
        rank_of = {station: rank for rank, station in enumerate(order)}
        forward = [
            (rank, edge, rank_of[end], km)
            for rank, station in enumerate(order)
            for edge, end, km in self._onward[station]
            if rank_of.get(end, -1) > rank
        ]
        along = [0.0] * len(order)
        for rank, _, end, km in reversed(forward):
            along[rank] = along[end] - km
        starts, edges, ends = (
            np.array([row[:3] for row in forward], np.int64).reshape(-1, 3).T.copy()
        )
        first_edge = starts.searchsorted(np.arange(len(order) + 1)).astype(np.int64)
        return Stretch(np.array(order, np.int64), np.array(along), first_edge, edges, ends)

    def _within_horizon(self, starts: list[int]) -> set[int]:
        reached: set[int] = set()
        frontier = [(0.0, station) for station in starts]
        while frontier:
            so_far, station = heappop(frontier)
            if station not in reached:
                reached.add(station)
                for _, end, km in self._onward[station]:
                    if end not in reached and so_far + km <= HORIZON_KM:
                        heappush(frontier, (so_far + km, end))
        return reached

    def _driving_order(self, starts: list[int], within: set[int]) -> list[int]:
        """Return `within` in the reverse of the order in which a depth-first search leaves them."""
        unseen, finished = set(within), []
        path = [(-1, iter([(0, station, 0.0) for station in starts]))]
        while path:
            for _, end, _ in path[-1][1]:
                if end in unseen:
                    unseen.remove(end)
                    path.append((end, iter(self._onward[end])))
                    break
            else:
                finished.append(path.pop()[0])
        return finished[-2::-1]
