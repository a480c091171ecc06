import numpy as np
from numpy.typing import NDArray

def read_signs(
    tier: int,
    speeds: NDArray[np.float32],
    queue_speed: NDArray[np.float32],
    smallest_bump: NDArray[np.float32],
    width: int,
    least_bump: float,
    least_queue_ratio: float,
    scratch: NDArray[np.float32],
    in_free_flow: NDArray[np.uint64],
    in_queues: NDArray[np.uint64],
) -> None: ...
