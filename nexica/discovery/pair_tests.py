"""The test of whether an effect follows a cause more often than chance explains."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc

from nexica._progress import track
from nexica._threads import split
from nexica.core.events import Events, select_stations
from nexica.core.followers import sum_for_pairs
from nexica.discovery.hazard import OnsetModel
from nexica.discovery.neighbours import Positions
from nexica.discovery.problem import Problem

BLOCK_SLOTS = 2**20
BLOCK_ADDITIONS = 2**26
LEAST_EXPECTED = 0.05  # added to each expected count, so that a chance meeting or two is no proof

_FEWEST_ONSETS = 2
_BURST_MINUTES = 40  # how long one slowdown may flicker across the threshold
_FLANK_PRIOR = 5.0  # onsets

Windows = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class PairTests:
    """The outcome for each of some pairs, in the window of lags that speaks most for a link.

    Attributes
    ----------
    p_value : ndarray of shape (n_pairs,)
        Multiplied by the number of windows, and so possibly over 1.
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


def lag_windows(max_lag: int) -> Windows:
    """Return the first and last lag of each window: 1-2, 3-4 and so on, then 1-4, 5-8, then 1-8."""
    widths = [2**power for power in range(1, max(max_lag - 1, 1).bit_length() + 1)]
    bounds = {(at + 1, min(at + n, max_lag)) for n in widths for at in range(0, max_lag, n)}
    return np.array(sorted(bounds), np.int64)


def examine_pairs(
    problem: Problem, model: OnsetModel, causes: Positions, effects: Positions, windows: Windows
) -> PairTests:
    """Test pairs that are sorted by effect, in each of the `windows`."""
    n_burst_slots = max(round(_BURST_MINUTES / problem.grid.step_minutes), 2)
    job = _Job(model, windows, problem.max_lag, _repeats(model.onsets, n_burst_slots))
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
    counts = np.zeros((len(onsets), n_lags + 1))
    counts[:, 0] = sizes = np.diff(onsets.offsets)
    for rows in split(len(onsets), BLOCK_SLOTS // onsets.n_times):
        stations = np.arange(rows.start, rows.stop)
        flags = select_stations(onsets, rows).to_dense().T
        lags = range(1, n_lags + 1)
        counts[rows, 1:] = sum_for_pairs(onsets, stations, flags, stations - rows.start, lags)
    return np.hstack([counts[:, :0:-1], counts]) / np.maximum(sizes, 1)[:, None]


def _examine_block(job: _Job, pairs: Positions) -> PairTests:
    model, (causes, effects) = job.model, pairs
    stations, rows = np.unique(effects, return_inverse=True)
    n_burst_slots = job.repeats.shape[1] // 2
    lags, link_lags = _lags_with_flanks(job.max_lag, n_burst_slots), range(job.max_lag + 1)
    flags = select_stations(model.onsets, stations).to_dense().T
    observed = sum_for_pairs(model.onsets, causes, flags, rows, lags)
    expected = sum_for_pairs(model.onsets, causes, model.rates_of(stations), rows, lags)
    n_chances = sum_for_pairs(model.onsets, causes, model.at_risk_of(stations), rows, link_lags)

    # Weather that only these two share raises the count an hour before and after the cause too.
    flanks = np.r_[:n_burst_slots, -n_burst_slots:0]
    seen, due = (
        x[:, flanks].sum(axis=1, keepdims=True) + _FLANK_PRIOR for x in (observed, expected)
    )
    kept = slice(lags.index(0), lags.index(job.max_lag) + 1)
    observed, expected = observed[:, kept].copy(), expected[:, kept] * np.maximum(seen / due, 1)

    repeats = job.repeats[causes], job.repeats[effects]
    widths = job.windows[:, 1] - job.windows[:, 0] + 1
    by_width = {width: _dispersion(*repeats, width) for width in set(widths)}
    dispersion = np.column_stack([by_width[width] for width in widths])
    seen, due = (
        np.column_stack([x[:, first : last + 1].sum(axis=1) for first, last in job.windows])
        for x in (observed, expected)
    )
    # The Poisson tail, for a count of independent bursts rather than of onsets.
    tails = gammainc(np.maximum(seen, 1) / dispersion, (due + LEAST_EXPECTED) / dispersion)
    tails[seen < _FEWEST_ONSETS] = 1
    # Tails underflow to 0 for the strongest links, where the excess still tells windows apart.
    best = np.lexsort((-(seen - due) / np.sqrt(dispersion * (due + 1)), tails))[:, 0]
    at_best, window = (np.arange(len(best)), best), job.windows[best]
    n_chances = np.where(in_window(window, job.max_lag), n_chances, 0).max(axis=1)
    p_value = tails[at_best] * len(job.windows)
    return PairTests(p_value, window, observed, expected, n_chances, dispersion[at_best])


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
    lags = np.arange(cause_repeats.shape[1])
    overlap = np.maximum(1 - np.abs(lags[:, None] - lags) / width, 0)
    spread = np.einsum("pl,lm->pm", cause_repeats, overlap)
    return np.asarray(np.maximum((spread * effect_repeats).sum(axis=1), 1))
