import numpy as np
from numpy.typing import NDArray

def index_size(span: int, n_lags: int) -> int: ...
def intersect(
    tier: int,
    cause_offsets: NDArray[np.int64],
    cause_indices: NDArray[np.int32],
    effect_offsets: NDArray[np.int64],
    effect_indices: NDArray[np.int32],
    first_lag: int,
    span: int,
    scratch: NDArray[np.uint64],
    out: NDArray[np.int32],
) -> None: ...
def count_before(
    offsets: NDArray[np.int64],
    indices: NDArray[np.int32],
    stations: NDArray[np.int64],
    bounds: NDArray[np.int64],
    out: NDArray[np.int32],
) -> None: ...
def widen(
    offsets: NDArray[np.int64],
    indices: NDArray[np.int32],
    tau: int,
    observed: NDArray[np.uint64] | None,
    out_offsets: NDArray[np.int64],
    out_indices: NDArray[np.int32],
) -> None: ...
