import numpy as np
from numpy.typing import NDArray

PANEL: int
PANEL_ROWS: int

def sum_for_pairs(
    offsets: NDArray[np.int64],
    indices: NDArray[np.int32],
    series: NDArray[np.float32],
    causes: NDArray[np.int64],
    rows: NDArray[np.int64],
    first_lag: int,
    out: NDArray[np.float32],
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
