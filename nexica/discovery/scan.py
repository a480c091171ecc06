"""The one pass that sets the speeds against their baseline: onsets, their hazard, and slowdowns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._utils.joining import Joiner, offsets_of
from nexica._utils.progress import track
from nexica._utils.types import Floats
from nexica.core.slow_bits import mark_depths, mark_slow
from nexica.discovery.cascades.slow_runs import SlowRuns, list_slow_runs
from nexica.discovery.links.hazard import ModelBuilder, OnsetModel, StationHazards, fit_stations
from nexica.discovery.links.tuning import MILD_DEPTH
from nexica.discovery.problem import Problem
from nexica.traffic.grid import TimeGrid
from nexica.traffic.series import Series, station_blocks
from nexica.traffic.volumes import SLOWEST_MPH, Volumes, one_mph

_LONGEST_GAP_MINUTES = 30


class Scan(NamedTuple):
    """The onsets at `alpha` and at the mild depth, and the slowdowns at `alpha`."""

    model: OnsetModel
    mild_model: OnsetModel
    runs: SlowRuns


@dataclass(frozen=True)
class _Job:
    speeds: Series
    baseline: Floats | None
    grid: TimeGrid
    depths: Sequence[float]
    volumes: Volumes | None  # or None, to list no runs


def scan_speeds(problem: Problem) -> Scan:
    """Find all that depends on the baseline, so that the median week is worked out once."""
    depths = problem.alpha, MILD_DEPTH * problem.alpha
    (model, mild_model), (sizes, *runs) = _scan(problem, depths, Volumes.of(problem.readings))
    return Scan(model, mild_model, SlowRuns(offsets_of(sizes), *runs))


def fit_onset_model(problem: Problem, alpha: float | None = None) -> OnsetModel:
    """Find just the onsets at `alpha`, by default the problem's, and their background hazard."""
    return _scan(problem, [problem.alpha if alpha is None else alpha], None)[0][0]


def _scan(
    problem: Problem, depths: Sequence[float], volumes: Volumes | None
) -> tuple[list[OnsetModel], list[NDArray[Any]]]:
    job = _Job(problem.speeds, problem.baseline, problem.grid, depths, volumes)
    blocks = station_blocks(problem.speeds, problem.workers.n_threads, scale=2)
    parts = problem.station_workers.map(_scan_block, job, blocks)
    parts = track(parts, "Finding slowdowns", total=len(blocks), show=problem.progress)
    builders = [ModelBuilder(problem.grid, len(blocks)) for _ in depths]
    joiner = Joiner(len(blocks))
    for hazards, runs in parts:
        for builder, part in zip(builders, hazards, strict=True):
            builder.add(part)
        if runs is not None:
            joiner.add([runs.sizes, runs.start, runs.stop, runs.crossing, runs.n_slow, runs.delay])
    return [builder.build() for builder in builders], joiner.fields


def _scan_block(job: _Job, stations: slice) -> tuple[list[StationHazards], SlowRuns | None]:
    speeds, volumes, runs = job.speeds[stations], job.volumes, None
    if job.baseline is None:
        usual, slow, observed = mark_depths(speeds, job.grid.period, job.depths)
    else:
        usual = job.baseline[:, stations].T.astype(np.float64, order="C")
        marks = [mark_slow(speeds.T, usual.T, usual.shape[1], depth, 1) for depth in job.depths]
        slow, observed = [each[0] for each in marks], marks[0][1]
    if volumes is not None:
        runs = list_slow_runs(
            speeds,
            usual,
            slow[0],
            job.depths[0],
            max_gap=int(_LONGEST_GAP_MINUTES / job.grid.step_minutes),
            flow=volumes.vehicles(stations, speeds) if volumes.has_vehicles else None,
            min_speed=SLOWEST_MPH * one_mph(volumes.readings),
        )
    return [fit_stations(each, observed.copy(), job.grid) for each in slow], runs
