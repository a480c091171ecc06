"""Every unexpected slowdown, and what it cost."""

from typing import NamedTuple

import numpy as np

from nexica._utils.progress import track
from nexica._utils.threads import map_blocks
from nexica.core.baseline import median_week
from nexica.discovery.cascades.slow_runs import SlowRuns, list_slow_runs
from nexica.discovery.problem import Problem
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.volumes import SLOWEST_MPH, VEHICLE_HOURS, Volumes, one_mph, station_blocks

_LONGEST_GAP_MINUTES = 30


class Slowdowns(NamedTuple):
    """The slowdowns, and the unit of their delay."""

    runs: SlowRuns
    delay_unit: str


def find_slowdowns(problem: Problem, graph: RoadGraph | None = None) -> Slowdowns:
    """List the runs of slow slots at every station, with the delay beyond the baseline."""
    volumes, blocks = Volumes.of(problem.readings, graph), station_blocks(problem.readings)
    parts = map_blocks(
        lambda block: _list_block(problem, volumes, block), blocks, problem.workers.n_threads
    )
    runs = SlowRuns.concatenate(
        list(track(parts, "Measuring delay", total=len(blocks), show=problem.progress))
    )
    if volumes.unit == VEHICLE_HOURS and volumes.miles is not None:
        runs.delay[:] *= np.repeat(volumes.miles * one_mph(problem.readings), runs.sizes)
    else:
        runs.delay[:] *= problem.grid.step_minutes
    return Slowdowns(runs, volumes.unit)


def _list_block(problem: Problem, volumes: Volumes, block: slice) -> SlowRuns:
    speeds = problem.speeds[:, block]
    if problem.baseline is None:
        usual = median_week(speeds, period=problem.grid.period, n_threads=1)
    else:
        usual = problem.baseline[:, block].astype(np.float64, order="F")
    flows = volumes.vehicles(block) if volumes.unit == VEHICLE_HOURS else None
    parts = [
        list_slow_runs(
            speeds[:, k],
            usual[:, k],
            problem.alpha,
            max_gap=int(_LONGEST_GAP_MINUTES / problem.grid.step_minutes),
            flow=None if flows is None else flows[k],
            min_speed=SLOWEST_MPH * one_mph(problem.readings),
        )
        for k in range(speeds.shape[1])
    ]
    return SlowRuns.concatenate(parts)
