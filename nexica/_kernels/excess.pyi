import numpy as np
from numpy.typing import NDArray

def count_repeats(
    offsets: NDArray[np.int64], indices: NDArray[np.int32], out: NDArray[np.int64]
) -> None: ...
def largest_excess(
    observed: NDArray[np.int32],
    expected: NDArray[np.float32],
    windows: NDArray[np.int64],
    least_expected: float,
    running: NDArray[np.float64],
    out: NDArray[np.float32],
) -> None: ...
