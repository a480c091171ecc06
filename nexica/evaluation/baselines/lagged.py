"""What the baselines share: checked series, and their covariance across lags."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from nexica._utils.memory import require_memory
from nexica._utils.types import Doubles, Positions
from nexica.errors import InputError

_BLOCK_ROWS = 2048
_MIN_WINDOWS_PER_LAG = 10


def as_centered(series: ArrayLike) -> Doubles:
    """Return a float64 copy of (n_times, n_stations) `series`, less each column's mean."""
    values = np.asarray(series)
    if values.dtype.kind not in "fiu":
        raise TypeError(f"series must hold numbers, not {values.dtype}.")
    if values.ndim != 2 or values.shape[0] < 1 or values.shape[1] < 2:
        raise InputError(
            f"series must have one row per time and a column for each of two or more stations, "
            f"but its shape is {values.shape}."
        )
    if np.isinf(values).any():
        raise InputError("series holds infinite values. Mark missing values with NaN.")
    centered = np.array(values, dtype=np.float64, order="F")
    n_observed = np.count_nonzero(~np.isnan(centered), axis=0)
    # Through the first value, so that a constant column becomes exactly zero.
    centered -= centered[np.argmax(~np.isnan(centered), axis=0), np.arange(values.shape[1])]
    centered -= np.nansum(centered, axis=0) / np.maximum(n_observed, 1)
    return centered


def complete_windows(series: Doubles, n_lags: int) -> Positions:
    """Return the times t at which every station is observed throughout ``t - n_lags .. t``."""
    complete = ~np.isnan(series).any(axis=1)
    times = np.empty(0, np.intp)
    if len(series) > n_lags:
        times = np.flatnonzero(sliding_window_view(complete, n_lags + 1).all(axis=1)) + n_lags
    if len(times) < _MIN_WINDOWS_PER_LAG * n_lags:
        raise InputError(
            f"All {series.shape[1]} stations are observed together in only {len(times)} runs of "
            f"{n_lags + 1} slots, which is too few. Use more weeks, or more complete stations."
        )
    return times


def lagged_covariance(series: Doubles, max_lag: int) -> tuple[Doubles, int]:
    """Return the covariance of the present and past values, and the number of times behind it.

    Station ``i`` at lag ``l`` has the row and column ``l * n_stations + i``, from lag 0.
    """
    times = complete_windows(series, max_lag)
    size = (max_lag + 1) * series.shape[1]
    require_memory(24 * size**2, "The lagged covariance", "Use a subset of the stations.")
    products, sums = np.zeros((size, size)), np.zeros(size)
    for start in range(0, len(times), _BLOCK_ROWS):
        block = times[start : start + _BLOCK_ROWS, None] - np.arange(max_lag + 1)
        design = series[block].reshape(-1, size)
        products += design.T @ design
        sums += design.sum(axis=0)
    means = sums / len(times)
    return products / len(times) - np.outer(means, means), len(times)
