"""Check an incident log, and find the stations that each incident's queue would reach first."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.threads import split
from nexica.errors import InputError
from nexica.traffic.readings import Readings
from nexica.traffic.roads import downstream_km, great_circle_km, road_key
from nexica.traffic.stations import as_direction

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


def locate_incidents(log: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each incident and station near it: row (in `log`) and station.

    An incident's first station is the nearest upstream, if there is one. Where road, direction and
    postmile are known for both, they decide. Elsewhere positions do, unless the two are known to be
    on different roads or directions.
    """
    places = pd.concat([stations[_PLACE].astype(object), log[_PLACE].astype(object)])
    places = places.reset_index(drop=True).astype(dict.fromkeys(_PLACE[2:], np.float64))
    for name, spell in (("road", road_key), ("direction", as_direction)):
        places[name] = places[name].map({value: spell(value) for value in places[name].unique()})
    n_stations, parts = len(stations), []
    for _, group in places[n_stations:].groupby(["road", "direction"], dropna=False, sort=False):
        fits = np.ones(n_stations, np.bool_)
        for name in ("road", "direction"):
            theirs, ours = places[name][:n_stations], group[name].iloc[0]
            if not pd.isna(ours):
                fits &= (theirs.isna() | (theirs == ours)).to_numpy()
        candidates = np.flatnonzero(fits)
        for block in split(len(group), _PAIRS_PER_BLOCK // (len(candidates) + 1)):
            parts.append(_pairs(places, group.index.to_numpy()[block], candidates))
    near = pd.concat(parts).sort_values(["row", "remoteness"], kind="stable", ignore_index=True)
    near["row"] -= n_stations
    return near.drop(columns="remoteness")


def _pairs(
    places: pd.DataFrame, incidents: NDArray[np.intp], stations: NDArray[np.intp]
) -> pd.DataFrame:
    some = places.iloc[np.concatenate([stations, incidents])]
    station, incident = np.arange(len(stations)), len(stations) + np.arange(len(incidents))[:, None]
    ahead = downstream_km(some, incident, station)
    remoteness = np.where(ahead >= 0, ahead, _UPSTREAM_KM - ahead)
    is_near = (ahead <= _UPSTREAM_KM) & (ahead >= -_DOWNSTREAM_KM)

    row, column = np.nonzero(np.isnan(ahead))
    north, east = some["latitude"].to_numpy(), some["longitude"].to_numpy()
    at = row + len(stations)
    apart = great_circle_km(north[at], east[at], north[column], east[column])
    remoteness[row, column], is_near[row, column] = apart, apart <= _STRAIGHT_KM

    row, column = np.nonzero(is_near)
    return pd.DataFrame(
        {"row": incidents[row], "station": stations[column], "remoteness": remoteness[row, column]}
    )
