"""An invented city: three freeways, their stations and the places where trouble is planted.

A carriageway is a row of equal cells, numbered in driving order.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

N_CELLS = 40
CELL_MILES = 0.3


class Carriageway(NamedTuple):
    """One direction of a freeway."""

    road: str
    direction: str
    peaks_in_morning: bool


class Place(NamedTuple):
    """A cell, on a carriageway given by its position in `CARRIAGEWAYS`."""

    cell: int
    carriageway: int


class _Freeway(NamedTuple):
    first_postmile: float
    crossing_miles: float  # from its start to where it first crosses another
    crossing_east: float  # miles from the city's centre to that crossing
    places: str  # from the low postmile up


_FREEWAYS = {
    "21": _Freeway(
        30.0,
        6.0,
        0.0,
        "Alder Creek,Brickyard Rd,Cannery Ln,Dunmore Ave,Elm Hollow,Foundry St,Granary Rd,"
        "Heron Bridge,Ironwood Ave,Juniper St,Kiln Rd,Lantern Hill,Millrace Ave,Northgate,"
        "Orchard Rd,Pumphouse Ln,Quarry Rd,Ridgeway",
    ),
    "48": _Freeway(
        4.0,
        3.9,
        0.0,
        "Saltmarsh Rd,Tannery St,Union Yard,Vineyard Ave,Wharf St,Yarrow Ave,Arsenal St,"
        "Bellfield,Cooper St,Depot Ave,Eastmarket,Ferry Rd,Gasworks Ln,Hawthorn Ave,"
        "Icehouse Rd,Jasper Cut,Kestrel Way,Larkspur Rd",
    ),
    "93": _Freeway(
        61.0,
        4.5,
        4.5,
        "Meadow Rd,Nettle Ln,Oxbow Ave,Paddock Rd,Quince St,Ropewalk,Sawmill Rd,Thistle Ave,"
        "Upland Rd,Viaduct St,Willow Bend,Ashgrove,Beacon Hill,Cinder Rd,Dovecote Ln,"
        "Ember Pass,Fallow Rd,Gorse Flat",
    ),
}
CARRIAGEWAYS = (
    Carriageway("21", "N", peaks_in_morning=False),
    Carriageway("21", "S", peaks_in_morning=True),
    Carriageway("48", "E", peaks_in_morning=False),
    Carriageway("48", "W", peaks_in_morning=True),
    Carriageway("93", "N", peaks_in_morning=False),
    Carriageway("93", "S", peaks_in_morning=True),
)

# One lane in five leaves the first place's road and joins the second's, so queues cross roads.
CONNECTORS = ((Place(12, 2), Place(20, 0)), (Place(24, 5), Place(12, 3)))
CONNECTOR_SHARE = 0.2

# Each of these is a station's cell. Traffic is held up as it leaves the cell.
INCIDENTS_A_WEEK = {Place(25, 0): 4.5, Place(34, 2): 3.5, Place(18, 3): 3.0, Place(36, 5): 2.5}
BOTTLENECKS = (Place(29, 1), Place(30, 4))
FAILING_DETECTOR = Place(38, 4)

_CELLS_WITH_STATIONS = (1, 3, 5, 8, 10, 12, 14, 17, 19, 21, 23, 25, 28, 30, 32, 34, 36, 38)
_CENTRE = (36.4, -120.0)
_MILES_PER_DEGREE = 69.05
_BEND_MILES, _BEND_PERIOD_MILES, _HALF_WIDTH_MILES = 0.45, 9.0, 0.012


def lanes() -> NDArray[np.float32]:
    """Return the number of lanes, (n_cells, n_carriageways)."""
    count = np.full((N_CELLS, len(CARRIAGEWAYS)), 4, np.float32)
    for leaves, joins in CONNECTORS:
        count[: leaves.cell + 1, leaves.carriageway] += 1
        count[joins.cell :, joins.carriageway] += 1
    return count


def station_places() -> list[Place]:
    """Return the cell of each station, by carriageway and then by rising postmile."""
    return [
        Place(cell if _runs_with_postmiles(way) else N_CELLS - 1 - cell, position)
        for position, way in enumerate(CARRIAGEWAYS)
        for cell in _CELLS_WITH_STATIONS
    ]


def label(place: Place) -> str:
    """Return the id of the station in a cell."""
    return f"9{CARRIAGEWAYS[place.carriageway].road}{place.carriageway}{place.cell:02d}"


def station_table() -> pd.DataFrame:
    """Return the stations, in the order of `station_places`."""
    places = station_places()
    table = pd.DataFrame([{"station": label(place), **locate(place, 0.5)} for place in places])
    table["name"] = [name for way in CARRIAGEWAYS for name in _FREEWAYS[way.road].places.split(",")]
    return table


def locate(place: Place, through_cell: float) -> dict[str, str | float]:
    """Return the road, direction, postmile and position of a point part way through a cell."""
    way = CARRIAGEWAYS[place.carriageway]
    freeway = _FREEWAYS[way.road]
    driven = (place.cell + through_cell) * CELL_MILES
    miles = driven if _runs_with_postmiles(way) else N_CELLS * CELL_MILES - driven
    along = miles - freeway.crossing_miles
    across = _BEND_MILES * np.sin(2 * np.pi * along / _BEND_PERIOD_MILES)
    across += _HALF_WIDTH_MILES if way.direction in "NW" else -_HALF_WIDTH_MILES
    north, east = (along, across) if way.direction in "NS" else (across, along)
    east_degrees = (east + freeway.crossing_east) / np.cos(np.radians(_CENTRE[0]))
    return {
        "road": way.road,
        "direction": way.direction,
        "postmile": round(freeway.first_postmile + miles, 2),
        "latitude": round(_CENTRE[0] + north / _MILES_PER_DEGREE, 6),
        "longitude": round(_CENTRE[1] + east_degrees / _MILES_PER_DEGREE, 6),
    }


def neighbours() -> list[tuple[Place, Place]]:
    """Return each (station, next station upstream): the steps by which a queue can spread."""
    rows = [
        sorted(place for place in station_places() if place.carriageway == position)
        for position in range(len(CARRIAGEWAYS))
    ]
    pairs = [pair for row in rows for pair in zip(row[1:], row[:-1], strict=True)]
    for leaves, joins in CONNECTORS:
        after = min(place for place in rows[joins.carriageway] if place >= joins)
        before = max(place for place in rows[leaves.carriageway] if place <= leaves)
        pairs.append((after, before))
    return pairs


def _runs_with_postmiles(way: Carriageway) -> bool:
    return way.direction in "NE"
