"""Each carriageway's stations in a row, and what the metadata says of which way its traffic runs.

A carriageway is one road in one direction. Postmiles put its stations in a row, but only custom
says that they rise northward and eastward, and many roads break it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexica._utils.types import Doubles, Positions
from nexica.traffic.roads import (
    KM_PER_DEGREE,
    KM_PER_MILE,
    carriageway_name,
    carriageway_rows,
    great_circle_km,
    offset_km,
)

_BEARINGS = {"N": 0, "NE": 45, "E": 90, "SE": 135, "S": 180, "SW": 225, "W": 270, "NW": 315}
CUSTOMARY_SIGNS = {"N": 1, "E": 1, "S": -1, "W": -1}
# A northbound road may run west for long. Positions tell only within 66 degrees of its name.
_LEAST_COSINE = 0.4
# A ring gets nowhere: a straight line fitted to it advances 0.3 km for each km of road.
_LEAST_ADVANCE = 0.4
_SHORTEST_TELLING_KM = 0.3  # positions are rough
# A row is a ring if its ends lie no farther apart than its stations do, and near for its length.
_FEWEST_IN_RING, _MOST_OPEN_SHARE = 6, 0.25


@dataclass(frozen=True, eq=False)
class Line:
    """The stations of a carriageway in a row, which may run with its traffic or against it.

    A sign is +1 if traffic passes the stations in this order, -1 for the reverse, 0 if unknown.

    Attributes
    ----------
    name : str
    stations : ndarray of shape (n,)
    km : ndarray of shape (n,)
        Rises along the row.
    basis : {"postmiles", "positions"}
    has_direction : bool
        If not, the row may mix both sides of its road.
    closing_km : float
        The gap between the ends of a ring; NaN for any other road.
    by_ends, by_positions, by_custom : int
        The sign by segments' joined ends, by the compass, and by the custom of postmiles.
    """

    name: str
    stations: Positions
    km: Doubles
    basis: str
    has_direction: bool
    closing_km: float
    by_ends: int
    by_positions: int
    by_custom: int

    @property
    def by_metadata(self) -> int:
        """The sign by the best that the stations table has."""
        return self.by_ends or self.by_positions or self.by_custom

    def edges(self, sign: int) -> tuple[Positions, Positions, Doubles]:
        """Return upstream, downstream and km, if traffic runs as `sign` says."""
        order = np.lexsort((self.stations, sign * self.km))
        stations, gaps = self.stations[order], np.abs(np.diff(self.km[order]))
        if not np.isnan(self.closing_km):
            stations, gaps = np.append(stations, stations[0]), np.append(gaps, self.closing_km)
        return stations[:-1], stations[1:], gaps


def lines_of(stations: pd.DataFrame, joined: tuple[Positions, Positions]) -> list[Line]:
    """Return the carriageways with two or more stations that can be put in a row.

    `joined` has the upstream and downstream segments whose ends meet.
    """
    degrees = stations[["latitude", "longitude"]].to_numpy(np.float64)
    postmile_km = stations["postmile"].to_numpy(np.float64) * KM_PER_MILE
    roads, directions = stations["road"].to_numpy(), stations["direction"].to_numpy()
    lines = []
    for members in carriageway_rows(stations):
        direction = None if pd.isna(directions[members[0]]) else directions[members[0]]
        rows = members[~np.isnan(postmile_km[members])]
        if len(rows):
            rows = rows[np.argsort(postmile_km[rows], kind="stable")]
            km, basis = postmile_km[rows], "postmiles"
        else:
            rows = members[~np.isnan(degrees[members]).any(axis=1)]
            (rows, km), basis = _walk(rows, degrees), "positions"
        if len(rows) < 2:
            continue
        place = np.full(len(stations), np.nan)
        place[rows] = km
        closing_km = _closing_km(degrees[rows], km)
        lines.append(
            Line(
                name=carriageway_name(roads[rows[0]], direction),
                stations=rows,
                km=km,
                basis=basis,
                has_direction=direction is not None,
                closing_km=closing_km,
                by_ends=int(np.sign(np.nansum(np.sign(place[joined[1]] - place[joined[0]])))),
                by_positions=_by_compass(degrees[rows], km, direction) * bool(np.isnan(closing_km)),
                by_custom=CUSTOMARY_SIGNS.get(direction or "", 0) if basis == "postmiles" else 0,
            )
        )
    return lines


def _walk(rows: Positions, degrees: Doubles) -> tuple[Positions, Doubles]:
    """Return stations from one end of their road, always to the nearest next, and the km so far."""
    if not len(rows):
        return rows, np.empty(0)
    points = degrees[rows].T
    here = int(great_circle_km(*points, *points[:, 0]).argmax())
    order, gaps = [here], [0.0]
    for _ in rows[1:]:
        apart = great_circle_km(*points, *points[:, order[-1]])
        apart[order] = np.inf
        order.append(int(apart.argmin()))
        gaps.append(apart.min())
    return rows[order], np.cumsum(gaps)


def _by_compass(degrees: Doubles, km: Doubles, direction: str | None) -> int:
    is_placed = ~np.isnan(degrees).any(axis=1)
    degrees, km = degrees[is_placed], km[is_placed]
    if direction not in _BEARINGS or not len(km) or np.ptp(km) < _SHORTEST_TELLING_KM:
        return 0
    along = km - km.mean()
    north, east = along @ offset_km(degrees[:1], degrees) / (along @ along)
    bearing, advance = np.radians(_BEARINGS[direction]), np.hypot(north, east)
    onward = north * np.cos(bearing) + east * np.sin(bearing)
    tells = advance >= _LEAST_ADVANCE and abs(onward) >= _LEAST_COSINE * advance
    return int(np.sign(onward)) if tells else 0


def _closing_km(degrees: Doubles, km: Doubles) -> float:
    apart = float(great_circle_km(*degrees[0], *degrees[-1]))
    length, breadth = np.ptp(km), np.ptp(degrees[:, 0]) * KM_PER_DEGREE
    is_near = apart <= min(1.5 * np.diff(km).max(), _MOST_OPEN_SHARE * length)
    # Stations that were all given one position make no ring.
    return apart if len(km) >= _FEWEST_IN_RING and is_near and breadth > length / 20 else np.nan
