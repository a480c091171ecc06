import numpy as np
from numpy.typing import NDArray

RUN: int

def count_repeats(
    offsets: NDArray[np.int64], indices: NDArray[np.int32], out: NDArray[np.int64]
) -> None: ...
def largest_excess(
    tier: int,
    observed: NDArray[np.int32],
    expected: NDArray[np.float32],
    bounds: NDArray[np.int64],
    least_expected: float,
    running: NDArray[np.float64],
    out: NDArray[np.float32],
) -> None: ...
