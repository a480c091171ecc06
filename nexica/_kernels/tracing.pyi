import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
_Numbers = NDArray[np.int32]
_Positions = NDArray[np.int64]
_Slots = NDArray[np.int32]

def list_slowdowns(
    speeds: _Floats,
    usual: NDArray[np.float64],
    threshold: float,
    max_gap: int,
    flow: _Floats,
    typical_flow: float,
    min_speed: float,
    runs: _Slots,
    measures: NDArray[np.float64],
) -> int: ...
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
    offsets: _Positions,
    start: _Slots,
    stop: _Slots,
    speeds: _Floats,
    free_flow: _Floats,
    ahead_offsets: _Positions,
    ahead: _Positions,
    is_proven: NDArray[np.uint8],
    queued: float,
    recovery: float,
    first: int,
    last: int,
    visitor: _Numbers,
    parent: _Numbers,
    head: _Numbers,
) -> None: ...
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
