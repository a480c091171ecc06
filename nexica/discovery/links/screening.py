"""The one pass of the onsets over all pairs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nexica._kernels import lagged_sums
from nexica._utils.progress import track
from nexica._utils.threads import split
from nexica._utils.types import Doubles, Flags, Floats, Positions
from nexica.core.config import current_tier
from nexica.core.contiguous import aligned_zeros
from nexica.core.events import Events, select_stations
from nexica.core.intersections import intersect
from nexica.core.links.pool import factor_of
from nexica.core.links.windows import lag_windows, largest_excess
from nexica.discovery.links import tuning
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.pair_scope import PairScope, cross
from nexica.discovery.problem import Problem

PANEL = lagged_sums.PANEL
PANEL_SPAN = 2**12  # slots; at a cache line each, the panel stays in a core's own cache
BLOCK_LOADS = 2**27  # of a panel's row; about 0.15 s
_MOST_PANELS = 4


@dataclass(frozen=True)
class _Job:
    model: OnsetModel
    pair_scope: PairScope
    max_lag: int


class Screen(NamedTuple):
    """What the pass over all pairs shows.

    Attributes
    ----------
    excess : ndarray of shape (n_stations, n_stations)
        How far each effect follows each cause beyond chance, as a z; NaN if not tested.
    pooled : ndarray of shape (max_lag,)
        For each lag from 1, the onsets in its bin over those due, and at least 1, among all the
        pairs that show no sign of a link. It is what the hazard misses of something shared, such
        as a storm's start.
    """

    excess: Floats
    pooled: Floats


def screen_pairs(problem: Problem, model: OnsetModel) -> Screen:
    """Set the onsets of all pairs against the hazard."""
    loads_per_panel = (len(model.onsets.indices) + 1) * problem.max_lag
    groups = problem.pair_scope.groups(
        PANEL * min(max(BLOCK_LOADS // loads_per_panel, 1), _MOST_PANELS)
    )
    job = _Job(model, problem.pair_scope, problem.max_lag)
    results = problem.workers.map(_measure_group, job, groups)
    results = track(results, "Screening pairs", total=len(groups), show=problem.progress)
    excess = np.full((problem.n_stations, problem.n_stations), np.nan, np.float32)
    pool = np.full((2, problem.max_lag), tuning.PRIOR_ONSETS)
    for (causes, z, sums), effects in zip(results, groups, strict=True):
        excess[cross(causes, effects)] = z
        pool += sums
    return Screen(excess, factor_of(pool[0], pool[1]).astype(np.float32))


def _measure_group(job: _Job, effects: Positions) -> tuple[Positions, Floats, Doubles]:
    """Return the causes that are tested against `effects`, and their `excess_over_rates`."""
    # Being within reach is mutual, so a block serves with its sides swapped.
    block, onsets = job.pair_scope.block(effects), job.model.onsets
    causes = onsets if len(block.effects) == len(onsets) else select_stations(onsets, block.effects)
    sides, rates = (causes, select_stations(onsets, effects)), job.model.rates_of(effects)
    return block.effects, *excess_over_rates(*sides, rates, block.tested.T, job.max_lag)


def excess_over_rates(
    causes: Events, effects: Events, rates: Floats, is_tested: Flags, max_lag: int
) -> tuple[Floats, Doubles]:
    """Return each pair's `largest_excess` over the effect's `rates`, as [cause, effect].

    Also return the onsets seen and due, (2, max_lag), summed over the pairs with little excess.
    The lags of a bin share its sums equally.
    """
    # Every window is made of whole bins of lags, and wider bins take fewer additions.
    width = 1 if max_lag % 2 else 2
    n_bins, windows = max_lag // width, -(-lag_windows(max_lag) // width)
    by_lag = intersect(causes, effects, range(1, max_lag + 1), 1)
    observed = by_lag if width == 1 else by_lag[:, ::2] + by_lag[:, 1::2]
    expected = np.empty(observed.shape, np.float32)
    for rows in split(len(effects), PANEL):
        expected[:, :, rows] = sum_for_panel(causes, rates[rows], n_bins, width)
    z = np.where(is_tested, largest_excess(observed, expected, windows), np.nan)
    cause, effect = np.divmod(np.flatnonzero(~(z < tuning.POOLED_EXCESS)), len(effects))
    observed[cause, :, effect] = expected[cause, :, effect] = 0
    sums = np.array([x.sum(axis=0, dtype=np.float64).sum(axis=1) for x in (observed, expected)])
    return z, np.repeat(sums / width, width, axis=1)


def sum_for_panel(causes: Events, series: Floats, n_bins: int, width: int) -> Floats:
    """Sum up to `PANEL` series after the events of every cause; [cause, bin, row].

    A bin is `width` lags, 1 or 2, and the first starts at lag 1.
    """
    n_rows = n_bins + -n_bins % lagged_sums.PANEL_ROWS
    n_places = -(-min(PANEL_SPAN, causes.n_times) // width) + n_rows
    out = aligned_zeros((len(causes), n_rows, lagged_sums.PANEL), np.float32)
    panel = aligned_zeros((width, n_places, lagged_sums.PANEL), np.float32)
    offsets = causes.offsets
    lagged_sums.sum_for_panel(
        current_tier(), offsets, causes.indices, series, offsets.copy(), panel, out
    )
    return out[:, :n_bins, : len(series)]
