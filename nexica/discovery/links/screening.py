"""The one pass of the onsets over all pairs."""

from dataclasses import dataclass

import numpy as np

from nexica._kernels import lagged_sums
from nexica._utils.progress import track
from nexica._utils.threads import split
from nexica._utils.types import Floats, Positions
from nexica.core.config import current_tier
from nexica.core.contiguous import aligned_zeros
from nexica.core.events import Events, select_stations
from nexica.core.intersections import intersect
from nexica.core.links.windows import lag_windows, largest_excess
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.pair_scope import PairScope
from nexica.discovery.problem import Problem

PANEL = lagged_sums.PANEL
PANEL_SPAN = 2**13  # slots; at a cache line each, the panel stays in a core's own cache
BLOCK_LOADS = 2**27  # of a panel's row; about 0.15 s
_MOST_PANELS = 4


@dataclass(frozen=True)
class _Job:
    model: OnsetModel
    pair_scope: PairScope
    max_lag: int


def measure_excess(problem: Problem, model: OnsetModel) -> Floats:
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


def _measure_group(job: _Job, effects: Positions) -> tuple[Positions, Floats]:
    """Return the causes that are tested against `effects`, and the excess of those pairs."""
    # Being within reach is mutual, so a block serves with its sides swapped.
    block, onsets = job.pair_scope.block(effects), job.model.onsets
    causes = onsets if len(block.effects) == len(onsets) else select_stations(onsets, block.effects)
    z = excess_over_rates(
        causes, select_stations(onsets, effects), job.model.rates_of(effects), job.max_lag
    )
    z[~block.tested.T] = np.nan
    return block.effects, z


def excess_over_rates(causes: Events, effects: Events, rates: Floats, max_lag: int) -> Floats:
    """Return the `largest_excess` of each pair, [cause, effect], over the effect's `rates`."""
    observed, windows = intersect(causes, effects, range(1, max_lag + 1), 1), lag_windows(max_lag)
    z = np.empty((len(causes), len(effects)), np.float32)
    for rows in split(len(effects), PANEL):
        expected = sum_for_panel(causes, rates[rows], max_lag)
        z[:, rows] = largest_excess(observed[:, :, rows], expected, windows)
    return z


def sum_for_panel(causes: Events, series: Floats, max_lag: int) -> Floats:
    """Sum up to `PANEL` series after the events of every cause; [cause, lag - 1, row]."""
    n_lags = max_lag + -max_lag % lagged_sums.PANEL_LAGS
    out = aligned_zeros((len(causes), n_lags, lagged_sums.PANEL), np.float32)
    panel = aligned_zeros((min(PANEL_SPAN, causes.n_times) + n_lags, lagged_sums.PANEL), np.float32)
    offsets = causes.offsets
    lagged_sums.sum_for_panel(
        current_tier(), offsets, causes.indices, series, offsets.copy(), panel, out
    )
    return out[:, :max_lag, : len(series)]
