"""Counts and pools of plain events, on booleans of shape (n_times, n_series)."""

import numpy as np


def lagged_counts(causes, effects, lags):
    """Return [cause, lag, effect]: the slots t with the cause at t and the effect at t + lag."""
    counts = np.zeros((causes.shape[1], len(lags), effects.shape[1]), int)
    for k, lag in enumerate(lags):
        slots = [t for t in range(len(causes)) if 0 <= t + lag < len(causes)]
        counts[:, k] = causes[slots].T.astype(int) @ effects[[t + lag for t in slots]]
    return counts


def pool(flags, observed, max_lag):
    """Return the pooled factor at each lag from 0, and its spread among pairs."""
    lags, pairs = range(-max_lag, max_lag + 1), ~np.eye(flags.shape[1], dtype=bool)
    seen = lagged_counts(flags, flags, lags).swapaxes(1, 2)[pairs]
    steady = lagged_counts(flags, observed, lags) * flags.sum(axis=0) / observed.sum(axis=0)
    steady = steady.swapaxes(1, 2)[pairs]
    factor = np.maximum(seen.sum(axis=0) / steady.sum(axis=0), 1)[max_lag:]
    expected = steady * factor[1:].mean()

    def after_times_before(counts):
        return counts[:, max_lag + 1 :].sum(axis=1) @ counts[:, :max_lag].sum(axis=1)

    return factor, after_times_before(seen - expected) / after_times_before(expected)


def dispersion(cause_repeats, effect_repeats, width):
    """Return Bartlett's variance over mean of a window's count."""
    lags = np.arange(len(cause_repeats))
    overlap = np.maximum(1 - np.abs(lags[:, None] - lags) / width, 0)
    return max(cause_repeats @ overlap @ effect_repeats, 1)
