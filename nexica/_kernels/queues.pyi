import numpy as np
from numpy.typing import NDArray

BEGINS_SPELL: int

def find_parents(
    first_cell: NDArray[np.int64],
    slot: NDArray[np.int32],
    first_edge: NDArray[np.int64],
    edge_end: NDArray[np.int64],
    edge_km: NDArray[np.float64],
    is_suspect: NDArray[np.uint8],
    speeds: NDArray[np.float32],
    free_flow: NDArray[np.float32],
    reach_km: float,
    wave_km_a_slot: float,
    lull: int,
    mild: float,
    recovery: float,
    start: int,
    stop: int,
    parent: NDArray[np.int32],
    km: NDArray[np.float32],
) -> None: ...
def follow_parents(
    slot: NDArray[np.int32],
    is_first_of_station: NDArray[np.uint8],
    parent: NDArray[np.int32],
    km: NDArray[np.float32],
    origin: NDArray[np.int32],
) -> None: ...
def total_spells(
    slot: NDArray[np.int32],
    delay: NDArray[np.float32],
    km: NDArray[np.float32],
    origin: NDArray[np.int32],
    spell_at: NDArray[np.int32],
    station_of_spell: NDArray[np.int32],
    head: NDArray[np.int32],
    stop: NDArray[np.int32],
    extent_km: NDArray[np.float32],
    total: NDArray[np.float64],
) -> None: ...
def total_days(
    slot: NDArray[np.int32],
    delay: NDArray[np.float32],
    head: NDArray[np.int32],
    day_of_slot: NDArray[np.int32],
    total: NDArray[np.float64],
) -> None: ...
