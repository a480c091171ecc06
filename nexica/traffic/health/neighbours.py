"""The nearest stations along the road that can bear witness."""

from dataclasses import dataclass

import numpy as np

from nexica._utils.types import Doubles, Flags, Positions
from nexica.traffic.health import limits
from nexica.traffic.network.graph import RoadGraph


@dataclass(frozen=True, eq=False)
class Neighbours:
    """For each station the nearest witness on either side, or -1, and the km to it, or NaN."""

    upstream: Positions
    downstream: Positions
    upstream_km: Doubles
    downstream_km: Doubles

    @classmethod
    def of(cls, graph: RoadGraph, is_witness: Flags) -> "Neighbours":
        """Follow the main lines past the stations that are no witnesses."""
        upstream, upstream_km = _nearest(*steps(graph, upstream=True), is_witness)
        downstream, downstream_km = _nearest(*steps(graph, upstream=False), is_witness)
        return cls(upstream, downstream, upstream_km, downstream_km)

    @property
    def is_between(self) -> Flags:
        """Which stations have a witness on both sides."""
        return (self.upstream >= 0) & (self.downstream >= 0)

    @property
    def pair(self) -> Positions:
        """Two witnesses, (2, n_stations): one on each side, or at an end the next two."""
        up, down = self.upstream, self.downstream
        pair = np.stack(
            [np.where(up >= 0, up, follow(down, down)), np.where(down >= 0, down, follow(up, up))]
        )
        return np.where(pair == np.arange(up.size), -1, pair)


def steps(graph: RoadGraph, *, upstream: bool) -> tuple[Positions, Doubles]:
    """Return the next station in one direction of each main line, or -1, and the km to it.

    A line ends at a crossing, where traffic both joins and leaves: its two sides may differ freely.
    """
    n_exits = np.bincount(graph.upstream, minlength=graph.n_stations)
    n_entries = np.bincount(graph.downstream, minlength=graph.n_stations)
    is_through = graph.is_main & ((n_exits[graph.upstream] < 2) | (n_entries[graph.downstream] < 2))
    ends = graph.upstream[is_through], graph.downstream[is_through]
    here, there = ends[::-1] if upstream else ends
    step, km = np.full(graph.n_stations, -1, np.intp), np.full(graph.n_stations, np.nan)
    step[here], km[here] = there, graph.km[is_through]
    return step, km


def follow(step: Positions, stations: Positions) -> Positions:
    """Return one step on from each station; -1 stays -1."""
    return np.where(stations >= 0, step[stations], -1)


def _nearest(step: Positions, step_km: Doubles, is_witness: Flags) -> tuple[Positions, Doubles]:
    found, km = step.copy(), step_km.copy()
    for _ in range(limits.MOST_PASSED_OVER):
        going = np.flatnonzero((found >= 0) & ~is_witness[found])
        km[going] += step_km[found[going]]
        found[going] = step[found[going]]
    is_lost = (found < 0) | ~is_witness[found] | (km > limits.FURTHEST_NEIGHBOUR_KM)
    is_lost |= found == np.arange(step.size)
    return np.where(is_lost, -1, found), np.where(is_lost, np.nan, km)
