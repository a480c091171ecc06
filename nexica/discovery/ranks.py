"""How far a ranking can be trusted."""

import numpy as np
from numpy.typing import NDArray

from nexica._utils.types import Doubles


def rank_interval(totals: Doubles, level: float) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return each item's best and worst likely rank, from (n_resamples, n_items) totals."""
    n_resamples, n_items = totals.shape
    order = np.argsort(totals, axis=1)
    rising = totals.take(order + n_items * np.arange(n_resamples)[:, None])
    # Items that tie, as those whose days were not drawn do, span all of their ranks.
    is_step = np.ones((n_resamples, n_items + 1), np.bool_)
    is_step[:, 1:-1] = rising[:, 1:] != rising[:, :-1]
    ranks = np.arange(n_items, 0, -1, dtype=np.int32)
    order *= n_resamples
    order += np.arange(n_resamples)[:, None]

    def by_item(in_order: NDArray[np.int32]) -> NDArray[np.int32]:
        table = np.empty((n_items, n_resamples), np.int32)
        table.ravel()[order] = in_order
        table.sort(axis=1)
        return table

    if is_step.all():
        best = worst = by_item(ranks)
    else:
        best = by_item(np.maximum.accumulate((ranks * is_step[:, 1:])[:, ::-1], axis=1)[:, ::-1])
        worst = by_item(np.minimum.accumulate(np.where(is_step[:, :-1], ranks, n_items), axis=1))
    n_outside = round((1 - level) / 2 * n_resamples)
    return best[:, n_outside].astype(np.int64), worst[:, -1 - n_outside].astype(np.int64)
