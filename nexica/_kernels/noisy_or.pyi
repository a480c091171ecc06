import numpy as np
from numpy.typing import NDArray

def tally(
    offsets: NDArray[np.int64],
    start: NDArray[np.int32],
    stop: NDArray[np.int32],
    crossing: NDArray[np.float32],
    causes: NDArray[np.int64],
    slack: NDArray[np.float32],
    grace: int,
    rates: NDArray[np.float32],
    onset_at: NDArray[np.int32],
    onset_crossing: NDArray[np.float32],
    trials: NDArray[np.float64],
    hit_offsets: NDArray[np.int64],
    hits: NDArray[np.int32],
) -> None: ...
def fit(
    causes: NDArray[np.int64],
    trials: NDArray[np.float64],
    hit_offsets: NDArray[np.int64],
    hits: NDArray[np.int32],
    background: NDArray[np.float64],
    total_background: float,
    tolerance: float,
    max_steps: int,
    scratch: NDArray[np.float64],
    triggers: NDArray[np.float64],
) -> tuple[float, float]: ...
