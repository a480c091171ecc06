"""Drive the kernels that sum a series over the slots after events.

Summing an effect's hazard after a cause's onsets gives the onsets that are due by chance. These run
on the calling thread: the caller cuts the work into blocks.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import lagged_sums
from nexica._utils.threads import split
from nexica.core.config import current_tier
from nexica.core.events import Events, Scalar
from nexica.core.intersections import intersect

PANEL = lagged_sums.PANEL
PANEL_SPAN = 2**13  # slots; at a cache line each, the panel stays in a core's own cache
_CACHE_LINE = 64


def sum_for_pairs(
    events: Events,
    causes: NDArray[np.intp],
    series: NDArray[np.bool_] | NDArray[np.float32],
    rows: NDArray[np.intp],
    lags: range,
) -> NDArray[np.float32]:
    """Sum ``series[row, t + lag]`` over the events t of the cause; (n_pairs, n_lags).

    A pair is one of `causes` and one of `rows`. Lags are consecutive, and may be negative.
    """
    out = np.zeros((len(causes), len(lags)), np.float32)
    values = series.view(np.uint8) if series.dtype == np.bool_ else np.asarray(series, np.float32)
    pairs = np.ascontiguousarray(causes, np.int64), np.ascontiguousarray(rows, np.int64)
    lagged_sums.sum_for_pairs(events.offsets, events.indices, values, *pairs, lags.start, out)
    return out


def sum_for_panel(causes: Events, series: NDArray[np.float32], max_lag: int) -> NDArray[np.float32]:
    """Sum up to `PANEL` series after the events of every cause; [cause, lag - 1, row]."""
    n_lags = max_lag + -max_lag % lagged_sums.PANEL_LAGS
    out = aligned_zeros((len(causes), n_lags, PANEL), np.float32)
    panel = aligned_zeros((min(PANEL_SPAN, causes.n_times) + n_lags, PANEL), np.float32)
    offsets = causes.offsets
    lagged_sums.sum_for_panel(
        current_tier(), offsets, causes.indices, series, offsets.copy(), panel, out
    )
    return out[:, :max_lag, : len(series)]


def largest_excess(
    causes: Events,
    effects: Events,
    rates: NDArray[np.float32],
    windows: NDArray[np.int64],
    least_expected: float,
) -> NDArray[np.float32]:
    """Measure how far each effect follows each cause more often than its `rates` explain.

    With O events seen in a window of lags, and E due plus `least_expected`, that is
    ``sqrt(2 * (O * log(O / E) - O + E))`` in the best window, or 0 if O exceeds E in none.

    Parameters
    ----------
    rates : ndarray of shape (n_effects, n_times)
    windows : ndarray of shape (n_windows, 2)
        The first and the last lag of each, from 1.

    Returns
    -------
    ndarray of shape (n_causes, n_effects)
    """
    max_lag = int(windows.max())
    observed = intersect(causes, effects, max_lag, n_threads=1)
    out = np.empty((len(causes), len(effects)), np.float32)
    running = np.zeros((max_lag + 1, 2))
    for rows in split(len(effects), PANEL):
        counts = observed[:, :, rows], sum_for_panel(causes, rates[rows], max_lag)
        lagged_sums.largest_excess(*counts, windows, least_expected, running, out[:, rows])
    return out


def count_repeats(events: Events, n_lags: int) -> NDArray[np.int64]:
    """Count the events that another of the same station follows at each lag from 0 to `n_lags`."""
    counts = np.zeros((len(events), n_lags + 1), np.int64)
    lagged_sums.count_repeats(events.offsets, events.indices, counts)
    return counts


def stations_of(events: Events) -> NDArray[np.intp]:
    """Return the station of each of ``events.indices``."""
    return np.repeat(np.arange(len(events)), np.diff(events.offsets))


def aligned_zeros(shape: tuple[int, ...], dtype: type[Scalar]) -> NDArray[Scalar]:
    """Allocate an array that starts on a cache line, so that no vector straddles two."""
    n_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(n_bytes + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + n_bytes].view(dtype).reshape(shape)
