"""Where the data say nothing: stretches with no station, and areas whose stations were dropped."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nexica._utils.types import Doubles, Flags, Positions
from nexica.report.station_index import StationIndex
from nexica.traffic.network.graph import graph_from_stations
from nexica.traffic.roads import NEIGHBOUR_KM


@dataclass(frozen=True)
class Stretch:
    """Road with no analysed station inside it.

    Attributes
    ----------
    stations : ndarray of shape (n,)
        Its two ends, with the dropped stations between. An end is itself a dropped station where
        the road runs on beyond the last analysed one.
    km : float
    n_dropped : int
    """

    stations: Positions
    km: float
    n_dropped: int


@dataclass(frozen=True)
class Area:
    """A county, or else a carriageway, that lost `n_dropped` of its `n_stations`."""

    name: str
    n_dropped: int
    n_stations: int


def is_unwatched(index: StationIndex, starts: Positions, ends: Positions, km: Doubles) -> Flags:
    """Return whether so much road lies between two stations that a queue could hide there."""
    lengths = index.lengths_km
    return np.asarray(km - (lengths[starts] + lengths[ends]) / 2 > NEIGHBOUR_KM)


def unwatched_stretches(index: StationIndex) -> list[Stretch]:
    """Return the unwatched stretches, longest first."""
    graph = index.graph
    long = np.flatnonzero(is_unwatched(index, graph.upstream, graph.downstream, graph.km))
    stretches = {
        frozenset(ends): Stretch(np.array(ends, np.intp), km, 0)
        for *ends, km in zip(
            graph.upstream[long].tolist(), graph.downstream[long], graph.km[long], strict=True
        )
    }
    for stretch in _through_dropped(index):
        stretches[frozenset(stretch.stations[[0, -1]].tolist())] = stretch
    return sorted(stretches.values(), key=lambda stretch: -stretch.km)


def dropped_areas(index: StationIndex) -> list[Area]:
    """Count the dropped stations of each area that has any, the worst hit first."""
    names = [area or road for area, road in zip(index.areas, index.roads, strict=True)]
    totals, lost = Counter(names), Counter(names[station] for station in index.dropped)
    areas = [Area(name, count, totals[name]) for name, count in lost.items() if name]
    # Both the number and the share count: one of one matters less than 89 of 92.
    return sorted(areas, key=lambda area: -(area.n_dropped**2) / area.n_stations)


def _through_dropped(index: StationIndex) -> Iterator[Stretch]:
    """Follow the roads as the metadata give them, since the analysis knew no dropped station."""
    if not index.dropped.size:
        return
    for chain in graph_from_stations(index.all_stations).chains:
        is_dropped = chain.stations >= len(index.labels)
        cuts = np.union1d(np.flatnonzero(~is_dropped), [0, len(is_dropped) - 1])
        for first, last in pairwise(cuts.tolist()):
            if n_dropped := int(is_dropped[first : last + 1].sum()):
                stations, km = chain.stations[first : last + 1], chain.gaps_km[first:last].sum()
                if is_unwatched(index, stations[0], stations[-1], km):
                    yield Stretch(stations, float(km), n_dropped)
