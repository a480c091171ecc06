import numpy as np
from numpy.typing import NDArray

def find_parents(
    tier: int,
    first_cell: NDArray[np.int64],
    queued: NDArray[np.uint64],
    missing: NDArray[np.uint64],
    n_before: NDArray[np.int32],
    first_edge: NDArray[np.int64],
    edge_end: NDArray[np.int64],
    edge_km: NDArray[np.float64],
    is_suspect: NDArray[np.uint8],
    speeds: NDArray[np.float32],
    row_of: NDArray[np.int64],
    free_flow: NDArray[np.float32],
    reach_km: float,
    wave_km_a_slot: float,
    lull: int,
    mild: float,
    recovery: float,
    stations: NDArray[np.int64],
    scratch: NDArray[np.uint64],
    parent: NDArray[np.int32],
    km: NDArray[np.float32],
) -> None: ...
