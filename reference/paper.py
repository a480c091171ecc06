"""The paper's method, step by step, with no thought for speed."""

import warnings

import numpy as np
from scipy.special import xlogy


def median_week(speeds, period):
    speeds = np.asarray(speeds, np.float64)
    n_weeks = max(-(-len(speeds) // period), 1)
    padded = np.full((n_weeks * period, speeds.shape[1]), np.nan)
    padded[: len(speeds)] = speeds
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a slot that was never observed
        return np.nanmedian(padded.reshape(n_weeks, period, speeds.shape[1]), axis=0)


def slowdowns(speeds, baseline, alpha):
    predicted = np.asarray(baseline, np.float64)[np.arange(len(speeds)) % len(baseline)]
    return np.asarray(speeds, np.float64) < (1 - alpha) * predicted


def leading_edges(slow, observed):
    onsets = slow & observed
    onsets[1:] &= observed[:-1] & ~slow[:-1]
    return onsets


def onsets(speeds, alpha, period):
    slow = slowdowns(speeds, median_week(speeds, period), alpha)
    return leading_edges(slow, ~np.isnan(speeds))


def slot_sets(flags):
    return [set(np.flatnonzero(column).tolist()) for column in flags.T]


def count_pair(cause, effect, times, lag, tau):
    """Return a00, a01, a10, a11 from two sets of slots, over the set `times`."""
    c = cause & times
    e = {slot - lag - late for slot in effect for late in range(tau + 1)} & times
    a11, a01, a10 = len(c & e), len(e - c), len(c - e)
    return len(times) - a11 - a01 - a10, a01, a10, a11


def count_pairs(causes, effects, max_lag, tau, cause_observed=None, effect_observed=None):
    """Return the four counts, (4, cause, effect, lag - 1), from booleans."""
    n_times = len(causes)
    counts = np.zeros((4, causes.shape[1], effects.shape[1], max_lag), np.int64)
    cause_sets, effect_sets = slot_sets(causes), slot_sets(effects)
    for lag in range(1, max_lag + 1):
        all_times = set(range(n_times - lag))
        for i, j in np.ndindex(len(cause_sets), len(effect_sets)):
            times = all_times
            if cause_observed is not None:
                times = {t for t in times if cause_observed[t, i] and effect_observed[t + lag, j]}
            counts[:, i, j, lag - 1] = count_pair(cause_sets[i], effect_sets[j], times, lag, tau)
    return counts


def log_likelihood(p_s, p_c, a00, a01, a10, a11):
    return (
        xlogy(a00, (1 - p_s) * (1 - p_s))
        + xlogy(a01, (1 - p_s) * p_s)
        + xlogy(a10, p_s * (1 - p_s) * (1 - p_c))
        + xlogy(a11, p_s * (p_s + p_c - p_s * p_c))
    )


def estimate(a00, a01, a10, a11):
    """Return p_s, p_c for one set of counts, in Python's exact integers until each division."""
    a00, a01, a10, a11 = counts = [int(count) for count in (a00, a01, a10, a11)]
    n = sum(counts)
    if n == 0:
        return np.nan, np.nan
    p_s = (a01 + a10 + a11) / (2 * (a00 + a01) + a10 + a11)
    if a10 + a11 == 0 or a11 == n:
        return p_s, np.nan
    if 2 * a00 + a01 > 0:
        p_c = (2 * a00 * a11 + a01 * (a11 - a10) - a10**2 - a10 * a11) / (
            (2 * a00 + a01) * (a10 + a11)
        )
        if 0 <= p_s <= 1 and 0 <= p_c <= 1:
            return p_s, p_c
    edges = [((a01 + a10 + 2 * a11) / (2 * n), 0.0)]
    if a00 + a01 + a11 > 0:
        edges.append(((a01 + a11) / (2 * (a00 + a01) + a11), 1.0))
    return max(edges, key=lambda edge: log_likelihood(*edge, *counts))
