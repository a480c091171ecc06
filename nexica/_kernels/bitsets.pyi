import numpy as np
from numpy.typing import NDArray

_Bits = NDArray[np.uint64]

def split_stations(
    tier: int,
    by_week: _Bits,
    period: int,
    n_times: int,
    first_word: int,
    stop_word: int,
    out: _Bits,
) -> None: ...
def keep_onsets(tier: int, slow: _Bits, observed: _Bits, narrow: bool) -> None: ...
def count_slots(tier: int, bits: _Bits, out: NDArray[np.int64]) -> None: ...
def list_slots(bits: _Bits, out: NDArray[np.int32]) -> None: ...
