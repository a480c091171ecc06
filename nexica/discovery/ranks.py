"""How far a ranking can be trusted."""

import numpy as np
from numpy.typing import NDArray

from nexica._utils.types import Doubles


def rank_interval(totals: Doubles, level: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return each item's best and worst likely rank, from (n_resamples, n_items) totals."""
    n_resamples, n_items = totals.shape
    best, worst = np.empty((2, n_resamples, n_items), np.int64)
    for resample, row in enumerate(totals):
        order = np.argsort(row)
        rising = row[order]
        # Items that tie, as those whose days were not drawn do, span all of their ranks.
        best[resample, order] = n_items + 1 - rising.searchsorted(rising, "right")
        worst[resample, order] = n_items - rising.searchsorted(rising, "left")
    n_outside = round((1 - level) / 2 * n_resamples)
    return np.sort(best, axis=0)[n_outside], np.sort(worst, axis=0)[-1 - n_outside]
