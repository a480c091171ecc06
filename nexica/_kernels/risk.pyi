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
    tier: int,
    at_risk: NDArray[np.uint64],
    weeks: NDArray[np.float32],
    common: NDArray[np.float32],
    most: float,
    out: NDArray[np.float32],
) -> None: ...
def fit_profiles(
    seen: NDArray[np.int64],
    chances: NDArray[np.int64],
    mean: NDArray[np.float64],
    width: int,
    prior_days: float,
    peak_width: int,
    peak_z: float,
    quantum: float,
    scratch: NDArray[np.float64],
    out: NDArray[np.float32],
) -> None: ...
