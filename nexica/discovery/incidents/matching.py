"""Name the logged incident behind each cascade, and test incidents as causes of slowdowns."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.doubts import warn
from nexica.discovery.incidents.links import count_onsets, significant_pairs
from nexica.discovery.incidents.sites import locate_incidents
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.problem import Problem
from nexica.traffic.grid import TimeGrid
from nexica.traffic.network.graph import RoadGraph

# An incident is logged some minutes after it happens, and its queue takes some to reach a station.
_MARGIN_MINUTES = 15
_UNKNOWN_DURATION_MINUTES, _LONGEST_DURATION_MINUTES = 15, 120
_MOST_SHIFTS, _HOUR_SHIFTS = 12, 5
_LONG_LOG_DAYS = 21


class IncidentFindings(NamedTuple):
    """The incident of each cascade, if it has one, and the two results that `Discovery` holds."""

    incident: "pd.Series[Any]"
    links: pd.DataFrame | None
    match: dict[str, float] | None


def explain_by_incidents(
    problem: Problem, model: OnsetModel, graph: RoadGraph, log: pd.DataFrame, cascades: pd.DataFrame
) -> IncidentFindings:
    """Match cascades to the incidents at their roots, and say how many would match by chance."""
    grid, stations = problem.grid, problem.readings.stations
    assert stations is not None  # check_incidents saw to that
    slot = np.asarray((log["start"] - grid.start) / grid.step, np.float64)
    during = np.flatnonzero((slot >= 0) & (slot < grid.n_times))
    if not len(during):
        why = "none falls in the time of the speeds. Give the log of the same dates"
        return _unused(log, cascades, why)
    near = locate_incidents(log.iloc[during], stations, graph)
    if near.empty:
        why = "none lies at a station. Both need a road, direction and postmile, or a position"
        return _unused(log, cascades, why)

    near["row"] = during[near["row"].to_numpy()]
    near["slot"] = slot[near["row"].to_numpy()]
    minutes = log["duration_minutes"].where(log["duration_minutes"] >= 0, _UNKNOWN_DURATION_MINUTES)
    minutes = minutes.clip(upper=_LONGEST_DURATION_MINUTES)
    near["n_slots"] = minutes.to_numpy(np.float64)[near["row"].to_numpy()] / grid.step_minutes

    matcher = _Matcher(grid, cascades, near)
    row = matcher.incident_rows(near["slot"].to_numpy())
    logged, cascade_day = _day_of(grid, slot[during]), _day_of(grid, cascades["start"].to_numpy())
    first_day, last_day = int(logged.min()), int(logged.max())
    is_covered = (cascade_day >= first_day) & (cascade_day <= last_day)
    by_chance = [
        np.count_nonzero(matcher.incident_rows(shifted)[is_covered] >= 0)
        for shifted in _shifted(problem, near["slot"].to_numpy(), first_day, last_day)
    ]
    n_cascades, n_matched = int(is_covered.sum()), int((row[is_covered] >= 0).sum())

    pairs = count_onsets(problem, model, graph, stations, near.drop_duplicates("row"))
    at_site = pairs[pairs["cause"] == pairs["effect"]]
    match = {
        "n_cascades": n_cascades,
        "n_matched": n_matched,
        "rate": n_matched / n_cascades if n_cascades else np.nan,
        "chance_rate": float(np.mean(by_chance)) / n_cascades if n_cascades else np.nan,
        "observed_onsets": int(at_site["observed"].sum()),
        "expected_onsets": float(at_site["expected"].sum()),
    }
    return IncidentFindings(_labels(log, row), significant_pairs(pairs, problem.fdr), match)


class _Matcher:
    """Finds the cascades that began at each incident's stations while it lasted."""

    def __init__(self, grid: TimeGrid, cascades: pd.DataFrame, near: pd.DataFrame) -> None:
        self._grid, self._near = grid, near
        key = cascades["root"].to_numpy(np.int64) * grid.n_times + cascades["start"].to_numpy()
        self._order = np.argsort(key)
        self._key = key[self._order]

    def incident_rows(self, slot: NDArray[np.float64]) -> NDArray[np.int64]:
        """Return each cascade's row in the log, or -1, if the incidents began at `slot`.

        Of several incidents, the one that began closest to the cascade is taken.
        """
        near, n_times = self._near, self._grid.n_times
        margin = _MARGIN_MINUTES / self._grid.step_minutes
        origin = near["station"].to_numpy(np.int64) * n_times
        earliest, latest = (
            origin + np.clip(np.floor(bound), 0, n_times - 1).astype(np.int64)
            for bound in (slot - margin, slot + near["n_slots"].to_numpy() + margin)
        )
        first = self._key.searchsorted(earliest)
        sizes = self._key.searchsorted(latest, "right") - first
        pair = np.repeat(np.arange(len(near)), sizes)
        place = np.arange(len(pair)) + (first + sizes - np.cumsum(sizes))[pair]
        closest = np.argsort(np.abs(self._key[place] - origin[pair] - slot[pair]), kind="stable")
        matched, best = np.unique(place[closest], return_index=True)
        rows = np.full(len(self._key), -1, np.int64)
        rows[self._order[matched]] = near["row"].to_numpy()[pair[closest[best]]]
        return rows


def _day_of(grid: TimeGrid, slots: NDArray[Any]) -> NDArray[np.int64]:
    """Return the day of each slot, counted from the Monday of the first week."""
    return np.asarray((slots + grid.first_slot_of_week) // grid.slots_per_day, np.int64)


def _shifted(
    problem: Problem, slots: NDArray[np.float64], first_day: int, last_day: int
) -> Iterator[NDArray[np.float64]]:
    """Yield `slots` with the days of the log rotated among like days that have speeds.

    Like days share a day of the week or, in a short log, are all weekdays or all weekend days.
    A day that has no like is rotated by hours.
    """
    grid, day = problem.grid, _day_of(problem.grid, slots)
    days = np.unique(_day_of(grid, np.flatnonzero(problem.overview.n_observed)))
    days = days[(days >= first_day) & (days <= last_day)]
    kind = days % 7 if last_day - first_day + 1 >= _LONG_LOG_DAYS else days % 7 // 5
    groups = [days[kind == each] for each in np.unique(kind)]
    n_others = max(map(len, groups), default=1) - 1
    time_of_day = (slots + grid.first_slot_of_week) % grid.slots_per_day
    for turn in range(min(n_others, _MOST_SHIFTS) or _HOUR_SHIFTS):
        shifted = slots.copy()
        for group in groups:
            rows = np.isin(day, group)
            if len(group) > 1:
                others = np.roll(group, -1 - turn % (len(group) - 1))
                move = others[group.searchsorted(day[rows])] - day[rows]
                shifted[rows] += move * grid.slots_per_day
            else:
                later = grid.slots_per_day * (1 + turn % _HOUR_SHIFTS) / (1 + _HOUR_SHIFTS)
                shifted[rows] += (time_of_day[rows] + later) % grid.slots_per_day
                shifted[rows] -= time_of_day[rows]
        yield shifted


def _labels(log: pd.DataFrame, rows: NDArray[np.int64]) -> "pd.Series[Any]":
    """Return the incidents at `rows`, missing at -1. Whole numbers stay whole."""
    labels = log["incident"]
    if labels.dtype.kind in "iu":
        labels = labels.astype("Int64")
    return labels.reindex(rows).reset_index(drop=True)


def _unused(log: pd.DataFrame, cascades: pd.DataFrame, why: str) -> IncidentFindings:
    warn(f"The incidents were not used: {why}.")
    return IncidentFindings(_labels(log, np.full(len(cascades), -1)), None, None)
