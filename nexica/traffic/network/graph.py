"""The road graph: which station comes next in the direction of travel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nexica._utils.types import Doubles, Flags, Positions
from nexica.errors import InputError
from nexica.traffic.quality import some_of
from nexica.traffic.roads import carriageways, downstream_km
from nexica.traffic.stations import match_labels

MERGE = "merge"


@dataclass(frozen=True, eq=False)
class Chain:
    """Consecutive stations of one main line, upstream first.

    Attributes
    ----------
    stations : ndarray of shape (n,)
    gaps_km : ndarray of shape (n - 1,)
        From each station to the next; NaN where unknown.
    is_ring : bool
        Whether the last station leads back to the first.
    """

    stations: Positions
    gaps_km: Doubles
    is_ring: bool

    @property
    def km(self) -> Doubles:
        """How far each station is from the first; NaN from an unknown gap on."""
        return np.concatenate([[0.0], np.cumsum(self.gaps_km)])


@dataclass(frozen=True, eq=False)
class RoadGraph:
    """Directed edges between consecutive stations, which are positions among the speeds' columns.

    Cycles, merges and forks are allowed. Where several edges enter or leave a station, the first
    listed is the main line. An edge whose basis is "merge" never is.

    Attributes
    ----------
    n_stations : int
    upstream, downstream : ndarray of shape (n_edges,)
        Traffic passes `upstream` and then `downstream`.
    km : ndarray of shape (n_edges,)
        The distance along the road; NaN where unknown.
    basis : ndarray of shape (n_edges,)
        What each edge rests on, in words.
    """

    n_stations: int
    upstream: Positions
    downstream: Positions
    km: Doubles
    basis: NDArray[np.object_]

    @classmethod
    def from_edges(
        cls,
        n_stations: int,
        upstream: ArrayLike = (),
        downstream: ArrayLike = (),
        km: ArrayLike = np.nan,
        basis: ArrayLike = "given",
    ) -> "RoadGraph":
        """Build a graph from lists; one `km` or `basis` stands for every edge."""
        starts = np.asarray(upstream, np.intp)
        return cls(
            n_stations,
            starts,
            np.asarray(downstream, np.intp),
            np.broadcast_to(np.asarray(km, np.float64), starts.shape).copy(),
            np.broadcast_to(np.asarray(basis, object), starts.shape).copy(),
        )

    @classmethod
    def from_table(cls, table: pd.DataFrame, labels: pd.Index) -> "RoadGraph":
        """Return the graph that `to_table` wrote as `table`."""
        codes, named = pd.factorize(np.concatenate([table["upstream"], table["downstream"]]))
        positions = match_labels(named, labels)
        if (positions < 0).any():
            raise InputError(
                f"The roads name station {some_of(named[positions < 0])}, which has no speeds. "
                "Give the roads that belong to these speeds."
            )
        upstream, downstream = positions[codes].reshape(2, -1)
        return cls.from_edges(len(labels), upstream, downstream, table["km"], table["basis"])

    def to_table(self, labels: pd.Index) -> pd.DataFrame:
        """Return one row per edge: upstream, downstream, km, basis."""
        labels = labels.to_flat_index()
        return pd.DataFrame(
            {
                "upstream": labels.take(self.upstream),
                "downstream": labels.take(self.downstream),
                "km": self.km,
                "basis": pd.Series(self.basis, dtype=object),
            }
        )

    @property
    def n_edges(self) -> int:
        """The number of edges."""
        return self.upstream.size

    @cached_property
    def is_main(self) -> Flags:
        """Which edges are on a main line: at most one enters a station, and one leaves it."""
        is_main = np.zeros(self.n_edges, np.bool_)
        left, entered = set(), set()
        ends = zip(self.upstream.tolist(), self.downstream.tolist(), self.basis, strict=True)
        for edge, (start, end, basis) in enumerate(ends):
            if basis != MERGE and start not in left and end not in entered:
                is_main[edge] = True
                left.add(start)
                entered.add(end)
        return is_main

    @cached_property
    def next_station(self) -> Positions:
        """The station after each on its main line, or -1."""
        following = np.full(self.n_stations, -1, np.intp)
        following[self.upstream[self.is_main]] = self.downstream[self.is_main]
        return following

    @cached_property
    def previous_station(self) -> Positions:
        """The station before each on its main line, or -1."""
        preceding = np.full(self.n_stations, -1, np.intp)
        preceding[self.downstream[self.is_main]] = self.upstream[self.is_main]
        return preceding

    @cached_property
    def chains(self) -> list[Chain]:
        """The main lines. Each station with an edge is on exactly one, if only by itself."""
        following = self.next_station.tolist()
        km_to_next = np.full(self.n_stations, np.nan)
        km_to_next[self.upstream[self.is_main]] = self.km[self.is_main]
        joined = np.union1d(self.upstream, self.downstream)
        unseen = set(joined.tolist())
        chains = []
        # What the open chains leave over are rings, which start anywhere.
        for first in [*joined[self.previous_station[joined] < 0].tolist(), *joined.tolist()]:
            members, station = [], first
            while station in unseen:
                unseen.remove(station)
                members.append(station)
                station = following[station]
            if members:
                stations = np.array(members, np.intp)
                chains.append(Chain(stations, km_to_next[stations[:-1]], station == first))
        return chains


def graph_from_stations(stations: pd.DataFrame) -> RoadGraph:
    """Return the graph that a stations table implies, without a look at the speeds."""
    lines = [np.empty(0, np.intp), *carriageways(stations).values()]
    upstream = np.concatenate([line[:-1] for line in lines])
    downstream = np.concatenate([line[1:] for line in lines])
    km = downstream_km(stations, downstream, upstream)
    return RoadGraph.from_edges(len(stations), upstream, downstream, km, "postmiles")
