import numpy as np
from numpy.typing import NDArray

def follow_parents(
    first_cell: NDArray[np.int64],
    slot: NDArray[np.int32],
    order: NDArray[np.int64],
    parent: NDArray[np.int32],
    km: NDArray[np.float32],
    origin: NDArray[np.int32],
) -> int: ...
def total_spells(
    first_cell: NDArray[np.int64],
    slot: NDArray[np.int32],
    delay: NDArray[np.float32],
    km: NDArray[np.float32],
    parent: NDArray[np.int32],
    origin: NDArray[np.int32],
    spells: NDArray[np.int32],
    extent_km: NDArray[np.float32],
    total: NDArray[np.float64],
) -> None: ...
def join_spells(
    lull: int,
    spells: NDArray[np.int32],
    extent_km: NDArray[np.float32],
    total: NDArray[np.float64],
) -> int: ...
def total_days(
    slot: NDArray[np.int32],
    delay: NDArray[np.float32],
    head: NDArray[np.int32],
    day_of_slot: NDArray[np.int32],
    total: NDArray[np.float64],
) -> None: ...
