"""Series of the signs -1, 0 and +1 as bit sets, and how well two of them agree.

They have the shape (n_series, 2, n_words): where a series has a sign, and where that is plus.
"""

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import agreement
from nexica.core import bits
from nexica.core.config import current_tier
from nexica.core.contiguous import aligned_zeros

Signs = NDArray[np.uint64]


def empty_signs(n_series: int, n_slots: int) -> Signs:
    """Allocate series of zeros, with room to be delayed by a slot."""
    n_words = bits.count_words(n_slots + 1)
    return aligned_zeros((n_series, 2, n_words + -n_words % agreement.SIGN_WORDS), np.uint64)


def pack_signs(has_sign: NDArray[np.bool_], is_plus: NDArray[np.bool_], out: Signs) -> None:
    """Fill `out`, from `empty_signs`, with booleans of shape (n_series, n_slots)."""
    for plane, flags in enumerate((has_sign, is_plus)):
        packed = np.packbits(flags, axis=1, bitorder="little")
        out.view(np.uint8)[:, plane, : packed.shape[1]] = packed


def delay(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return bit sets, along the last axis, with every bit one slot later."""
    later = words << np.uint64(1)
    later[..., 1:] |= words[..., :-1] >> np.uint64(63)
    return later


def compare(
    left: Signs, left_rows: NDArray[np.intp], right: Signs, right_rows: NDArray[np.intp]
) -> NDArray[np.float32]:
    """Return the sign test's z for each pair of rows: how much more they agree than disagree.

    It is fastest when equal `right_rows` are adjacent and few `left_rows` are distinct.
    """
    out = np.empty(len(left_rows), np.float32)
    lefts, rights = (np.ascontiguousarray(rows, np.int64) for rows in (left_rows, right_rows))
    scratch = np.empty(left.shape[2] // 4, np.uint64)
    agreement.compare(current_tier(), left, lefts, right, rights, scratch, out)
    return out


def compare_all(
    signs: Signs, rows: NDArray[np.intp], columns: NDArray[np.intp]
) -> NDArray[np.float32]:
    """Return `compare` of each of a few `rows` with each of `columns`."""
    out = np.empty((len(rows), len(columns)), np.float32)
    left, right = (np.ascontiguousarray(side, np.int64) for side in (rows, columns))
    scratch = np.empty(signs.shape[2] // 4, np.uint64)
    agreement.compare_all(current_tier(), signs, left, right, scratch, out)
    return out


def lead(signs: Signs, first: NDArray[np.intp], second: NDArray[np.intp]) -> NDArray[np.float32]:
    """Return the z of the claim that `second` repeats `first` a slot later, and not the reverse.

    It is meant for few distinct rows in `first`, as those are copied.
    """
    distinct, rows = np.unique(first, return_inverse=True)
    chosen = signs[distinct]
    earlier = chosen >> np.uint64(1)
    earlier[..., :-1] |= chosen[..., 1:] << np.uint64(63)
    forth, back = (compare(moved, rows, signs, second) for moved in (delay(chosen), earlier))
    return (forth - back) / np.float32(2**0.5)
