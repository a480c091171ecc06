"""The one pass of the onsets over all pairs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nexica._utils.progress import track
from nexica._utils.types import Positions
from nexica.core.events import select_stations
from nexica.core.links.lagged_sums import PANEL, largest_excess
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.links.pair_tests import LEAST_EXPECTED, lag_windows
from nexica.discovery.pair_scope import PairScope
from nexica.discovery.problem import Problem

BLOCK_LOADS = 2**27  # of a panel's row; about 0.15 s
_MOST_PANELS = 4


@dataclass(frozen=True)
class _Job:
    model: OnsetModel
    pair_scope: PairScope
    max_lag: int


def measure_excess(problem: Problem, model: OnsetModel) -> NDArray[np.float32]:
    """Return how far each effect follows each cause beyond chance, as a z; NaN if not tested."""
    loads_per_panel = (len(model.onsets.indices) + 1) * problem.max_lag
    groups = problem.pair_scope.groups(
        PANEL * min(max(BLOCK_LOADS // loads_per_panel, 1), _MOST_PANELS)
    )
    job = _Job(model, problem.pair_scope, problem.max_lag)
    results = problem.workers.map(_measure_group, job, groups)
    results = track(results, "Screening pairs", total=len(groups), show=problem.progress)
    excess = np.full((problem.n_stations, problem.n_stations), np.nan, np.float32)
    for (causes, z), effects in zip(results, groups, strict=True):
        excess[np.ix_(causes, effects)] = z
    return excess


def _measure_group(job: _Job, effects: Positions) -> tuple[Positions, NDArray[np.float32]]:
    """Return the causes that are tested against `effects`, and the excess of those pairs."""
    # Being within reach is mutual, so a block serves with its sides swapped.
    block, onsets = job.pair_scope.block(effects), job.model.onsets
    causes = onsets if len(block.effects) == len(onsets) else select_stations(onsets, block.effects)
    sides = causes, select_stations(onsets, effects)
    z = largest_excess(
        *sides, job.model.rates_of(effects), lag_windows(job.max_lag), LEAST_EXPECTED
    )
    z[~block.tested.T] = np.nan
    return block.effects, z
