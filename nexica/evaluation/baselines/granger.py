"""Granger's test for all pairs and orders, from Gram matrices that the pairs share.

A least-squares fit needs only the sums of products of its columns. With gaps set to zero, those
sums for every pair come from one matrix product a lag. Each pair then takes out the few rows that
touch one of its own gaps, and an elimination on the small matrix gives both fits' residuals.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from nexica._memory import require_memory
from nexica._options import check_integer
from nexica.evaluation.baselines.lagged import Floats, Positions, as_centered

# A column is redundant once the columns before it leave only this share of its sum of squares.
_REDUNDANT = 1e-11


class GrangerTests(NamedTuple):
    """The four statistics, each of shape (n_stations, n_stations, max_lag)."""

    params_f: Floats
    ssr_f: Floats
    ssr_chi2: Floats
    likelihood_ratio: Floats


def granger(series: ArrayLike, *, max_lag: int = 8) -> GrangerTests:
    """Test whether each station's past improves the autoregression of each other station.

    The test of order ``p`` uses the times ``t`` at which both stations are observed throughout
    ``t - p .. t``, so no fit reaches across a gap. Without gaps the statistics are those of
    ``statsmodels.tsa.stattools.grangercausalitytests``.

    Parameters
    ----------
    series : array of shape (n_times, n_stations)
        Speeds, or any function of them, on a regular grid. NaN is missing.
    max_lag : int
        The highest order to test.

    Returns
    -------
    named tuple of arrays of shape (n_stations, n_stations, max_lag)
        ``params_f``, ``ssr_f``, ``ssr_chi2`` and ``likelihood_ratio``, indexed
        ``[cause, effect, order - 1]``. The two F statistics are equal for least squares. NaN marks
        a test that cannot be made: the diagonal, too few shared times, a constant series or a
        perfect fit.
    """
    max_lag = check_integer("max_lag", max_lag, minimum=1)
    centered = as_centered(series)
    n_stations = centered.shape[1]
    require_memory(64 * n_stations**2 * max_lag, "Granger's tests", "Use fewer stations.")
    grams = _PairGrams(centered, max_lag)
    gain, n_rows = np.full((2, n_stations, n_stations, max_lag), np.nan)
    for first in range(n_stations - 1):
        later = slice(first + 1, None)
        for order, gram in enumerate(grams.with_later_stations(first), start=1):
            ours, theirs = np.arange(order + 1), np.arange(order + 1) + max_lag + 1
            gain[first, later, order - 1] = _relative_gain(gram, cause=ours, effect=theirs)
            gain[later, first, order - 1] = _relative_gain(gram, cause=theirs, effect=ours)
            n_rows[first, later, order - 1] = n_rows[later, first, order - 1] = gram[-1, -1]

    orders = np.arange(1, max_lag + 1)
    freedom = n_rows - 2 * orders - 1
    gain[freedom < 1] = np.nan
    f_statistic = gain * freedom / orders
    return GrangerTests(f_statistic, f_statistic.copy(), gain * n_rows, np.log1p(gain) * n_rows)


class _PairGrams:
    """Sums of products of the columns [x at lags 0..max_lag, y at lags 0..max_lag, 1]."""

    def __init__(self, centered: Floats, max_lag: int) -> None:
        self.max_lag = max_lag
        # The padding gives every lag of every value a row, so a sum depends on the lags' difference
        # alone, and turns both ends of the series into gaps like any other.
        margins = ((0, 0), (max_lag, 2 * max_lag))
        padded = np.pad(centered.T, margins, constant_values=np.nan)
        observed = ~np.isnan(padded)
        values = np.where(observed, padded, 0.0)
        n_padded = values.shape[1]

        # windows[i, t, l] is station i at time t - l.
        self.windows = sliding_window_view(values, max_lag + 1, axis=1)[:, :, ::-1]
        self.observed = observed[:, max_lag:]
        self.in_window = np.zeros_like(self.observed)
        for lag in range(max_lag + 1):
            self.in_window |= observed[:, max_lag - lag : n_padded - lag]
        self.sums = values.sum(axis=1)
        # products[d, i, j] is the sum over t of station i at t times station j at t - d.
        self.products = np.stack(
            [values[:, lag:] @ values[:, : n_padded - lag].T for lag in range(max_lag + 1)]
        )

    def with_later_stations(self, first: int) -> Floats:
        """Return the matrices of `first` with each later station: [order - 1, row, column, pair]."""
        later = np.arange(first + 1, len(self.sums))
        unusable = np.stack([self._unusable(first, second) for second in later], axis=-1)
        grams: Floats = self._zero_filled(first, later) - unusable.cumsum(axis=0)[1:]
        return grams

    def _zero_filled(self, first: int, later: Positions) -> Floats:
        """Return the sums over all rows, gaps counting as zero: [row, column, pair]."""
        width = self.max_lag + 1
        lags = np.tile(np.arange(width), 2)
        stations = np.repeat([np.full_like(later, first), later], width, axis=0)
        delay = (lags - lags[:, None])[:, :, None]
        leading = np.where(delay >= 0, stations[:, None], stations)
        trailing = np.where(delay >= 0, stations, stations[:, None])
        gram = np.empty((2 * width + 1, 2 * width + 1, len(later)))
        gram[:-1, :-1] = self.products[np.abs(delay), leading, trailing]
        gram[-1, :-1] = gram[:-1, -1] = self.sums[stations]
        gram[-1, -1] = self.observed.shape[1]
        return gram

    def _unusable(self, first: int, second: int) -> Floats:
        """Return sums over rows that a pair cannot use: [lowest order they spoil, row, column]."""
        both = self.observed[first] & self.observed[second]
        # Deep inside a gap that both share, a row is all zeros and need not be read.
        in_window = self.in_window[first] | self.in_window[second]
        gap_rows = self._rows(first, second, np.flatnonzero(in_window & ~both))
        in_gaps = gap_rows.T @ gap_rows
        in_gaps[-1, -1] = both.size - np.count_nonzero(both)

        # The k-th row of an observed run has too short a past for order k.
        run_starts = np.flatnonzero(np.diff(both, prepend=False))[::2]
        times = run_starts + np.arange(self.max_lag)[:, None]
        in_run = np.logical_and.accumulate(both[times])
        early_rows = self._rows(first, second, times) * in_run[:, :, None]
        return np.concatenate([in_gaps[None], early_rows.transpose(0, 2, 1) @ early_rows])

    def _rows(self, first: int, second: int, times: Positions) -> Floats:
        ones = np.ones((*times.shape, 1))
        return np.concatenate([self.windows[first][times], self.windows[second][times], ones], -1)


def _relative_gain(
    gram: Floats, *, cause: Positions, effect: Positions
) -> Floats:
    """Return (restricted - full) / full residual sum of squares, for each pair in `gram`.

    `cause` and `effect` are each station's columns from lag 0. Regressors are eliminated one by
    one, the cause's last, so the difference is a sum of squares and suffers no cancellation.
    """
    columns = np.concatenate([[-1], effect[1:], cause[1:], effect[:1]])
    work = gram[columns[:, None], columns]
    floors = _REDUNDANT * np.abs(np.einsum("iip->ip", work))
    explained, informative = np.zeros(work.shape[-1]), np.zeros(work.shape[-1], bool)
    for step in range(len(columns) - 1):
        usable = work[step, step] > floors[step]
        row = work[step, step + 1 :]
        scaled = row / np.where(usable, work[step, step], np.inf)
        for offset in range(len(row)):  # the upper triangle is all that is read
            work[step + 1 + offset, step + 1 + offset :] -= scaled[offset] * row[offset:]
        if step >= len(effect):
            explained += scaled[-1] * row[-1]
            informative |= usable
    residual = work[-1, -1]
    return explained / np.where(informative & (residual > floors[-1]), residual, np.nan)
