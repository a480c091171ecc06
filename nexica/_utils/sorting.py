"""A stable order for millions of amounts."""

import numpy as np

from nexica._utils.types import Doubles, Positions


def largest_first(amounts: Doubles) -> Positions:
    """Return ``np.argsort(-amounts, kind="stable")`` of amounts from 0 up, several times as fast.

    NumPy's plain sort is vectorised, and its stable one is quick on what is nearly in order. So the
    first sorts the leading bits of each amount together with its position, and the second finishes.
    """
    position_bits = np.uint64(2 ** len(amounts).bit_length() - 1)
    keys = ~np.abs(amounts, dtype=np.float64).view(np.uint64) & ~position_bits
    keys |= np.arange(len(amounts), dtype=np.uint64)
    keys.sort()
    keys &= position_bits
    order = keys.astype(np.intp)
    return np.asarray(order[np.argsort(-amounts[order], kind="stable")])
