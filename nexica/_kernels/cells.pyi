import numpy as np
from numpy.typing import NDArray

def list_cells(
    tier: int,
    speeds: NDArray[np.float32],
    slow_limit: NDArray[np.float32],
    lull: int,
    outage: int,
    flow: NDArray[np.float32] | None,
    highest: NDArray[np.float64],
    slowest: float,
    slowest_alone: float,
    reference: NDArray[np.float64],
    weight: NDArray[np.float64],
    scratch: NDArray[np.uint64],
    queued: NDArray[np.uint64],
    missing: NDArray[np.uint64],
    n_before: NDArray[np.int32],
    sizes: NDArray[np.int64],
    slots: NDArray[np.int32],
    delay: NDArray[np.float32],
    is_lull: NDArray[np.uint8],
    unqueued: NDArray[np.float64] | None,
) -> None: ...
