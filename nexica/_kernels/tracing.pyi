import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
_Numbers = NDArray[np.int32]
_Positions = NDArray[np.int64]
_Slots = NDArray[np.int32]

def list_slowdowns(
    speeds: NDArray[np.float32],
    usual: NDArray[np.float64],
    threshold: float,
    slow_offsets: NDArray[np.int64],
    slow: NDArray[np.int32],
    max_gap: int,
    flow: NDArray[np.float32] | None,
    min_speed: float,
    offsets: NDArray[np.int64],
    spans: NDArray[np.int32],
    crossing: NDArray[np.float32],
    delay: NDArray[np.float64],
) -> None: ...
def choose_parents(
    offsets: _Positions,
    start: _Slots,
    stop: _Slots,
    crossing: _Floats,
    cause: _Positions,
    effect: _Positions,
    slack: _Floats,
    triggers: _Floats,
    grace: int,
    best: _Floats,
    parent: _Numbers,
) -> None: ...
def follow_queues(
    offsets: NDArray[np.int64],
    start: NDArray[np.int32],
    stop: NDArray[np.int32],
    speeds: NDArray[np.float32],
    row_of: NDArray[np.int64],
    free_flow: NDArray[np.float32],
    ahead_offsets: NDArray[np.int64],
    ahead: NDArray[np.int64],
    is_proven: NDArray[np.uint8],
    queued: float,
    recovery: float,
    orphans: NDArray[np.int64],
    stations: NDArray[np.int32],
    visitor: NDArray[np.int32],
    parent: NDArray[np.int32],
    head: NDArray[np.int32],
) -> bool: ...
def find_roots(crossing: _Floats, parent: _Numbers, root: _Numbers) -> None: ...
def add_up(
    offsets: _Positions,
    stop: _Slots,
    delay: NDArray[np.float64],
    tree: _Numbers,
    head: _Numbers,
    last_station: _Numbers,
    reach: _Numbers,
    end: _Slots,
    elsewhere: NDArray[np.float64],
) -> None: ...
