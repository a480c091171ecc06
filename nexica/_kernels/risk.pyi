import numpy as np
from numpy.typing import NDArray

def subtract_by_phase(
    at_risk: NDArray[np.uint64], phases: NDArray[np.int32], out: NDArray[np.int64]
) -> None: ...
def subtract_by_slot(
    at_risk: NDArray[np.uint64],
    phases: NDArray[np.int32],
    profiles: NDArray[np.float32],
    out: NDArray[np.float64],
) -> None: ...
def expand(
    at_risk: NDArray[np.uint64],
    weeks: NDArray[np.float32],
    common: NDArray[np.float32],
    most: float,
    out: NDArray[np.float32],
) -> None: ...
