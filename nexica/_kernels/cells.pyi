import numpy as np
from numpy.typing import NDArray

def list_cells(
    speeds: NDArray[np.float32],
    slow_limit: float,
    lull: int,
    outage: int,
    flow: NDArray[np.float32],
    highest: float,
    slowest: float,
    slowest_alone: float,
    reference: float,
    weight: float,
    with_unqueued: bool,
    slots: NDArray[np.int32],
    delay: NDArray[np.float32],
    is_lull: NDArray[np.uint8],
) -> tuple[int, float]: ...
