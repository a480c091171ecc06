"""Granger's test for all pairs of stations and all orders at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nexica._utils.memory import require_memory
from nexica._utils.options import check_integer
from nexica._utils.threads import resolve_threads
from nexica._utils.types import Doubles
from nexica.evaluation.baselines.granger_fits import compare_fits
from nexica.evaluation.baselines.lagged import as_centered


class GrangerTests(NamedTuple):
    """The four statistics, each of shape (n_stations, n_stations, max_lag)."""

    params_f: Doubles
    ssr_f: Doubles
    ssr_chi2: Doubles
    likelihood_ratio: Doubles


def granger(series: ArrayLike, *, max_lag: int = 8, n_threads: int | None = None) -> GrangerTests:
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
    n_threads : int, optional
        By default, every CPU that this process may use.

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
    n_bytes = 64 * centered.shape[1] ** 2 * max_lag + 16 * centered.size + 32 * max_lag**3
    require_memory(n_bytes, "Granger's tests", "Use fewer stations, or a smaller max_lag.")
    gain, n_rows = compare_fits(centered, max_lag, resolve_threads(n_threads))

    orders = np.arange(1, max_lag + 1)
    freedom = n_rows - 2 * orders - 1
    gain[freedom < 1] = np.nan
    f_statistic = gain * freedom / orders
    return GrangerTests(f_statistic, f_statistic.copy(), gain * n_rows, np.log1p(gain) * n_rows)
