import numpy as np
from numpy.typing import NDArray

_Reals = NDArray[np.float64]
_Counts = NDArray[np.int32]

def from_counts(
    tier: int, a00: _Reals, a01: _Reals, a10: _Reals, a11: _Reals, p_s: _Reals, p_c: _Reals
) -> None: ...
def from_margins(
    tier: int,
    n_slots: _Counts,
    n_cause: _Counts,
    n_effect: _Counts,
    a11: _Counts,
    p_s: _Reals,
    p_c: _Reals,
) -> None: ...
