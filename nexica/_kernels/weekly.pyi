from typing import Any

import numpy as np
from numpy.typing import NDArray

def scratch_size(n_weeks: int, item_size: int) -> int: ...
def medians(
    tier: int,
    series: NDArray[np.floating[Any]],
    period: int,
    first_slot: int,
    scratch: NDArray[np.uint8],
    out: NDArray[np.float64],
) -> bool: ...
def marks(
    tier: int,
    series: NDArray[np.floating[Any]],
    period: int,
    first_slot: int,
    n_slots: int,
    baseline: NDArray[np.float64] | None,
    share: float,
    rises: bool,
    scratch: NDArray[np.uint8],
    by_week: NDArray[np.uint64],
    slow: NDArray[np.uint64] | None = None,
    observed: NDArray[np.uint64] | None = None,
) -> bool: ...
def medians_and_marks(
    tier: int,
    series: NDArray[np.float32],
    shares: NDArray[np.float64],
    scratch: NDArray[np.uint8],
    by_week: NDArray[np.uint64],
    medians: NDArray[np.float64],
    planes: NDArray[np.uint64],
) -> None: ...
