"""Every unexpected slowdown, and what it cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._utils.progress import track
from nexica._utils.threads import map_blocks, split
from nexica.core.baseline import median_week
from nexica.core.links.slow_runs import SlowRuns, list_slow_runs
from nexica.discovery.problem import Problem
from nexica.traffic.readings import Readings
from nexica.traffic.roads import KM_PER_MILE, segment_miles

_VALUES_PER_BLOCK = 2**22
_LONGEST_GAP_MINUTES = 30
SLOWEST_MPH = 3.0  # the delay of a slot grows without bound as its speed nears 0


class Slowdowns(NamedTuple):
    """The slowdowns, and the unit of their delay."""

    runs: SlowRuns
    delay_unit: str


def miles_for_delay(readings: Readings) -> NDArray[np.float64] | None:
    """Return each station's miles of road, or None if delay cannot be given in vehicle-hours.

    That takes some flow, and the length of at least half of the stations. The others get the
    median length.
    """
    if readings.stations is None or not readings.has_flow:
        return None
    miles = segment_miles(readings.stations)
    flows = (readings.flow_of(block) for block in _blocks(readings))
    if np.isnan(miles).mean() > 0.5 or not any(f is not None and (f > 0).any() for f in flows):
        return None
    return _or_median(miles)


def typical_flows(readings: Readings) -> NDArray[np.float64]:
    """Return what stands in for each station's missing flows: its mean, or the median of those."""
    means = [_mean_flows(np.asarray(readings.flow_of(block))) for block in _blocks(readings)]
    return _or_median(np.concatenate(means))


def find_slowdowns(problem: Problem) -> Slowdowns:
    """List the runs of slow slots at every station, with the delay beyond the baseline."""
    readings = problem.readings
    miles, blocks = miles_for_delay(readings), _blocks(readings)
    results = map_blocks(
        lambda block: _list_block(problem, block, with_flow=miles is not None),
        blocks,
        problem.workers.n_threads,
    )
    parts, mean_flows = zip(
        *track(results, "Measuring delay", total=len(blocks), show=problem.progress), strict=True
    )
    runs = SlowRuns.concatenate(parts)
    if miles is None:
        runs.delay[:] *= problem.grid.step_minutes
        return Slowdowns(runs, "station-minutes")
    mean_flow = np.concatenate(mean_flows)
    vehicles = np.where(np.isnan(mean_flow), _or_median(mean_flow), 1)
    runs.delay[:] *= np.repeat(miles * one_mph(readings) * vehicles, runs.sizes)
    return Slowdowns(runs, "vehicle-hours")


def _list_block(
    problem: Problem, block: slice, *, with_flow: bool
) -> tuple[SlowRuns, NDArray[np.float64]]:
    """Return the slowdowns and each station's mean flow. With none known, 1 stands in for it."""
    speeds = problem.speeds[:, block]
    if problem.baseline is None:
        usual = median_week(speeds, period=problem.grid.period, n_threads=1)
    else:
        usual = problem.baseline[:, block].astype(np.float64, order="F")
    flows = problem.readings.flow_of(block) if with_flow else None
    mean_flow = np.full(speeds.shape[1], np.nan) if flows is None else _mean_flows(flows)
    parts = [
        list_slow_runs(
            speeds[:, k],
            usual[:, k],
            problem.alpha,
            max_gap=int(_LONGEST_GAP_MINUTES / problem.grid.step_minutes),
            flow=None if flows is None else flows[:, k],
            typical_flow=1.0 if np.isnan(mean_flow[k]) else mean_flow[k],
            min_speed=SLOWEST_MPH * one_mph(problem.readings),
        )
        for k in range(speeds.shape[1])
    ]
    return SlowRuns.concatenate(parts), mean_flow


def _mean_flows(flows: NDArray[np.float32]) -> NDArray[np.float64]:
    """Return the mean of each column's known flows, or NaN if it has none."""
    known = (flow[flow >= 0] for flow in flows.T)
    return np.array([flow.mean() if flow.size else np.nan for flow in known], np.float64)


def _or_median(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.isnan(values), np.nanmedian(values), values)


def _blocks(readings: Readings) -> list[slice]:
    n_times, n_stations = readings.speeds.shape
    return split(n_stations, _VALUES_PER_BLOCK // n_times)


def one_mph(readings: Readings) -> float:
    """Return one mile an hour in the units of the speeds."""
    return KM_PER_MILE if readings.units == "km/h" else 1.0
