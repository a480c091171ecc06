"""The network: a map if stations have positions, a strip a road if they have postmiles."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.report.figures.source import slowed_by
from nexica.report.formats import DISTANCE_UNITS, text
from nexica.report.lookup import Lookup
from nexica.traffic.roads import EARTH_RADIUS_KM, KM_PER_MILE

Points = NDArray[np.float64]

_HEADINGS = {"N": (0.0, 1.0), "S": (0.0, -1.0), "E": (1.0, 0.0), "W": (-1.0, 0.0)}
# Between stations farther apart than this, a straight line says little about the road.
_LONGEST_SOLID_KM = 8.0
# A heading is taken over this many stations each way, as close ones give it mostly noise.
_HEADING_SPAN = 2
_N_FRAMED = 8


@dataclass(frozen=True)
class Road:
    """One carriageway: its stations in driving order, cut where they lie far apart."""

    route: str
    rising: bool
    runs: list[Positions]


@dataclass(frozen=True)
class Network:
    """Where to draw each station, and the roads and direct links between them.

    Attributes
    ----------
    kind : "map" or "strips"
    points : ndarray of shape (n_stations, 2)
        In km, east and north on a map. NaN for a station that cannot be placed.
    sides : ndarray of shape (n_stations, 2)
        The unit vector to the driver's right. Drawing each station a little that way parts the
        two carriageways of a road at any zoom.
    roads : list of Road
    arrows : ndarray of shape (n_arrows,)
        The rows of the direct links whose two ends are placed, strongest first.
    unit, km_per_unit
        The distance unit of the scale bar, which follows that of the speeds.
    """

    kind: Literal["map", "strips"]
    points: Points
    sides: Points
    roads: list[Road]
    arrows: Positions
    unit: str
    km_per_unit: float

    @property
    def placed(self) -> NDArray[np.bool_]:
        """Whether each station is drawn."""
        return np.isfinite(self.points[:, 0])


def network(lookup: Lookup) -> Network | None:
    """Lay out the stations, or return None if most have neither a position nor a postmile."""
    kind: Literal["map", "strips"] = "map"
    points = _project(lookup)
    if not _mostly_known(points):
        kind, points = "strips", _strips(lookup)
    if not _mostly_known(points):
        return None

    placed = np.isfinite(points[:, 0])
    sides, roads = np.zeros_like(points), []
    for carriageway in lookup.carriageways:
        way = carriageway[placed[carriageway]]
        if not way.size:
            continue
        direction = text(lookup.stations["direction"].iloc[way[0]])
        rising = direction in ("N", "E")
        nominal = _HEADINGS[direction if kind == "map" else "E" if rising else "W"]
        sides[way] = _to_the_right(points[way], nominal)
        apart = np.hypot(*np.diff(points[way], axis=0).T) > _LONGEST_SOLID_KM
        roads.append(Road(lookup.routes[way[0]], rising, np.split(way, np.flatnonzero(apart) + 1)))

    arrows = np.flatnonzero(lookup.direct & placed[lookup.causes] & placed[lookup.effects])
    return Network(kind, points, sides, roads, arrows, *DISTANCE_UNITS[lookup.found.readings.units])


def close_up(lookup: Lookup, layout: Network, station: int) -> Positions:
    """Return the stations that frame a close-up: this one, and those that it slows most."""
    slowed = slowed_by(lookup, station).stations
    slowed = slowed[layout.placed[slowed]][:_N_FRAMED]
    if slowed.size:
        # One that lies far off would shrink the rest to a speck.
        apart = np.hypot(*(layout.points[slowed] - layout.points[station]).T)
        slowed = slowed[apart <= 3 * np.median(apart)]
    return np.append(station, slowed)


def _mostly_known(points: Points) -> bool:
    return bool(np.isfinite(points[:, 0]).mean() >= 0.5)


def _project(lookup: Lookup) -> Points:
    degrees = lookup.degrees
    known = np.isfinite(degrees[:, 0])
    if not known.any():
        return degrees
    middle = np.median(degrees[known], axis=0)
    offsets = (degrees - middle + 180) % 360 - 180
    points: Points = np.radians(offsets) * EARTH_RADIUS_KM * [np.cos(np.radians(middle[1])), 1]
    return points


def _strips(lookup: Lookup) -> Points:
    """Give each road a row, on which postmiles rise to the right."""
    points = np.full((len(lookup.labels), 2), np.nan)
    along = lookup.stations["postmile"].to_numpy(float, na_value=np.nan) * KM_PER_MILE
    by_road: dict[str, list[int]] = {}
    for way in lookup.carriageways:
        by_road.setdefault(text(lookup.stations["road"].iloc[way[0]]), []).extend(way.tolist())
    if not by_road:
        return points
    longest = max(float(np.ptp(along[members])) for members in by_road.values())
    spacing = max(longest, 1.0) * max(0.9 / max(len(by_road), 5), 0.04)
    for row, members in enumerate(by_road.values()):
        points[members, 0] = along[members] - along[members].min()
        points[members, 1] = -row * spacing
    return points


def _to_the_right(points: Points, nominal: tuple[float, float]) -> Points:
    order = np.arange(len(points))
    ahead = points[np.minimum(order + _HEADING_SPAN, len(points) - 1)]
    heading = ahead - points[np.maximum(order - _HEADING_SPAN, 0)]
    heading[~heading.any(axis=1)] = nominal
    heading /= np.hypot(*heading.T)[:, None]
    return np.column_stack([heading[:, 1], -heading[:, 0]])
