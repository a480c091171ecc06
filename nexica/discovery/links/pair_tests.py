"""Test pairs of stations against the background hazard."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import lagged_sums
from nexica._utils.progress import track
from nexica._utils.types import Floats, Positions
from nexica.core.events import Events
from nexica.core.intersections import Counts
from nexica.core.links.pair_counts import count_at_risk, count_followers
from nexica.core.links.windows import (
    PairTests,
    Windows,
    examine_windows,
    lag_windows,
    share_repeated,
)
from nexica.discovery.links import tuning
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.problem import Problem

BLOCK_SLOTS = 2**20
BLOCK_ADDITIONS = 2**26


@dataclass(frozen=True)
class _Job:
    model: OnsetModel
    windows: Windows
    max_lag: int
    repeats: NDArray[np.float64]
    are_adjacent: bool
    pooled: Floats | None


def examine_pairs(
    problem: Problem,
    model: OnsetModel,
    causes: Positions,
    effects: Positions,
    *,
    are_adjacent: bool,
    pooled: Floats | None = None,
) -> PairTests:
    """Test pairs that are sorted by effect.

    A queue can reach an adjacent station within the slot, so those pairs have one short window
    from lag 0. Others have the `lag_windows`, and must also beat the lags on either side, and
    the `pooled` factor of the screen if that is given.
    """
    max_lag, step_minutes = problem.max_lag, problem.grid.step_minutes
    windows = lag_windows(max_lag)
    if are_adjacent:
        last_lag = min(max(round(tuning.ADJACENT_MINUTES / step_minutes), 1), max_lag)
        windows = np.array([[0, last_lag]], np.int64)
    n_burst_slots = max(round(tuning.BURST_MINUTES / step_minutes), 2)
    repeats = share_repeated(model.onsets, n_burst_slots)
    job = _Job(model, windows, max_lag, repeats, are_adjacent, pooled)
    n_lags = len(_lags_with_flanks(problem.max_lag, n_burst_slots))
    n_additions = n_lags * (np.diff(model.onsets.offsets)[causes] + 2 * n_lags)
    n_rows = np.cumsum(np.diff(effects, prepend=effects[:1]) > 0)
    cost = n_rows * problem.grid.n_times / BLOCK_SLOTS + np.cumsum(n_additions) / BLOCK_ADDITIONS
    cuts = np.flatnonzero(np.diff(cost.astype(np.int64))) + 1
    blocks = np.split(np.stack([causes, effects]), cuts, axis=1)
    results = problem.workers.map(_examine_block, job, blocks)
    parts = track(results, "Testing likely pairs", total=len(blocks), show=problem.progress)
    return PairTests.concatenate(list(parts))


def _lags_with_flanks(max_lag: int, n_burst_slots: int) -> range:
    """Return the lags of a link, and past them on either side a flank as long as a burst."""
    furthest = max(max_lag, n_burst_slots) + n_burst_slots
    return range(-furthest, furthest + 1)


def _examine_block(job: _Job, pairs: Positions) -> PairTests:
    repeats = job.repeats[pairs[0]], job.repeats[pairs[1]]
    tests = examine_windows(*_count(job, *pairs), repeats, job.windows)
    if job.are_adjacent:
        # Among very many links, their great weight would let these through on no evidence.
        tests.p_value[tests.p_value > tuning.WEAKEST_ADJACENT] = np.inf
    return tests


def _count(job: _Job, causes: Positions, effects: Positions) -> tuple[Counts, Floats, Counts]:
    """Return the effects' onsets, those due, and their slots at risk, at lags 0 to `max_lag`."""
    model, n_burst_slots = job.model, job.repeats.shape[1] // 2
    stations, rows = np.unique(effects, return_inverse=True)
    link_lags = range(job.max_lag + 1)
    lags = link_lags if job.are_adjacent else _lags_with_flanks(job.max_lag, n_burst_slots)
    observed = count_followers(model.onsets, causes, model.onsets, effects, lags)
    expected = sum_for_pairs(model.onsets, causes, model.rates_of(stations), rows, lags)
    n_chances = count_at_risk(model.onsets, causes, model.at_risk, effects, link_lags)
    if not job.are_adjacent:
        # Weather that is local to the two raises the count an hour before and after the cause too.
        flanks = np.r_[:n_burst_slots, -n_burst_slots:0]
        seen, due = (x[:, flanks].sum(axis=1) + tuning.PRIOR_ONSETS for x in (observed, expected))
        least = np.ones(len(lags), np.float32)
        if job.pooled is not None:
            least[1 - lags.start :][: job.max_lag] = job.pooled
        expected *= np.maximum((seen / due)[:, None], least)
    kept = np.array(link_lags) - lags.start
    return observed.take(kept, axis=1), expected.take(kept, axis=1), n_chances


def sum_for_pairs(
    events: Events, causes: Positions, rates: Floats, rows: Positions, lags: range
) -> Floats:
    """Sum ``rates[row, t + lag]`` over the events t of the cause; (n_pairs, n_lags).

    A pair is one of `causes` and one of `rows`. Lags are consecutive, and may be negative.
    """
    out = np.zeros((len(causes), len(lags)), np.float32)
    pairs = np.ascontiguousarray(causes, np.int64), np.ascontiguousarray(rows, np.int64)
    lagged_sums.sum_for_pairs(events.offsets, events.indices, rates, *pairs, lags.start, out)
    return out
