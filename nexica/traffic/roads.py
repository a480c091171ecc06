"""Where stations lie on the earth, which road they are on, and what they are called.

Functions take a stations table, and stations as positions in it. A carriageway is one road in one
direction. The order along a road is the job of `nexica.traffic.network`.
"""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nexica._utils.types import Doubles, Flags, Positions
from nexica.traffic.stations import as_direction, as_text

KM_PER_MILE = 1.609344
EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180
FREE_FLOW_KMH = 100.0  # turns a drive time into a distance
# Stations farther apart say little about the road between them. There is room for rounding:
# postmiles 1.4 and 4.4 are 3 apart.
NEIGHBOUR_KM = 3 * KM_PER_MILE + 1e-4

_PLACE = ["road", "direction", "postmile"]
# A station says little about the road more than this far from it.
_LONGEST_REACH_MILES = 2.5
_ROAD_AND_DIRECTION = re.compile(r"(.*\d)[\s-]*([A-Za-z]+)")
_SAME_PREFIX = {"CA": "SR", "IH": "I"}
_NUMBERED_ROAD = re.compile(r"(?:([A-Z]{1,2})|HWY|RTE|ROUTE)?[\s-]*0*(\d+[A-Z]?)")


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


def offset_km(start: Doubles, end: Doubles) -> Doubles:
    """Return the km north and east from `start` to a near `end`; all are rows of two."""
    north, east = (end - start).T
    east = ((east + 180) % 360 - 180) * np.cos(np.radians(start[:, 0]))
    return np.column_stack([KM_PER_DEGREE * north, KM_PER_DEGREE * east])


def unit_vectors(stations: pd.DataFrame) -> Doubles:
    """Return the stations as points on the unit sphere, (n_stations, 3); NaN without a position."""
    north, east = np.radians(stations[["latitude", "longitude"]].to_numpy(np.float64).T)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def pairs_within(stations: pd.DataFrame, km: float) -> tuple[Positions, Positions]:
    """Return each pair of stations at most a few `km` apart, in both orders, sorted."""
    from scipy.spatial import KDTree  # slow to load, and reading files does without it

    points = unit_vectors(stations)
    placed = np.flatnonzero(~np.isnan(points).any(axis=1))
    pairs = placed[KDTree(points[placed]).query_pairs(km / EARTH_RADIUS_KM, output_type="ndarray")]
    first, second = np.unique(np.concatenate([pairs, pairs[:, ::-1]]), axis=0).T
    return first, second


def carriageway_numbers(stations: pd.DataFrame) -> Positions:
    """Return a number for each road and direction, or -1 with no road. No direction is one too."""
    road, direction = road_numbers(stations["road"]), pd.factorize(stations["direction"])[0] + 1
    return np.where(road < 0, -1, road * (direction.max(initial=0) + 1) + direction)


def carriageway_rows(stations: pd.DataFrame) -> list[Positions]:
    """Return the stations of each of the `carriageway_numbers`, in the order of the table."""
    number = carriageway_numbers(stations)
    rows = np.argsort(number, kind="stable")[np.count_nonzero(number < 0) :]
    return np.split(rows, np.flatnonzero(np.diff(number[rows])) + 1) if len(rows) else []


def are_opposite(stations: pd.DataFrame, a: Positions, b: Positions) -> Flags:
    """Tell which pairs of stations are on one road, in different directions."""
    road, direction = road_numbers(stations["road"]), pd.factorize(stations["direction"])[0]
    is_known = (road >= 0) & (direction >= 0)
    is_one_road = is_known[a] & is_known[b] & (road[a] == road[b])
    return np.asarray(is_one_road & (direction[a] != direction[b]))


def segment_miles(stations: pd.DataFrame) -> NDArray[np.float64]:
    """Return the miles of road that each station stands for, or NaN if nothing tells.

    That is its ``length``; failing that, half the way to each neighbour, up to 2.5 miles a side.
    """
    miles = stations["postmile"].to_numpy(np.float64)
    is_placed = ~np.isnan(miles) & stations["direction"].notna().to_numpy()
    lengths = np.full(len(stations), np.nan)
    for members in carriageway_rows(stations):
        rows = members[is_placed[members]]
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


def station_names(stations: pd.DataFrame) -> list[str]:
    """Return what each station is called in all output: its name, or else "station 1118078".

    Namesakes that `station_places` does not tell apart get their labels, as "Main St [17]". So give
    the whole table, and choose rows afterwards. Only the column ``station`` is needed.
    """
    rows = stations.reindex(columns=["name", "station"]).itertuples(index=False)
    names = [as_text(name) or f"station {label}" for name, label in rows]
    keys = list(zip(names, station_places(stations), strict=True))
    n_alike = Counter(keys)
    return [
        f"{key[0]} [{label}]" if n_alike[key] > 1 else key[0]
        for key, label in zip(keys, stations["station"], strict=True)
    ]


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
    """Return a road as PeMS spells it: "I-5", "i5" and 5 all give "5"."""
    return _spelling(road)[1]


def road_numbers(roads: Iterable[object]) -> Positions:
    """Return a number for each name, equal where names mean the same road; -1 for no name.

    "I-5" and "i5" are one road, and "A1" and "M1" are two. A bare 5 joins "I-5", unless there is a
    "US-5" too.
    """
    codes, names = pd.factorize(np.array(list(roads), object))
    spelt = [_spelling(name) for name in names]
    prefixes: dict[str | None, set[str]] = {}
    for prefix, key in spelt:
        prefixes.setdefault(key, set()).update(filter(None, [prefix]))
    meant = [(prefix if len(prefixes[key]) > 1 else None, key) for prefix, key in spelt]
    number_of = {road: number for number, road in enumerate(dict.fromkeys(meant))}
    number_of[None, None] = -1
    return np.array([*map(number_of.get, meant), -1], np.intp).take(codes)


def is_same_road(a: object, b: object) -> bool:
    """Return whether two names may mean one road, by `road_numbers`."""
    first, second = road_numbers([a, b])
    return bool(first == second)


def _spelling(road: object) -> tuple[str | None, str | None]:
    """Return the class of a road, such as "I", and its number, or else its whole name."""
    text = as_text(road)
    numbered = _NUMBERED_ROAD.fullmatch((text or "").upper())
    if not numbered:
        return None, text and text.upper()
    return _SAME_PREFIX.get(numbered[1], numbered[1]), numbered[2]


def split_road(road: str | None) -> tuple[str | None, str | None]:
    """Return the road and the direction of a name that may hold both, such as "I5-N"."""
    both = _ROAD_AND_DIRECTION.fullmatch(road or "")
    direction = both and as_direction(both[2])
    return (both[1], direction) if both and direction else (road, None)
