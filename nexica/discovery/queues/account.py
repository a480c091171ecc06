"""From readings and their road to the tables of queues, peaks and priorities."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nexica._utils.threads import resolve_threads
from nexica._utils.types import Positions
from nexica.discovery.labels import label, label_sources
from nexica.discovery.network.survey import RoadTables, Survey
from nexica.discovery.queues.causes import CAUSES, assign_causes
from nexica.discovery.queues.days import Days
from nexica.discovery.queues.heads import Queues, find_queues
from nexica.discovery.queues.patterns import describe_peaks, find_peaks, find_recurring_queues
from nexica.discovery.queues.priorities import rank_places
from nexica.discovery.queues.road import Road
from nexica.discovery.queues.tuning import VALUE_OF_TIME
from nexica.errors import DataWarning, InputError
from nexica.traffic.network.graph import RoadGraph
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
    readings: Readings,
    survey: Survey,
    incidents: pd.DataFrame | None,
    delay_unit: str,
    settings: Mapping[str, Any],
    *,
    n_threads: int | None = None,
) -> DelayTables:
    """Find every queue, give it a head and a cause, and rank the heads by their savings."""
    queues = find_queues(road_of(readings, survey, delay_unit, settings, n_threads=n_threads))
    for doubt in queues.road.volumes.doubts(survey.graph):
        warnings.warn(doubt, DataWarning, stacklevel=4)
    days = Days.of(queues)
    is_recurring = find_recurring_queues(queues, days)
    cause, incident = assign_causes(queues, is_recurring, survey.closures, incidents)
    peaks = find_peaks(queues, days, is_recurring)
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
    delay_unit: str,
    settings: Mapping[str, Any],
    *,
    n_threads: int | None = None,
) -> Road:
    """Return what the queues of a result are found on."""
    return Road(
        readings=readings,
        graph=survey.graph,
        is_suspect=survey.is_suspect,
        reference_speed=settings.get("reference_speed"),
        delay_unit=delay_unit,
        n_threads=resolve_threads(n_threads),
    )


def survey_of(tables: RoadTables, readings: Readings) -> Survey:
    """Turn a result's labelled tables back into positions and slots."""
    roads, suspects, closures = tables
    times = readings.speeds.index
    slots = {name: times.searchsorted(closures[name].to_numpy()) for name in ("start", "end")}
    return Survey(
        RoadGraph.from_table(roads, readings.speeds.columns),
        suspects.assign(station=positions_of(suspects["station"], readings)),
        closures.assign(station=positions_of(closures["station"], readings), **slots),
    )


def value_of_time(settings: Mapping[str, Any]) -> float:
    """Return the money that one vehicle-hour is worth in a result."""
    return float(settings.get("value_of_time") or VALUE_OF_TIME)


def positions_of(stations: Iterable[Hashable], readings: Readings) -> Positions:
    """Return the columns of some stations, or raise if one has none."""
    codes, named = pd.Series(list(stations), dtype=object).factorize(use_na_sentinel=False)
    positions = match_labels(named, readings.speeds.columns)
    if (positions < 0).any():
        raise InputError(
            f"Station {some_of(named[positions < 0])} is not among those that were analysed. "
            "Take the stations from `priorities`; `quality` lists those that were dropped."
        )
    return np.asarray(positions[codes])


def _label_queues(queues: Queues, cause: Positions, incident: Positions) -> pd.DataFrame:
    road, order = queues.road, np.argsort(-queues.table["delay"].to_numpy(), kind="stable")
    table = queues.table.take(order).reset_index(drop=True)
    return label(table[["station", "start"]], road.readings).assign(
        duration_minutes=(table["stop"] - table["start"]) * road.grid.step_minutes,
        extent_km=table["extent_km"],
        delay=table["delay"],
        cause=pd.Categorical.from_codes(cause[order], pd.Index(CAUSES)),
        incident=incident[order],
    )


def _label_priorities(priorities: pd.DataFrame, readings: Readings) -> pd.DataFrame:
    labels = [*readings.speeds.columns.to_flat_index(), None]
    following = pd.Series([labels[at] for at in priorities["next_station"]], dtype=object)
    return label_sources(priorities.assign(next_station=following), readings)
