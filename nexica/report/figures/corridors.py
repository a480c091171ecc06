"""Corridors: runs of stations in driving order, laid out as the rows of a speed contour."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nexica._utils.types import Doubles, Positions
from nexica.report.captions import road_in_words
from nexica.report.figures.blind_spots import is_unwatched
from nexica.report.formats import clip, distance
from nexica.report.lookup import Lookup

GAP = -1

_MOST_STATIONS = 150
_LONGEST_END = 40
# Around a place: the road that it lets traffic into, and at least this much of its queue.
_N_AHEAD, _FEWEST_BEHIND, _MOST_BEHIND = 4, 10, 30
_QUEUE_MARGIN = 2.0
# Heights as multiples of the mean spacing. Stations that share a postmile must still be seen.
_THINNEST, _GAP_HEIGHT = 0.3, 1.5
_LEAST_GAP_SHARE = 0.03


@dataclass(frozen=True)
class Corridor:
    """Rows from upstream to downstream, to scale except that unwatched stretches are cut short.

    Attributes
    ----------
    name : str
    rows : ndarray of shape (n_rows,)
        The station of each row, or `GAP` for an unwatched stretch.
    edges : ndarray of shape (n_rows + 1,)
        Where each row begins and ends, from 0 to 1.
    gap_labels : list of str
        The length of each unwatched stretch.
    is_ordered : bool
        False for stations that no road joins, which keep the order of the data.
    """

    name: str
    rows: Positions
    edges: Doubles
    gap_labels: list[str]
    is_ordered: bool

    @property
    def stations(self) -> Positions:
        """The stations, upstream first."""
        return self.rows.compress(self.rows != GAP)

    @property
    def middles(self) -> Doubles:
        """The middle of each row."""
        return (self.edges[:-1] + self.edges[1:]) / 2


def corridors(lookup: Lookup) -> list[Corridor]:
    """Put every station in one corridor. Those with the most delay come first."""
    lines = [
        _corridor(lookup, chain.stations[part], chain.gaps_km[part][: part.stop - part.start - 1])
        for chain in lookup.graph.chains
        if len(chain.stations) > 1
        for part in _parts(chain.gaps_km, 0)
    ]
    loose = np.setdiff1d(np.arange(len(lookup.labels)), list(lookup.chain_of))
    lines += [
        _corridor(lookup, part, np.full(len(part) - 1, np.nan), is_ordered=False)
        for part in np.array_split(loose, len(loose) // _MOST_STATIONS + 1)
        if part.size
    ]
    delay = np.zeros(len(lookup.labels))
    delay[lookup.places] = lookup.found.priorities["delay"]
    return sorted(lines, key=lambda line: (not line.is_ordered, -delay[line.stations].sum()))


def around(lookup: Lookup, station: int, queue_km: float) -> Corridor:
    """Return the road from behind a station's usual queue to a few stations past it."""
    seen = {station}
    n_behind = max(len(queue_behind(lookup, station, _QUEUE_MARGIN * queue_km)), _FEWEST_BEHIND)
    ahead = list(_walk(lookup, station, seen, _N_AHEAD, downstream=True))
    behind = list(_walk(lookup, station, seen, n_behind, downstream=False))[::-1]
    stations = [*(other for other, _ in behind), station, *(other for other, _ in ahead)]
    gaps = [km for _, km in behind + ahead]
    return _corridor(lookup, np.array(stations), np.array(gaps), is_ordered=bool(gaps))


def queue_behind(lookup: Lookup, station: int, queue_km: float) -> list[int]:
    """Return a station, and those within `queue_km` upstream of it."""
    behind = list(_walk(lookup, station, {station}, _MOST_BEHIND, downstream=False))
    n_within = int((np.cumsum([km for _, km in behind]) <= queue_km).sum())
    return [station, *(other for other, _ in behind[:n_within])]


def _walk(
    lookup: Lookup, station: int, seen: set[int], n_steps: int, *, downstream: bool
) -> Iterator[tuple[int, float]]:
    """Yield stations with the km to each, along the main line and past its end by a merge."""
    graph = lookup.graph
    near, far = (graph.upstream, graph.downstream)[:: 1 if downstream else -1]
    for _ in range(n_steps):
        edges = [edge for edge in np.flatnonzero(near == station) if far[edge] not in seen]
        if not edges:
            return
        edge = max(edges, key=lambda edge: graph.is_main[edge])
        station = int(far[edge])
        seen.add(station)
        yield station, float(graph.km[edge])


def _parts(gaps_km: Doubles, first: int) -> Iterator[slice]:
    """Cut a line that is too long for one figure, at the widest gap near its middle."""
    n_gaps = len(gaps_km)
    if n_gaps < _MOST_STATIONS:
        yield slice(first, first + n_gaps + 1)
        return
    cut = n_gaps // 3 + int(np.nan_to_num(gaps_km[n_gaps // 3 : -n_gaps // 3]).argmax())
    yield from _parts(gaps_km[:cut], first)
    yield from _parts(gaps_km[cut + 1 :], first + cut + 1)


def _corridor(
    lookup: Lookup, stations: Positions, gaps_km: Doubles, *, is_ordered: bool = True
) -> Corridor:
    is_gap = is_unwatched(lookup, stations[:-1], stations[1:], gaps_km)
    is_known = ~is_gap & np.isfinite(gaps_km)
    usual = (gaps_km[is_known].mean() if is_known.any() else 0) or 1
    spacing = np.pad(np.where(is_known, gaps_km / usual, 1), 1, constant_values=1)
    heights = np.maximum((spacing[:-1] + spacing[1:]) / 2, _THINNEST)
    breaks = np.flatnonzero(is_gap) + 1
    heights = np.insert(heights, breaks, max(_GAP_HEIGHT, _LEAST_GAP_SHARE * heights.sum()))
    units = lookup.found.readings.units
    return Corridor(
        _name(lookup, stations, is_ordered),
        np.insert(stations, breaks, GAP),
        np.append(0, np.cumsum(heights)) / heights.sum(),
        [f"{distance(km, units)} unwatched" for km in gaps_km[is_gap]],
        is_ordered,
    )


def _name(lookup: Lookup, stations: Positions, is_ordered: bool) -> str:
    first, last = (clip(lookup.names[end], _LONGEST_END) for end in stations[[0, -1]])
    if not is_ordered:
        return first if len(stations) == 1 else f"Stations in no known order, {first} to {last}"
    roads = {lookup.roads[station] for station in stations}
    road = road_in_words(lookup, stations[0]) if len(roads) == 1 else ""
    return ", ".join(filter(None, [road, f"{first} to {last}"]))
