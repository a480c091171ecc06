"""Other routes to the same answers, each as fast as we could make it. Series are whole weeks."""

import numpy as np
from scipy import sparse

from scenarios.workload import WEEK


def _by_week(speeds):
    return speeds.T.reshape(speeds.shape[1], -1, WEEK)


def median_by_sorting(speeds):
    """Sorting puts NaN last, and beats numpy.nanmedian several times over."""
    ranked = np.sort(_by_week(speeds), axis=1)
    n_observed = ranked.shape[1] - np.isnan(ranked).sum(axis=1, keepdims=True)
    lower, upper = (np.take_along_axis(ranked, (n_observed - k) // 2, axis=1) for k in (1, 0))
    return (0.5 * np.add(lower, upper, dtype=np.float64))[:, 0].T


def median_by_bottleneck(speeds):
    import bottleneck

    return bottleneck.nanmedian(_by_week(speeds), axis=1).T


def onsets_by_numpy(speeds, alpha=0.25):
    """Return booleans, (n_times, n_stations)."""
    limits = (1 - alpha) * median_by_sorting(speeds).T[:, None]
    slow = (_by_week(speeds) < limits).reshape(speeds.T.shape)
    slow[:, 1:] &= ~(slow | np.isnan(speeds.T))[:, :-1]
    return slow.T


def a11_by_scipy(onsets, max_lag=8, tau=1):
    """Return a11, [lag - 1, cause, effect], and its margins, from sparse matrix products."""
    n_times = len(onsets)
    station, slot = np.divmod(np.flatnonzero(onsets.T), n_times)
    causes = sparse.csr_array((np.ones_like(slot, np.int32), (slot, station)), onsets.shape)
    early = np.concatenate([np.maximum(slot - late, 0) for late in range(tau + 1)])
    ones = np.ones(early.size, np.bool_)
    effects = sparse.csr_array((ones, (early, np.tile(station, tau + 1))), onsets.shape)
    effects = effects.astype(np.int32)
    a11 = np.empty((max_lag, onsets.shape[1], onsets.shape[1]), np.int32)
    n_cause, n_effect = np.empty((2, max_lag, onsets.shape[1]))
    for lag in range(1, max_lag + 1):
        before, after = causes[: n_times - lag], effects[lag:]
        (before.T.tocsr() @ after).toarray(out=a11[lag - 1])
        n_cause[lag - 1], n_effect[lag - 1] = before.sum(axis=0), after.sum(axis=0)
    return a11, n_cause, n_effect


def a11_by_phylib(events, max_lag=8):
    """Return a11 at tau = 0, [cause, effect, lag - 1], as neuroscientists count spike pairs."""
    from phylib.stats.ccg import correlograms

    stations = np.arange(len(events))
    order = np.argsort(events.indices, kind="stable")
    spikes = events.indices[order], np.repeat(stations, np.diff(events.offsets))[order]
    counts = correlograms(*spikes, stations, bin_size=1, window_size=2 * max_lag, symmetrize=False)
    return counts[:, :, 1:]


def a11_by_sets(events, max_lag=8):
    """Return a11 at tau = 0, [cause, effect, lag - 1], by intersecting Python sets."""
    causes = [set(slots.tolist()) for slots in events]
    effects = [[set((slots - lag).tolist()) for lag in range(1, max_lag + 1)] for slots in events]
    return np.array([[[len(cause & at) for at in lags] for lags in effects] for cause in causes])


def a11_by_matrix_product(flags, max_lag=8):
    """Return a11 at tau = 0, [cause, effect, lag - 1], from float32 events."""
    return np.stack([flags[:-lag].T @ flags[lag:] for lag in range(1, max_lag + 1)], axis=-1)


def estimate_by_numpy(a11, n_cause, n_effect, n_times):
    """Return p_s and p_c, [cause, effect, lag - 1], from what `a11_by_scipy` returns."""
    p_s, p_c = np.empty((2, *a11.shape))
    for at, both in enumerate(a11):
        causes, n_trials = n_cause[at, :, None], 2 * (n_times - at - 1)
        events = causes + n_effect[at]
        np.divide(events - both, n_trials - causes, out=p_s[at])
        with np.errstate(divide="ignore", invalid="ignore"):
            np.divide(both / causes - p_s[at], 1 - p_s[at], out=p_c[at])
        np.divide(events, n_trials, out=p_s[at], where=p_c[at] < 0)
        np.maximum(p_c[at], 0, out=p_c[at])
    return np.moveaxis(p_s, 0, -1), np.moveaxis(p_c, 0, -1)


def path_by_numpy_and_scipy(speeds):
    """Return p_s and p_c at alpha = 0.25, max_lag = 8 and tau = 1."""
    return estimate_by_numpy(*a11_by_scipy(onsets_by_numpy(speeds)), len(speeds))


def read_once(speeds):
    """Do the least that any route must: look at every speed."""
    return np.fmax.reduce(speeds.ravel(order="K"))
