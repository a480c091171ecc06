"""The network: a map if stations have positions, and otherwise a strip for each main line."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nexica._utils.types import Doubles, Flags, Positions
from nexica.report.figures.blind_spots import is_unwatched
from nexica.report.figures.source import slowed_by
from nexica.report.formats import DISTANCE_UNITS, text
from nexica.report.lookup import Lookup
from nexica.traffic.roads import EARTH_RADIUS_KM

_HEADINGS = {"N": (0.0, 1.0), "S": (0.0, -1.0), "E": (1.0, 0.0), "W": (-1.0, 0.0)}
# A heading is taken over this many stations each way, as close ones give it mostly noise.
_HEADING_SPAN = 2
_N_FRAMED = 8
_MERCATOR_LIMIT = 85.0  # degrees of latitude; the poles lie at infinity


@dataclass(frozen=True)
class Road:
    """A main line's stations in driving order, cut at unwatched stretches."""

    label: str
    runs: list[Positions]


@dataclass(frozen=True)
class Network:
    """Where to draw each station, dropped ones included, and what joins them.

    Attributes
    ----------
    kind : "map" or "strips"
    points : ndarray of shape (n_stations, 2)
        In km: east and north on a map, along the traffic on a strip. NaN if it cannot be placed.
    sides : ndarray of shape (n_stations, 2)
        The unit vector to the driver's right. Drawing each station a little that way parts the
        two carriageways of a road at any zoom.
    roads : list of Road
    joins : ndarray of shape (n_joins, 2)
        The ends of the merges and forks.
    arrows : ndarray of shape (n_arrows,)
        The rows of the direct links whose two ends are placed, strongest first.
    is_to_scale : bool
        False for strips that show only the order of the stations.
    unit, km_per_unit
        The distance unit of the scale bar, which follows that of the speeds.
    world : tuple of (west, north, size), or None
        On a map, the corner and the side in km of the square that web map tiles cover.
    """

    kind: Literal["map", "strips"]
    points: Doubles
    sides: Doubles
    roads: list[Road]
    joins: Positions
    arrows: Positions
    is_to_scale: bool
    unit: str
    km_per_unit: float
    world: tuple[float, float, float] | None

    @property
    def placed(self) -> Flags:
        """Whether each station is drawn."""
        return np.isfinite(self.points[:, 0])


def network(lookup: Lookup) -> Network | None:
    """Lay out the stations, or return None if they have neither positions nor roads."""
    graph = lookup.graph
    is_map = np.isfinite(lookup.degrees[: len(lookup.labels), 0]).mean() >= 0.5
    if not is_map and not graph.n_edges:
        return None
    points, world = _project(lookup.degrees) if is_map else (_strips(lookup), None)
    placed = np.isfinite(points[:, 0])
    roads, sides = _roads(lookup, points, is_map)
    joins = np.column_stack([graph.upstream, graph.downstream])
    is_long = is_unwatched(lookup, graph.upstream, graph.downstream, graph.km)
    return Network(
        "map" if is_map else "strips",
        points,
        sides,
        roads,
        joins[~graph.is_main & ~is_long & placed[joins].all(axis=1)],
        np.flatnonzero(lookup.direct & placed[lookup.causes] & placed[lookup.effects]),
        bool(is_map or np.isfinite(graph.km).mean() >= 0.5),
        *DISTANCE_UNITS[lookup.found.readings.units],
        world,
    )


def close_up(lookup: Lookup, layout: Network, station: int) -> Positions:
    """Return the stations that frame a close-up: this one, and those that it slows most."""
    slowed = slowed_by(lookup, station).stations
    slowed = slowed[layout.placed[slowed]][:_N_FRAMED]
    if slowed.size:
        # One that lies far off would shrink the rest to a speck.
        apart = np.hypot(*(layout.points[slowed] - layout.points[station]).T)
        slowed = slowed[apart <= 3 * np.median(apart)]
    return np.append(station, slowed)


def _project(degrees: Doubles) -> tuple[Doubles, tuple[float, float, float]]:
    """Use the projection of web map tiles, Mercator's, scaled to be true at the middle."""
    longitude, latitude = degrees[:, 0], degrees[:, 1].clip(-_MERCATOR_LIMIT, _MERCATOR_LIMIT)
    middle = np.nanmedian(longitude), np.nanmedian(latitude)
    radius = EARTH_RADIUS_KM * np.cos(np.radians(middle[1]))
    north, centre = (np.arcsinh(np.tan(np.radians(angle))) for angle in (latitude, middle[1]))
    east = np.radians((longitude - middle[0] + 180) % 360 - 180)
    world = radius * np.array([-np.radians(middle[0] + 180), np.pi - centre, 2 * np.pi])
    return radius * np.column_stack([east, north - centre]), tuple(world.tolist())


def _strips(lookup: Lookup) -> Doubles:
    """Give each main line a row, on which traffic drives to the right."""
    graph, points = lookup.graph, np.full((len(lookup.all_stations), 2), np.nan)
    known = graph.km[graph.km > 0]
    usual_km = np.median(known) if known.size else 1.0
    for row, chain in enumerate(graph.chains):
        along = np.append(0, np.cumsum(np.nan_to_num(chain.gaps_km, nan=usual_km)))
        points[chain.stations] = np.column_stack([along, np.full(len(along), -row)])
    longest = max(float(np.nanmax(points[:, 0])), 1.0)
    points[:, 1] *= longest * max(0.5 / max(len(graph.chains), 5), 0.04)
    return points


def _roads(lookup: Lookup, points: Doubles, is_map: bool) -> tuple[list[Road], Doubles]:
    """Return the main lines, and the side of each station."""
    placed, sides, roads = np.isfinite(points[:, 0]), np.zeros_like(points), []
    directions = lookup.stations["direction"].tolist()
    for chain in lookup.graph.chains:
        line = chain.stations
        way = line[placed[line]]
        if not way.size:
            continue
        if is_map:
            nominal = _HEADINGS.get(text(directions[way[0]]), _HEADINGS["E"])
            sides[way] = _to_the_right(points[way], nominal)
        cuts = np.flatnonzero(is_unwatched(lookup, line[:-1], line[1:], chain.gaps_km)) + 1
        runs = [run[placed[run]] for run in np.split(line, cuts)]
        if chain.is_ring and is_map:
            runs.append(way[[-1, 0]])
        label = (lookup.routes if is_map else lookup.roads)[way[0]]
        roads.append(Road(label, [run for run in runs if run.size]))
    return roads, sides


def _to_the_right(points: Doubles, nominal: tuple[float, float]) -> Doubles:
    order = np.arange(len(points))
    ahead = points[np.minimum(order + _HEADING_SPAN, len(points) - 1)]
    heading = ahead - points[np.maximum(order - _HEADING_SPAN, 0)]
    heading[~heading.any(axis=1)] = nominal
    heading /= np.hypot(*heading.T)[:, None]
    return np.column_stack([heading[:, 1], -heading[:, 0]])
