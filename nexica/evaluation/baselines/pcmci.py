"""PCMCI (Runge et al., 2019) through tigramite, and F-PCMCI (Castri et al., 2023) on top of it."""

from importlib import import_module
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nexica._utils.optional import import_optional
from nexica._utils.options import check_integer
from nexica._utils.types import Doubles
from nexica.errors import InputError
from nexica.evaluation.baselines.entropy import filter_links
from nexica.evaluation.baselines.lagged import as_centered, complete_windows

_MISSING = 1e30  # tigramite refuses NaN, and takes a marker in its place


class LinkTests(NamedTuple):
    """Partial correlations and their p-values, both [cause, effect, lag - 1]."""

    weight: Doubles
    p_value: Doubles


def require_tigramite() -> None:
    """Raise an ImportError that names the extra, unless tigramite is installed."""
    import_optional("tigramite", extra="pcmci", purpose="PCMCI")


def pcmci(
    series: ArrayLike, *, max_lag: int = 8, filtered: bool = False, significance: float = 0.05
) -> LinkTests:
    """Test every lagged link given the likely causes of both its ends, by partial correlation.

    Needs tigramite, which is under the GPL and is imported only by this call.

    Parameters
    ----------
    series : array of shape (n_times, n_stations)
        NaN is missing.
    max_lag : int
        The longest lag to test.
    filtered : bool
        Run F-PCMCI: test only the links that pass a transfer-entropy filter.
    significance : float
        The level of the filter, and of PCMCI's choice of conditions.

    Returns
    -------
    weight, p_value : arrays of shape (n_stations, n_stations, max_lag)
        Indexed ``[cause, effect, lag - 1]``. A link that was not tested, because of the filter or
        a constant series, has weight 0 and p-value 1.
    """
    max_lag = check_integer("max_lag", max_lag, minimum=1)
    if not 0 < significance < 1:
        raise InputError(f"significance must lie between 0 and 1, not {significance}.")
    require_tigramite()
    centered = as_centered(series)
    n_stations = centered.shape[1]
    complete_windows(centered, 2 * max_lag)  # a cause's own causes lie up to twice as far back

    tested = np.ones((n_stations, n_stations, max_lag), bool)
    if filtered:
        tested = filter_links(centered, max_lag, significance)
        tested[np.diag_indices(n_stations)] = True
    varies = np.asarray(np.nan_to_num(centered).any(axis=0))
    tested &= (varies[:, None] & varies)[:, :, None]
    candidates = {
        effect: {(int(cause), -int(k) - 1): "-?>" for cause, k in np.argwhere(tested[:, effect])}
        for effect in range(n_stations)
    }

    table = import_module("tigramite.data_processing").DataFrame(
        np.nan_to_num(centered, nan=_MISSING), missing_flag=_MISSING
    )
    test = import_module("tigramite.independence_tests.parcorr").ParCorr()
    search = import_module("tigramite.pcmci").PCMCI(table, test)
    found = search.run_pcmci(
        link_assumptions=candidates, tau_min=1, tau_max=max_lag, pc_alpha=significance
    )
    weight, p_value = found["val_matrix"][:, :, 1:], found["p_matrix"][:, :, 1:]
    tested &= np.isfinite(weight)
    return LinkTests(np.where(tested, weight, 0.0), np.where(tested, p_value, 1.0))
