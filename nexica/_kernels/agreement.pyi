import numpy as np
from numpy.typing import NDArray

SIGN_WORDS: int

def compare(
    tier: int,
    left: NDArray[np.uint64],
    left_rows: NDArray[np.int64],
    right: NDArray[np.uint64],
    right_rows: NDArray[np.int64],
    scratch: NDArray[np.uint64],
    out: NDArray[np.float32],
) -> None: ...
def compare_all(
    tier: int,
    signs: NDArray[np.uint64],
    rows: NDArray[np.int64],
    columns: NDArray[np.int64],
    scratch: NDArray[np.uint64],
    out: NDArray[np.float32],
) -> None: ...
