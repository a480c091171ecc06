"""How far a ranking can be trusted."""

import numpy as np
from numpy.typing import NDArray

from nexica._utils.types import Doubles


def rank_interval(totals: Doubles, level: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return each item's best and worst likely rank, from (n_resamples, n_items) totals."""
    n_resamples, n_items = totals.shape
    order = np.argsort(totals, axis=1)
    rising = np.take_along_axis(totals, order, axis=1)
    # Items that tie, as those whose days were not drawn do, span all of their ranks.
    is_step = np.ones((n_resamples, n_items + 1), np.bool_)
    is_step[:, 1:-1] = rising[:, 1:] != rising[:, :-1]
    ranks = np.arange(n_items, 0, -1, dtype=np.int32)
    highest = np.maximum.accumulate((ranks * is_step[:, 1:])[:, ::-1], axis=1)[:, ::-1]
    lowest = np.minimum.accumulate(np.where(is_step[:, :-1], ranks, n_items), axis=1)
    best, worst = np.empty((2, n_items, n_resamples), np.int32)
    for by_item, in_order in ((best, highest), (worst, lowest)):
        np.put_along_axis(by_item.T, order, in_order, axis=1)
        by_item.sort(axis=1)
    n_outside = round((1 - level) / 2 * n_resamples)
    return best[:, n_outside].astype(np.int64), worst[:, -1 - n_outside].astype(np.int64)
