import numpy as np
from numpy.typing import NDArray

GUESSES: int

def replay(
    first_cell: NDArray[np.int64],
    slot: NDArray[np.int32],
    delay: NDArray[np.float32],
    is_lull: NDArray[np.uint8],
    head: NDArray[np.int32],
    slot_hours: float,
    memory: float,
    lull_capacity: float,
    stations: NDArray[np.int64],
    rank_of: NDArray[np.int64],
    lag: NDArray[np.int64],
    is_mended: NDArray[np.uint8],
    capacity: NDArray[np.float64],
    first_edge: NDArray[np.int64],
    edge_end: NDArray[np.int64],
    edge_share: NDArray[np.float64],
    flow: NDArray[np.float32],
    flow_row: NDArray[np.int64],
    stand_ins: NDArray[np.int64],
    moments: NDArray[np.int64],
    day_of_slot: NDArray[np.int32],
    cursor: NDArray[np.int64],
    leads: NDArray[np.float64],
    extras: NDArray[np.float64],
    saving: NDArray[np.float64],
    added: NDArray[np.float64],
) -> None: ...
def list_moments(
    first_cell: NDArray[np.int64],
    slot: NDArray[np.int32],
    head: NDArray[np.int32],
    stations: NDArray[np.int64],
    lag: NDArray[np.int64],
    is_mended: NDArray[np.uint8],
    day_of_slot: NDArray[np.int32],
    is_replayed: NDArray[np.uint8],
    out: NDArray[np.int64],
) -> int: ...
