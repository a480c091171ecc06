import numpy as np
from numpy.typing import NDArray

def fit_pairs(
    first: int,
    values: NDArray[np.float64],
    runs: NDArray[np.int32],
    offsets: NDArray[np.int64],
    spoiled: NDArray[np.int64],
    sums: NDArray[np.float64],
    products: NDArray[np.float64],
    scratch: NDArray[np.float64],
    columns: NDArray[np.int64],
    gain: NDArray[np.float64],
    n_rows: NDArray[np.float64],
) -> None: ...
