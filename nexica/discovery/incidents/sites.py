"""Check an incident log, and find the stations that each incident's queue would reach first."""

import numpy as np
import pandas as pd

from nexica._utils.threads import split
from nexica._utils.types import Doubles
from nexica.errors import InputError
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.network.lines import CUSTOMARY_SIGNS
from nexica.traffic.readings import Readings
from nexica.traffic.roads import KM_PER_MILE, carriageway_numbers, great_circle_km, is_same_road
from nexica.traffic.stations import as_direction, as_text

# A queue forms upstream of an incident, but a log's positions are rough.
_UPSTREAM_KM, _DOWNSTREAM_KM, _STRAIGHT_KM = 2.0, 0.8, 1.0
_PAIRS_PER_BLOCK = 2**21
_PLACE = ["road", "direction", "postmile", "latitude", "longitude"]
_WAY_OUT = "read_incidents(path) gives a table of the right form."


def check_incidents(incidents: object, readings: Readings) -> pd.DataFrame:
    """Return a copy of the log with every column that is used, or raise if it cannot serve."""
    if not isinstance(incidents, pd.DataFrame):
        raise TypeError(
            f"incidents must be a DataFrame, not {type(incidents).__name__}. {_WAY_OUT}"
        )
    if readings.stations is None:
        raise InputError("Incidents need a stations table to place them. Give one, or omit them.")
    log, columns = incidents.reset_index(drop=True), set(incidents.columns)
    if not log.columns.is_unique:
        raise InputError(f"The incidents have two columns of one name. {_WAY_OUT}")
    if "start" not in columns or log["start"].dtype.kind != "M":
        raise InputError(f"The incidents need a column 'start' of dates and times. {_WAY_OUT}")
    if not (columns >= set(_PLACE[:3]) or columns >= set(_PLACE[3:])):
        raise InputError(
            f"Incidents need road, direction and postmile, or latitude and longitude. {_WAY_OUT}"
        )
    if log["start"].dt.tz is not None:
        raise InputError(
            "The incidents' start has a time zone, and speeds are on local wall-clock time. "
            "Convert it with .dt.tz_convert(the roads' zone).dt.tz_localize(None)."
        )
    if "incident" not in columns:
        log.insert(0, "incident", log.index)
    for name in ("road", "direction"):
        if name not in columns:
            log[name] = None
    for name in ("duration_minutes", *_PLACE[2:]):
        try:
            log[name] = log[name].astype(np.float64) if name in columns else np.nan
        except (TypeError, ValueError):
            raise InputError(f"The incidents' {name} must be numbers. {_WAY_OUT}") from None
    return log


def locate_incidents(log: pd.DataFrame, stations: pd.DataFrame, graph: RoadGraph) -> pd.DataFrame:
    """Return one row per incident and station near it: row (in `log`) and station.

    An incident's first station is the nearest upstream, if there is one. Where road, direction and
    postmile are known for both, they decide. Elsewhere positions do, unless the two are known to be
    on different roads or directions.
    """
    stations = stations.assign(sign=_postmile_signs(stations, graph))
    log = log.assign(direction=log["direction"].map(as_direction)).reset_index(drop=True)
    road_of, roads = pd.factorize(stations["road"])
    parts = []
    for _, group in log.groupby(["road", "direction"], dropna=False, sort=False):
        road, direction = as_text(group["road"].iloc[0]), as_text(group["direction"].iloc[0])
        is_on_road = np.array([*(is_same_road(road, name) for name in roads), False])[road_of]
        is_along = (stations["direction"] == direction).to_numpy()
        fits = is_on_road | (road_of < 0) | (road is None)
        fits &= is_along | stations["direction"].isna().to_numpy() | (direction is None)
        candidates = stations.assign(sign=stations["sign"].where(is_on_road & is_along))[fits]
        for block in split(len(group), _PAIRS_PER_BLOCK // (len(candidates) + 1)):
            parts.append(_pairs(group.iloc[block], candidates))
    near = pd.concat(parts).sort_values(["row", "remoteness"], kind="stable", ignore_index=True)
    return near.drop(columns="remoteness")


def _postmile_signs(stations: pd.DataFrame, graph: RoadGraph) -> Doubles:
    """Return 1 for stations on whose carriageway postmiles rise with the traffic, else -1."""
    carriageway, miles = carriageway_numbers(stations) + 1, stations["postmile"].to_numpy(float)
    edges = graph.take(carriageway[graph.upstream] == carriageway[graph.downstream])
    rises = np.nan_to_num(np.sign(miles[edges.downstream] - miles[edges.upstream]))
    votes = np.bincount(carriageway[edges.upstream], rises, carriageway.max() + 1)[carriageway]
    by_custom = stations["direction"].map(CUSTOMARY_SIGNS).fillna(1).to_numpy(float)
    return np.where(votes == 0, by_custom, np.sign(votes))


def _pairs(incidents: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    miles, north, east = incidents[_PLACE[2:]].to_numpy(np.float64).T
    at_miles, at_north, at_east, sign = stations[[*_PLACE[2:], "sign"]].to_numpy(np.float64).T
    ahead = (miles[:, None] - at_miles) * sign * KM_PER_MILE
    remoteness = np.where(ahead >= 0, ahead, _UPSTREAM_KM - ahead)
    is_near = (ahead <= _UPSTREAM_KM) & (ahead >= -_DOWNSTREAM_KM)

    row, column = np.nonzero(np.isnan(ahead))
    apart = great_circle_km(north[row], east[row], at_north[column], at_east[column])
    remoteness[row, column], is_near[row, column] = apart, apart <= _STRAIGHT_KM

    row, column = np.nonzero(is_near)
    near = {"row": incidents.index[row], "station": stations.index[column]}
    return pd.DataFrame(near | {"remoteness": remoteness[row, column]})
