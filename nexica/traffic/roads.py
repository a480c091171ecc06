"""Where stations lie along their roads and on the earth.

Each function takes a stations table, and stations as positions in it. A carriageway is one road
in one direction; postmiles rise northward and eastward on both of a road's carriageways.
"""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nexica.traffic.stations import as_direction, as_text

KM_PER_MILE = 1.609344
EARTH_RADIUS_KM = 6371.0

_PLACE = ["road", "direction", "postmile"]
_POSTMILE_SIGNS = {"N": 1.0, "E": 1.0, "S": -1.0, "W": -1.0}
# A station says little about the road more than this far from it.
_LONGEST_REACH_MILES = 2.5
_ROAD_AND_DIRECTION = re.compile(r"(.*\d)[\s-]*([A-Za-z]+)")
_NUMBERED_ROAD = re.compile(r"(?:([A-Z]{1,2})|HWY|RTE|ROUTE)?[\s-]*0*(\d+[A-Z]?)")


def downstream_km(
    stations: pd.DataFrame, cause: ArrayLike, effect: ArrayLike
) -> NDArray[np.float64]:
    """Return how far each `cause` lies downstream of its `effect`; the two broadcast.

    The distance is negative where the cause is upstream, and NaN off one carriageway.
    """
    carriageway, miles = _places(stations)
    cause, effect = np.asarray(cause, np.intp), np.asarray(effect, np.intp)
    apart = (miles[cause] - miles[effect]) * KM_PER_MILE
    return np.where(carriageway[cause] == carriageway[effect], apart, np.nan)


def straight_km(stations: pd.DataFrame, a: ArrayLike, b: ArrayLike) -> NDArray[np.float64]:
    """Return the distance as the crow flies, NaN without positions; `a` and `b` broadcast."""
    latitude = stations["latitude"].to_numpy(np.float64)
    longitude = stations["longitude"].to_numpy(np.float64)
    a, b = np.asarray(a, np.intp), np.asarray(b, np.intp)
    return great_circle_km(latitude[a], longitude[a], latitude[b], longitude[b])


def great_circle_km(
    latitude_a: ArrayLike, longitude_a: ArrayLike, latitude_b: ArrayLike, longitude_b: ArrayLike
) -> NDArray[np.float64]:
    """Return the distance between points given in degrees, by the haversine formula."""
    north_a, north_b = np.radians(latitude_a), np.radians(latitude_b)
    east = np.radians(longitude_a) - np.radians(longitude_b)
    haversine = np.sin((north_a - north_b) / 2) ** 2
    haversine = haversine + np.cos(north_a) * np.cos(north_b) * np.sin(east / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def carriageways(stations: pd.DataFrame) -> dict[tuple[str, str], NDArray[np.intp]]:
    """Return the stations of each (road, direction) in driving order, upstream first.

    Stations that lack a road, a direction or a postmile are left out.
    """
    carriageway, miles = _places(stations)
    placed = np.flatnonzero(~np.isnan(miles))
    placed = placed[np.lexsort((miles[placed], carriageway[placed]))]
    groups = np.split(placed, np.flatnonzero(np.diff(carriageway[placed])) + 1)
    road, direction = stations["road"].to_numpy(), stations["direction"].to_numpy()
    return {(str(road[rows[0]]), direction[rows[0]]): rows for rows in groups if rows.size}


def segment_miles(stations: pd.DataFrame) -> NDArray[np.float64]:
    """Return the miles of road that each station stands for, or NaN if nothing tells.

    That is its ``length``; failing that, half the way to each neighbour, up to 2.5 miles a side.
    """
    _, miles = _places(stations)
    lengths = np.full(len(stations), np.nan)
    for rows in carriageways(stations).values():
        places, place_of, n_sharing = np.unique(
            miles[rows], return_inverse=True, return_counts=True
        )
        if places.size > 1:
            reach = np.pad(np.minimum(np.diff(places) / 2, _LONGEST_REACH_MILES), 1, "edge")
            lengths[rows] = ((reach[:-1] + reach[1:]) / n_sharing)[place_of]
    if "length" in stations.columns:
        given = stations["length"].to_numpy(np.float64)
        return np.where(given > 0, given, lengths)
    return lengths


def station_name(name: object, label: object) -> str:
    """Return what a station is called in all output: its name, or else "station 1118078"."""
    return as_text(name) or f"station {label}"


def station_names(stations: pd.DataFrame) -> list[str]:
    """Return the `station_name` of each row. Only the column ``station`` is needed."""
    rows = stations.reindex(columns=["name", "station"]).itertuples(index=False)
    return [station_name(name, label) for name, label in rows]


def carriageway_name(road: object, direction: object) -> str:
    """Return a road and direction as "5 N"; empty if neither is known."""
    return " ".join(filter(None, (as_text(road), as_text(direction))))


def station_places(stations: pd.DataFrame) -> list[str]:
    """Return where each station is, as "5 N, postmile 123.4"; empty if nothing is known."""
    places = []
    for road, direction, mile in stations.reindex(columns=_PLACE).itertuples(index=False):
        postmile = "" if pd.isna(mile) else f"postmile {mile:.1f}"
        places.append(", ".join(filter(None, (carriageway_name(road, direction), postmile))))
    return places


def describe(stations: pd.DataFrame) -> list[str]:
    """Return each station's name with its place, as "FLORENCE (5 N, postmile 123.4)"."""
    pairs = zip(station_names(stations), station_places(stations), strict=True)
    return [f"{name} ({place})" if place else name for name, place in pairs]


def road_key(road: object) -> str | None:
    """Return what identifies a road across sources: "I-5", "i5" and 5 all give "5"."""
    text = as_text(road)
    if text is None:
        return None
    numbered = _NUMBERED_ROAD.fullmatch(text.upper())
    return numbered[2] if numbered else text.upper()


def is_same_road(a: object, b: object) -> bool:
    """Return whether two names may mean one road: "I-5" and 5 do, but "M1" and "A1" do not."""
    return road_key(a) == road_key(b) and len({_prefix(a), _prefix(b)} - {None}) < 2


def _prefix(road: object) -> str | None:
    numbered = _NUMBERED_ROAD.fullmatch((as_text(road) or "").upper())
    return numbered[1] if numbered else None


def _road_numbers(roads: "pd.Series[str]") -> NDArray[np.intp]:
    """Return a number for each road, or -1. A bare 5 joins "I-5", unless there is a "US-5" too."""
    codes, names = pd.factorize(roads)
    spelt = [(road_key(name), _prefix(name)) for name in names]
    prefixes: dict[str | None, set[str]] = {}
    for key, prefix in spelt:
        prefixes.setdefault(key, set()).update(filter(None, [prefix]))
    roads_meant = [(key, prefix if len(prefixes[key]) > 1 else None) for key, prefix in spelt]
    number_of = {road: number for number, road in enumerate(dict.fromkeys(roads_meant))}
    return np.array([*map(number_of.get, roads_meant), -1], np.intp).take(codes)


def split_road(road: str | None) -> tuple[str | None, str | None]:
    """Return the road and the direction of a name that may hold both, such as "I5-N"."""
    both = _ROAD_AND_DIRECTION.fullmatch(road or "")
    direction = both and as_direction(both[2])
    return (both[1], direction) if both and direction else (road, None)


def _places(stations: pd.DataFrame) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return each station's carriageway number, and its miles along the traffic or NaN."""
    road = _road_numbers(stations["road"])
    direction = pd.Index(list(_POSTMILE_SIGNS)).get_indexer(pd.Index(stations["direction"]))
    sign = np.array([*_POSTMILE_SIGNS.values(), np.nan])[direction]
    miles = np.where(road < 0, np.nan, sign * stations["postmile"].to_numpy(np.float64))
    return road * len(_POSTMILE_SIGNS) + direction, miles
