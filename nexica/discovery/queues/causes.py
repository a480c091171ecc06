"""Why each queue came: a closure, a logged incident, the daily traffic, or none of those."""

import numpy as np
import pandas as pd

from nexica._utils.types import Doubles, Flags, Positions
from nexica.discovery.incidents.sites import locate_incidents
from nexica.discovery.queues import tuning
from nexica.discovery.queues.heads import Queues

CAUSES = ("recurring", "incident", "closure", "other")
RECURRING, INCIDENT, CLOSURE, OTHER = range(len(CAUSES))


def assign_causes(
    queues: Queues, is_recurring: Flags, closures: pd.DataFrame, incidents: pd.DataFrame | None
) -> tuple[Positions, Positions]:
    """Return each queue's number in `CAUSES`, and its row in `incidents` or -1.

    `closures` has station, start and end as positions and slots.
    """
    incident = np.full(len(queues.table), -1, np.intp)
    if incidents is not None and len(queues.table):
        incident = _match_incidents(queues, incidents)
        delay = queues.table["delay"]
        usual = delay.where(is_recurring).groupby(queues.table["station"]).transform("median")
        incident[is_recurring & (delay < tuning.INCIDENT_EXCESS * usual).to_numpy()] = -1
    is_closure = _behind_closures(queues, closures)
    incident[is_closure] = -1
    cause = np.select(
        [is_closure, incident >= 0, is_recurring], [CLOSURE, INCIDENT, RECURRING], OTHER
    )
    return cause, incident


def _match_incidents(queues: Queues, log: pd.DataFrame) -> Positions:
    """Return the row of the incident at each queue's head that began closest to it, or -1."""
    grid, stations = queues.road.grid, queues.road.readings.stations
    slot = np.asarray((log["start"] - grid.start) / grid.step, np.float64)
    (during,) = np.nonzero((slot >= 0) & (slot < grid.n_times))
    rows = np.full(len(queues.table), -1, np.intp)
    if stations is None or not len(during):
        return rows
    near = locate_incidents(log.iloc[during], stations, queues.road.graph)
    row = during[near["row"].to_numpy(np.intp)]
    margin = tuning.INCIDENT_MARGIN_MINUTES / grid.step_minutes
    queue, site = _queues_beginning(
        queues, near["station"].to_numpy(np.intp), slot[row] - margin, slot[row] + 2 * margin
    )
    apart = np.abs(queues.table["start"].to_numpy()[queue] - slot[row[site]])
    closest = np.argsort(apart, kind="stable")
    matched, best = np.unique(queue[closest], return_index=True)
    rows[matched] = row[site[closest[best]]]
    return rows


def _behind_closures(queues: Queues, closures: pd.DataFrame) -> Flags:
    """Mark the queues that began during a closure, at it or within reach upstream of it."""
    is_closure = np.zeros(len(queues.table), np.bool_)
    if closures.empty:
        return is_closure
    edges, sites = queues.road.edges, closures.assign(km=0.0)
    steps = pd.DataFrame({"behind": edges.start, "station": edges.end, "step_km": edges.km})
    found = [sites]
    for _ in range(tuning.CLOSURE_STATIONS):
        sites = sites.merge(steps, on="station")
        sites = sites.assign(station=sites["behind"], km=sites["km"] + sites["step_km"])
        sites = sites.loc[sites["km"] <= edges.reach_km, found[0].columns]
        found.append(sites)
    station, start, end = pd.concat(found)[["station", "start", "end"]].to_numpy(np.intp).T
    margin = tuning.CLOSURE_MARGIN_MINUTES / queues.road.grid.step_minutes
    is_closure[_queues_beginning(queues, station, start - margin, end - 1.0)[0]] = True
    return is_closure


def _queues_beginning(
    queues: Queues, station: Positions, earliest: Doubles, latest: Doubles
) -> tuple[Positions, Positions]:
    """Return the queues that began at some stations within some slots, and which of those."""
    n_times = queues.road.grid.n_times
    key = queues.table["station"].to_numpy(np.int64) * n_times + queues.table["start"].to_numpy()
    low, high = (station * n_times + np.clip(side, 0, n_times - 1) for side in (earliest, latest))
    first = key.searchsorted(low.astype(np.int64))
    sizes = key.searchsorted(high.astype(np.int64), "right") - first
    site = np.repeat(np.arange(len(station)), sizes)
    return np.arange(len(site)) + (first + sizes - np.cumsum(sizes))[site], site
