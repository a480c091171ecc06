"""From readings and their road to the tables of queues, peaks and priorities."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.cluster import Workers
from nexica._utils.doubts import warn
from nexica._utils.sorting import largest_first
from nexica._utils.types import Positions
from nexica.discovery.labels import label, label_sources
from nexica.discovery.network.survey import RoadTables, Survey
from nexica.discovery.queues.causes import CAUSES, assign_causes
from nexica.discovery.queues.days import Days
from nexica.discovery.queues.heads import Queues, find_queues
from nexica.discovery.queues.patterns import describe_peaks, find_patterns
from nexica.discovery.queues.priorities import rank_places
from nexica.discovery.queues.road import Road
from nexica.discovery.queues.tuning import VALUE_OF_TIME
from nexica.errors import InputError
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.overview import Overview
from nexica.traffic.quality import some_of
from nexica.traffic.readings import Readings
from nexica.traffic.stations import match_labels


class DelayTables(NamedTuple):
    """The fields of the same names in `Discovery`."""

    total_delay: float
    queues: pd.DataFrame
    peaks: pd.DataFrame
    priorities: pd.DataFrame


def account_for_delay(
    road: Road,
    closures: pd.DataFrame,
    incidents: pd.DataFrame | None,
    settings: Mapping[str, Any],
) -> DelayTables:
    """Find every queue, give it a head and a cause, and rank the heads by their savings."""
    queues, readings = find_queues(road), road.readings
    for doubt in road.volumes.doubts(road.graph):
        warn(doubt)
    days = Days.of(queues)
    is_recurring, peaks = find_patterns(queues, days)
    cause, incident = assign_causes(queues, is_recurring, closures, incidents)
    priorities = rank_places(
        queues,
        days,
        cause,
        describe_peaks(peaks),
        value_of_time=value_of_time(settings),
        seed=settings.get("seed", 0),
    )
    return DelayTables(
        queues.cells.total_delay,
        _label_queues(queues, cause, incident),
        peaks.assign(station=label(peaks[["station"]], readings)["station"]),
        _label_priorities(priorities, readings),
    )


def road_of(
    readings: Readings,
    survey: Survey,
    delay_unit: str | None,
    settings: Mapping[str, Any],
    workers: Workers | None = None,
    overview: Overview | None = None,
) -> Road:
    """Return what the queues of a result are found on."""
    return Road(
        readings=readings,
        graph=survey.graph,
        is_suspect=survey.is_suspect,
        reference_speed=settings.get("reference_speed"),
        delay_unit=delay_unit,
        workers=workers or Workers.resolve(),
        given_overview=overview,
    )


def survey_of(tables: RoadTables, readings: Readings) -> Survey:
    """Turn a result's labelled tables back into positions and slots."""
    roads, suspects, closures = tables
    times = readings.times
    slots = {name: times.searchsorted(closures[name].to_numpy()) for name in ("start", "end")}
    return Survey(
        RoadGraph.from_table(roads, readings.labels),
        suspects.assign(station=positions_of(suspects["station"], readings)),
        closures.assign(station=positions_of(closures["station"], readings), **slots),
    )


def value_of_time(settings: Mapping[str, Any]) -> float:
    """Return the money that one vehicle-hour is worth in a result."""
    return float(settings.get("value_of_time") or VALUE_OF_TIME)


def positions_of(stations: Iterable[Hashable], readings: Readings) -> Positions:
    """Return the columns of some stations, or raise if one has none."""
    codes, named = pd.Series(list(stations), dtype=object).factorize(use_na_sentinel=False)
    positions = match_labels(named, readings.labels)
    if (positions < 0).any():
        raise InputError(
            f"Station {some_of(named[positions < 0])} is not among those that were analysed. "
            "Take the stations from `priorities`; `quality` lists those that were dropped."
        )
    return np.asarray(positions[codes])


def _label_queues(queues: Queues, cause: Positions, incident: Positions) -> pd.DataFrame:
    road, order = queues.road, largest_first(queues.table["delay"].to_numpy())

    def column(name: str) -> NDArray[Any]:
        return np.asarray(queues.table[name].to_numpy().take(order))

    start = column("start")
    table = {
        "station": road.readings.labels.to_flat_index().take(column("station")),
        "start": road.readings.times.take(start),
        "duration_minutes": (column("stop") - start) * road.grid.step_minutes,
        "extent_km": column("extent_km"),
        "delay": column("delay"),
        "cause": pd.Categorical.from_codes(cause.astype(np.int8).take(order), pd.Index(CAUSES)),
        "incident": incident.take(order),
    }
    return pd.DataFrame(table, copy=False)


def _label_priorities(priorities: pd.DataFrame, readings: Readings) -> pd.DataFrame:
    labels = [*readings.labels.to_flat_index(), None]
    following = pd.Series([labels[at] for at in priorities["next_station"]], dtype=object)
    return label_sources(priorities.assign(next_station=following), readings)
