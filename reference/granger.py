"""Granger's test as two least-squares fits, one pair and one order at a time."""

import numpy as np


def lagged_rows(cause, effect, order):
    """Return (effect now, its past, the cause's past) at the times when all of it is observed."""
    times = [
        t
        for t in range(order, len(effect))
        if np.isfinite(cause[t - order : t + 1]).all()
        and np.isfinite(effect[t - order : t + 1]).all()
    ]
    past = np.array(times, int)[:, None] - np.arange(1, order + 1)
    return effect[times], effect[past], cause[past]


def granger(cause, effect, order):
    """Return the F, chi-squared and likelihood-ratio statistics."""
    target, own_past, cause_past = lagged_rows(cause, effect, order)
    n = len(target)
    if n <= 2 * order + 1:
        return np.nan, np.nan, np.nan

    def residual_squares(*regressors):
        design = np.column_stack([np.ones(n), *regressors])
        return ((target - design @ np.linalg.lstsq(design, target, rcond=None)[0]) ** 2).sum()

    restricted, full = residual_squares(own_past), residual_squares(own_past, cause_past)
    return (
        (restricted - full) / order / (full / (n - 2 * order - 1)),
        n * (restricted - full) / full,
        n * np.log(restricted / full),
    )


def with_statsmodels(cause, effect, max_lag):
    """Return statsmodels' statistics in nexica's order, shape (4, max_lag). No gaps allowed."""
    from statsmodels.tsa.stattools import grangercausalitytests

    results = grangercausalitytests(np.column_stack([effect, cause]).astype(float), max_lag)
    names = ("params_ftest", "ssr_ftest", "ssr_chi2test", "lrtest")
    return np.array([[results[k][0][name][0] for k in range(1, max_lag + 1)] for name in names])
