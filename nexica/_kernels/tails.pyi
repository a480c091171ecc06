import numpy as np
from numpy.typing import NDArray

_Doubles = NDArray[np.float64]

def upper_tails(seen: _Doubles, mean: _Doubles, shape: _Doubles, out: _Doubles) -> None: ...
