import numpy as np
from numpy.typing import NDArray

PANEL: int
PANEL_LAGS: int

def sum_for_pairs(
    offsets: NDArray[np.int64],
    indices: NDArray[np.int32],
    series: NDArray[np.uint8] | NDArray[np.float32],
    causes: NDArray[np.int64],
    rows: NDArray[np.int64],
    first_lag: int,
    out: NDArray[np.float32],
) -> None: ...
def count_repeats(
    offsets: NDArray[np.int64], indices: NDArray[np.int32], out: NDArray[np.int64]
) -> None: ...
def sum_for_panel(
    tier: int,
    offsets: NDArray[np.int64],
    indices: NDArray[np.int32],
    series: NDArray[np.float32],
    cursors: NDArray[np.int64],
    panel: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None: ...
def largest_excess(
    observed: NDArray[np.int32],
    expected: NDArray[np.float32],
    windows: NDArray[np.int64],
    least_expected: float,
    running: NDArray[np.float64],
    out: NDArray[np.float32],
) -> None: ...
