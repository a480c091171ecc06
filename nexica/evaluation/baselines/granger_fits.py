"""Least-squares fits of every station on its own past and another's, from shared Gram matrices.

A fit needs only the sums of products of its columns. With gaps set to zero, those sums for every
pair come from one matrix product a lag. Each pair then takes out the few rows that touch one of its
own gaps, and an elimination on the small matrix gives the residuals of both fits.
"""

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import granger
from nexica._utils.threads import map_blocks, run_blocks
from nexica._utils.types import Doubles


def compare_fits(centered: Doubles, max_lag: int, n_threads: int) -> tuple[Doubles, Doubles]:
    """Return what a cause's past gains over the effect's own, and the number of times fitted.

    `centered` is (n_times, n_stations), NaN where missing. Both results are [cause, effect,
    order - 1]. The gain is (restricted - full) / full residual sum of squares, NaN without a test.
    """
    n_times, n_stations = centered.shape
    # Padding gives every lag of every value a row, and makes both ends gaps like any other.
    values = np.full((n_stations, n_times + 2 * max_lag), np.nan)
    values[:, max_lag:-max_lag] = centered.T
    runs = np.stack([_observed_runs(series, max_lag) for series in values])
    values[np.isnan(values)] = 0
    station, spoiled = (indices.astype(np.int64) for indices in np.nonzero(runs <= max_lag))
    offsets = np.searchsorted(station, np.arange(n_stations + 1)).astype(np.int64)

    def multiply(lag: int) -> Doubles:
        """Sum station i at t times station j at t - lag."""
        return values[:, lag:] @ values[:, : values.shape[1] - lag].T

    products = np.stack(list(map_blocks(multiply, range(max_lag + 1), n_threads)))
    shared = (values, runs, offsets, spoiled, values.sum(axis=1), products)
    gain, n_rows = np.full((2, n_stations, n_stations, max_lag), np.nan)
    size = 2 * max_lag + 3

    def fit(first: int) -> None:
        scratch, columns = np.zeros((max_lag + 3, size, size)), np.empty(size, np.int64)
        granger.fit_pairs(first, *shared, scratch, columns, gain, n_rows)

    run_blocks(fit, range(n_stations - 1), n_threads)
    return gain, n_rows


def _observed_runs(padded: Doubles, max_lag: int) -> NDArray[np.int32]:
    """Count the observed values that end each window of max_lag + 1; -1 if it has none at all."""
    slots, missing = np.arange(len(padded)), np.isnan(padded)
    since_gap = slots - np.maximum.accumulate(np.where(missing, slots, -1))
    since_value = slots - np.maximum.accumulate(np.where(missing, -1, slots))
    runs = np.where(since_value > max_lag, -1, np.minimum(since_gap, max_lag + 1))
    return runs[max_lag:].astype(np.int32)
