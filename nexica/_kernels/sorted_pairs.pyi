import numpy as np
from numpy.typing import NDArray

_Longs = NDArray[np.int64]
_Ints = NDArray[np.int32]
_Words = NDArray[np.uint64]

def sort_keys(
    offsets: _Longs, indices: _Ints, n_bits: int, keys: _Words, spare: _Words
) -> None: ...
def merge(causes: _Words, effects: _Words, first_lag: int, out: _Ints) -> None: ...
def count_for_pairs(
    cause_offsets: _Longs,
    cause_indices: _Ints,
    causes: _Longs,
    effect_offsets: _Longs,
    effect_indices: _Ints,
    effects: _Longs,
    first_lag: int,
    out: _Ints,
) -> None: ...
def count_bits_for_pairs(
    offsets: _Longs,
    indices: _Ints,
    causes: _Longs,
    bits: _Words,
    rows: _Longs,
    first_lag: int,
    out: _Ints,
) -> None: ...
