"""The road graph: which station comes next in the direction of travel."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nexica._utils.threads import split
from nexica._utils.types import Doubles, Flags, Positions
from nexica.errors import InputError
from nexica.traffic.network.lines import Line, lines_of
from nexica.traffic.quality import some_of
from nexica.traffic.roads import KM_PER_MILE, carriageway_numbers, straight_km
from nexica.traffic.segment_ends import join_ends
from nexica.traffic.stations import match_labels

if TYPE_CHECKING:
    from scipy import sparse

MERGE, INTERCHANGE = "merge", "interchange"

_LONGEST_ROUTE_KM = 15.0  # few queues are longer, and in a network some route joins any two places
_SAME_KM = 1e-6
_ROUTES_PER_BLOCK = 2**21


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
    listed is the main line. An edge whose basis is "merge" or "interchange" never is.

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

    @property
    def is_by_ends(self) -> Flags:
        """Which edges join segments whose ends meet."""
        return np.isin(self.basis, ["ends", "nodes"])

    @cached_property
    def has_edge(self) -> Flags:
        """Which stations an edge enters or leaves."""
        return np.isin(np.arange(self.n_stations), [self.upstream, self.downstream])

    @cached_property
    def is_main(self) -> Flags:
        """Which edges are on a main line: at most one enters a station, and one leaves it."""
        is_main = np.zeros(self.n_edges, np.bool_)
        left, entered = set(), set()
        ends = zip(self.upstream.tolist(), self.downstream.tolist(), self.basis, strict=True)
        for edge, (start, end, basis) in enumerate(ends):
            if basis not in (MERGE, INTERCHANGE) and start not in left and end not in entered:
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
        joined = np.flatnonzero(self.has_edge)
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

    @cached_property
    def driving_order(self) -> Positions:
        """Every station: one main line after another, and then those that have no edge."""
        lines = [chain.stations for chain in self.chains]
        return np.concatenate([*lines, np.flatnonzero(~self.has_edge)])

    def along_km(self, ahead: ArrayLike, behind: ArrayLike) -> Doubles:
        """Return how far `ahead` lies downstream of `behind` on one main line; they broadcast.

        It is negative upstream, the shorter way round a ring, and NaN off the line.
        """
        stretch, km, circuit = self._places
        ahead, behind = np.asarray(ahead, np.intp), np.asarray(behind, np.intp)
        apart, around = km[ahead] - km[behind], circuit[ahead]
        apart = np.where(2 * np.abs(apart) > around, apart - np.copysign(around, apart), apart)
        return np.where(stretch[ahead] == stretch[behind], apart, np.nan)

    def downstream_km(self, ahead: ArrayLike, behind: ArrayLike) -> Doubles:
        """Return `along_km`, or the way through merges and forks where that is short."""
        ahead, behind = np.broadcast_arrays(np.asarray(ahead, np.intp), np.asarray(behind, np.intp))
        km = self.along_km(ahead, behind)
        if self.is_main.all() or not km.size:
            return km
        for sign, start, end in ((1, behind, ahead), (-1, ahead, behind)):
            route = np.asarray(self._routes[start.ravel(), end.ravel()]).reshape(km.shape)
            km = np.where((route > 0) & ~(np.abs(km) < route + _SAME_KM), sign * route, km)
        return km

    def without(self, is_skipped: Flags) -> "RoadGraph":
        """Return the graph with some stations passed over: their edges are joined end to end."""
        if not is_skipped.any():
            return self
        onward: dict[int, list[int]] = {}
        for edge in np.flatnonzero(is_skipped[self.upstream]).tolist():
            onward.setdefault(int(self.upstream[edge]), []).append(edge)
        main: list[tuple[int, int, float, str]] = []
        side = main.copy()
        for first in np.flatnonzero(~is_skipped[self.upstream]).tolist():
            start = int(self.upstream[first])
            seen, paths = {start}, [[first]]
            for path in paths:
                end = int(self.downstream[path[-1]])
                if end in seen:
                    continue
                seen.add(end)
                paths += [[*path, edge] for edge in onward.get(end, ())]
                if not is_skipped[end]:
                    turns = [edge for edge in path if not self.is_main[edge]]
                    basis = self.basis[(turns or path)[0]]
                    (side if turns else main).append((start, end, self.km[path].sum(), basis))
        return RoadGraph.from_edges(self.n_stations, *zip(*main, *side, strict=True)).joined_with()

    def joined_with(self, *others: "RoadGraph") -> "RoadGraph":
        """Return these edges and then the others'. Of an edge that is repeated, the first stays."""
        upstream, downstream, km, basis = (
            np.concatenate([getattr(graph, name) for graph in (self, *others)])
            for name in ("upstream", "downstream", "km", "basis")
        )
        first = np.unique(upstream * self.n_stations + downstream, return_index=True)[1]
        return RoadGraph(self.n_stations, upstream, downstream, km, basis).take(np.sort(first))

    def take(self, edges: Positions | Flags) -> "RoadGraph":
        """Return the graph of some of the edges."""
        ends = self.upstream[edges], self.downstream[edges]
        return RoadGraph(self.n_stations, *ends, self.km[edges], self.basis[edges])

    @cached_property
    def _places(self) -> tuple[Positions, Doubles, Doubles]:
        """Each station's stretch of known lengths, its km along it, and the length of its ring."""
        stretch = np.full(self.n_stations, -1, np.intp)
        km, circuit = np.full(self.n_stations, np.nan), np.full(self.n_stations, np.inf)
        for chain in self.chains:
            stations, n_unknown = chain.stations, np.cumsum(np.isnan(chain.gaps_km))
            stretch[stations] = stretch.max() + 1 + np.append(0, n_unknown)
            km[stations] = np.append(0, np.nancumsum(chain.gaps_km))
            if chain.is_ring:
                circuit[stations] = self.km[self.is_main & np.isin(self.upstream, stations)].sum()
        return stretch, km, circuit

    @cached_property
    def _routes(self) -> "sparse.csr_array":
        """The km of the shortest drive between stations, from by to, up to `_LONGEST_ROUTE_KM`."""
        from scipy import sparse  # slow to load, and reading files does without it
        from scipy.sparse.csgraph import dijkstra

        n_stations, known = self.n_stations, ~np.isnan(self.km)
        ends = self.upstream[known].astype(np.int32), self.downstream[known].astype(np.int32)
        edges = sparse.csr_array((np.maximum(self.km[known], _SAME_KM), ends), (n_stations,) * 2)
        parts = []
        for block in split(n_stations, _ROUTES_PER_BLOCK // n_stations):
            km = dijkstra(edges, indices=np.arange(n_stations)[block], limit=_LONGEST_ROUTE_KM)
            parts.append(sparse.csr_array(np.where(np.isinf(km), 0, km)))
        return sparse.csr_array(sparse.vstack(parts))


def graph_from_stations(
    stations: pd.DataFrame, find_signs: Callable[[list[Line]], list[int]] | None = None
) -> RoadGraph:
    """Return the graph that a stations table implies: by joined ends, else postmiles or positions.

    `find_signs` says which way the traffic of each line runs. By default the table alone does.
    """
    joined = join_ends(stations)
    by_ends, lines = _segment_edges(stations, *joined), lines_of(stations, joined)
    signs = find_signs(lines) if find_signs else [line.by_metadata for line in lines]
    parts = [
        RoadGraph.from_edges(len(stations), *line.edges(sign), line.basis)
        for line, sign in zip(lines, signs, strict=True)
        if sign
    ]
    rows = RoadGraph.from_edges(len(stations)).joined_with(*parts)
    # Where ends meet they know best. The order of a row only bridges the segments that are absent.
    is_gap = ~np.isin(rows.upstream, joined[0]) & ~np.isin(rows.downstream, joined[1])
    return by_ends.joined_with(rows.take(is_gap))


def _segment_edges(stations: pd.DataFrame, upstream: Positions, downstream: Positions) -> RoadGraph:
    """Return the edges of joined segments: first those that keep to a road and its course."""
    table = stations.reindex(columns=["length", "to_node"])
    miles, straight = table["length"].to_numpy(float), straight_km(stations, upstream, downstream)
    km = (miles[upstream] + miles[downstream]) / 2 * KM_PER_MILE
    km = np.where(km > 0, km, straight)
    basis = np.where(table["to_node"].notna().to_numpy()[upstream], "nodes", "ends").astype(object)
    carriageway = carriageway_numbers(stations)
    stays = (carriageway[upstream] == carriageway[downstream]) & (carriageway[upstream] >= 0)
    order = np.lexsort((-straight / np.maximum(km, _SAME_KM), ~stays))
    return RoadGraph(len(stations), upstream, downstream, km, basis).take(order)
