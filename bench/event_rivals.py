"""Other routes to lagged counts and to links among events. Counts are [cause, effect, lag - 1]."""

import numpy as np
from scipy import sparse

from nexica.core.events import stations_of


def count_by_merge(events, max_lag=8):
    """Sort all events together, and pair each with the next, the one after that, and so on."""
    order, n = np.argsort(events.indices, kind="stable"), len(events)
    slots, series = events.indices[order], stations_of(events)[order]
    cells = []
    firsts, distance = np.arange(len(slots) - 1), 1
    while len(firsts):
        lags = slots[firsts + distance] - slots[firsts]
        firsts, lags = firsts[lags <= max_lag], lags[lags <= max_lag]
        pairs = series[firsts] * n + series[firsts + distance]
        cells.append((pairs * max_lag + lags - 1)[lags > 0])
        distance += 1
        firsts = firsts[firsts + distance < len(slots)]
    counts = np.bincount(np.concatenate(cells), minlength=n * n * max_lag)
    return counts.reshape(n, n, max_lag)


def count_by_scipy(events, max_lag=8):
    """Multiply sparse matrices, with long silences cut short so that few rows are empty."""
    distinct, at = np.unique(events.indices, return_inverse=True)
    rows = np.cumsum(np.diff(distinct, prepend=distinct[0]).clip(max=max_lag + 1))[at]
    ones = np.ones(len(rows), np.int32)
    table = sparse.csr_array((ones, (rows, stations_of(events))), (rows.max() + 1, len(events)))
    products = [table[:-lag].T.tocsr() @ table[lag:] for lag in range(1, max_lag + 1)]
    return np.stack([product.toarray() for product in products], axis=-1)


def links_by_pcmci(events, max_lag=8, fdr=0.05):
    """Run tigramite's PCMCI on the zeros and ones, with partial correlation, its fastest test."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    search = PCMCI(DataFrame(events.to_dense().astype(float)), ParCorr())
    found = search.run_pcmci(tau_min=1, tau_max=max_lag, pc_alpha=0.01, fdr_method="fdr_bh")
    return _pairs((found["p_matrix"][:, :, 1:] <= fdr).any(axis=2))


def scores_by_tspe(events, max_lag=8):
    """Return elephant's total spiking probability edges, [cause, effect]. It makes no test."""
    from elephant.conversion import BinnedSpikeTrain
    from elephant.functional_connectivity import total_spiking_probability_edges
    from neo import SpikeTrain
    from quantities import ms

    trains = [SpikeTrain(slots + 0.5, events.n_times, "ms") for slots in events]
    binned = BinnedSpikeTrain(trains, bin_size=1 * ms)
    return total_spiking_probability_edges(binned, max_delay=max(max_lag, 25))[0].T


def best_scored(scores, n_links):
    """Return the pairs with the highest scores, for a method that must be told how many."""
    others = np.where(np.eye(len(scores), dtype=bool), -np.inf, scores)
    return _pairs(others >= np.sort(others, axis=None)[-n_links])


def _pairs(is_link):
    return {(cause, effect) for cause, effect in np.argwhere(is_link).tolist() if cause != effect}
