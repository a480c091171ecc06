"""The test of whether an effect follows a cause more often than chance explains."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import correlate1d
from scipy.special import gammainc

from nexica._utils.progress import track
from nexica._utils.types import Positions
from nexica.core.events import Events, select_stations
from nexica.core.links.lagged_sums import count_repeats, sum_for_pairs
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.problem import Problem

BLOCK_SLOTS = 2**20
BLOCK_ADDITIONS = 2**26
LEAST_EXPECTED = 0.05  # added to each expected count, so that a chance meeting or two is no proof

_FEWEST_ONSETS = 2
_BURST_MINUTES = 40  # how long one slowdown may flicker across the threshold
_ADJACENT_MINUTES = 15
_WEAKEST_ADJACENT = 0.05
_FLANK_PRIOR = 5.0  # onsets

Windows = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class PairTests:
    """The outcome for each of some pairs, in the window of lags that speaks most for a link.

    Attributes
    ----------
    p_value : ndarray of shape (n_pairs,)
        Multiplied by the number of windows. Over 1 it is no evidence.
    window : ndarray of shape (n_pairs, 2)
        The first and the last lag.
    observed, expected : ndarray of shape (n_pairs, max_lag + 1)
        The effect's onsets at each lag from 0.
    n_chances : ndarray of shape (n_pairs,)
        The cause's onsets after which the effect was at risk.
    dispersion : ndarray of shape (n_pairs,)
        The variance of the count over its mean.
    """

    p_value: NDArray[np.float64]
    window: Windows
    observed: NDArray[np.float32]
    expected: NDArray[np.float32]
    n_chances: NDArray[np.float32]
    dispersion: NDArray[np.float64]

    @classmethod
    def concatenate(cls, parts: "list[PairTests]") -> "PairTests":
        """Join the outcomes of several lists of pairs."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def take(self, rows: Positions) -> "PairTests":
        """Return the outcomes of some of the pairs."""
        return PairTests(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class _Job:
    model: OnsetModel
    windows: Windows
    max_lag: int
    repeats: NDArray[np.float64]
    are_adjacent: bool


def lag_windows(max_lag: int) -> Windows:
    """Return the first and last lag of each window: 1-2, 3-4 and so on, then 1-4, 5-8, then 1-8."""
    widths = [2**power for power in range(1, max(max_lag - 1, 1).bit_length() + 1)]
    bounds = {(at + 1, min(at + n, max_lag)) for n in widths for at in range(0, max_lag, n)}
    return np.array(sorted(bounds), np.int64)


def examine_pairs(
    problem: Problem,
    model: OnsetModel,
    causes: Positions,
    effects: Positions,
    *,
    are_adjacent: bool,
) -> PairTests:
    """Test pairs that are sorted by effect.

    A queue can reach an adjacent station within the slot, so those pairs have one short window
    from lag 0. Others have the `lag_windows`, and must also beat the lags on either side.
    """
    max_lag, step_minutes = problem.max_lag, problem.grid.step_minutes
    windows = lag_windows(max_lag)
    if are_adjacent:
        last_lag = min(max(round(_ADJACENT_MINUTES / step_minutes), 1), max_lag)
        windows = np.array([[0, last_lag]], np.int64)
    n_burst_slots = max(round(_BURST_MINUTES / step_minutes), 2)
    job = _Job(model, windows, max_lag, _repeats(model.onsets, n_burst_slots), are_adjacent)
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


def _repeats(onsets: Events, n_lags: int) -> NDArray[np.float64]:
    """Return the share of each station's onsets that have another at lags -n_lags to n_lags."""
    counts = count_repeats(onsets, n_lags)
    return np.hstack([counts[:, :0:-1], counts]) / np.maximum(counts[:, :1], 1)


def _examine_block(job: _Job, pairs: Positions) -> PairTests:
    observed, expected, n_chances = _count(job, *pairs)
    widths = job.windows[:, 1] - job.windows[:, 0] + 1
    repeats = job.repeats[pairs[0]], job.repeats[pairs[1]]
    by_width = {width: _dispersion(*repeats, width) for width in set(widths)}
    dispersion = np.column_stack([by_width[width] for width in widths])
    seen, due = (
        np.column_stack([x[:, first : last + 1].sum(axis=1) for first, last in job.windows])
        for x in (observed, expected)
    )
    # The Poisson tail, for a count of independent bursts rather than of independent onsets.
    tails = gammainc(seen / dispersion, (due + LEAST_EXPECTED) / dispersion)
    tails[seen < _FEWEST_ONSETS] = 1
    # Tails underflow to 0 for the strongest links, where the excess still tells windows apart.
    best = np.lexsort((-(seen - due) / np.sqrt(dispersion * (due + 1)), tails))[:, 0]
    at_best, window = (np.arange(len(best)), best), job.windows[best]
    n_chances = np.where(in_window(window, job.max_lag), n_chances, 0).max(axis=1)
    p_value = tails[at_best] * len(job.windows)
    if job.are_adjacent:
        # Among very many links, their great weight would let these through on no evidence.
        p_value[p_value > _WEAKEST_ADJACENT] = np.inf
    return PairTests(p_value, window, observed, expected, n_chances, dispersion[at_best])


def _count(job: _Job, causes: Positions, effects: Positions) -> list[NDArray[np.float32]]:
    """Return the effects' onsets, those due, and their slots at risk, at lags 0 to `max_lag`."""
    model, n_burst_slots = job.model, job.repeats.shape[1] // 2
    stations, rows = np.unique(effects, return_inverse=True)
    link_lags = range(job.max_lag + 1)
    lags = link_lags if job.are_adjacent else _lags_with_flanks(job.max_lag, n_burst_slots)
    flags = select_stations(model.onsets, stations).to_dense().T
    observed = sum_for_pairs(model.onsets, causes, flags, rows, lags)
    expected = sum_for_pairs(model.onsets, causes, model.rates_of(stations), rows, lags)
    n_chances = sum_for_pairs(model.onsets, causes, model.at_risk_of(stations), rows, link_lags)
    if not job.are_adjacent:
        # Weather that is local to the two raises the count an hour before and after the cause too.
        flanks = np.r_[:n_burst_slots, -n_burst_slots:0]
        seen, due = (x[:, flanks].sum(axis=1) + _FLANK_PRIOR for x in (observed, expected))
        expected *= np.maximum(seen / due, 1)[:, None]
    kept = np.array(link_lags) - lags.start
    return [observed.take(kept, axis=1), expected.take(kept, axis=1), n_chances]


def in_window(windows: Windows, max_lag: int) -> NDArray[np.bool_]:
    """Return which of the lags 0 to `max_lag` lie in each window."""
    lags = np.arange(max_lag + 1)
    return np.asarray((windows[:, :1] <= lags) & (lags <= windows[:, 1:]))


def _dispersion(
    cause_repeats: NDArray[np.float64], effect_repeats: NDArray[np.float64], width: int
) -> NDArray[np.float64]:
    """Return variance over mean, for the count of a window between two independent stations.

    Two coincidences come together when both stations repeat, at lags that differ by less than the
    window's width.
    """
    overlap = 1 - np.abs(np.arange(1 - width, width)) / width
    spread = correlate1d(cause_repeats, overlap, axis=1, mode="constant")
    return np.asarray(np.maximum((spread * effect_repeats).sum(axis=1), 1))
