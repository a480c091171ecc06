"""Present a table of speeds to the weekly kernels, which want contiguous series.

In Fortran order each station is a series. In C order the whole table is one series, whose week has
``period * n_stations`` values. Anything else is copied, a few stations at a time.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from nexica._kernels import weekly
from nexica._utils.memory import require_memory
from nexica._utils.threads import split

BLOCK_VALUES = 2**22
_CACHE_LINE = 64
_COPIES_PER_TABLE = 16  # keeps the copies in flight a small share of the input


def is_one_series(speeds: NDArray[Any]) -> bool:
    """Tell whether the table is read in C order, as a single series."""
    return _is_native(speeds) and speeds.flags.c_contiguous and not speeds.flags.f_contiguous


def slot_blocks(speeds: NDArray[Any], period: int) -> list[slice]:
    """Cut the week of a table in C order into blocks that start on a word of bits."""
    values_per_slot = speeds.shape[1] * count_weeks(len(speeds), period)
    return split(period, 64 * max(BLOCK_VALUES // (64 * values_per_slot), 1))


def station_blocks(speeds: NDArray[Any], n_threads: int, *, copies: bool = False) -> list[slice]:
    """Cut the stations into blocks; `copies` says that each block will copy another table too."""
    n_times, n_stations = speeds.shape
    n_values = BLOCK_VALUES
    if copies or not _has_contiguous_stations(speeds):
        share = speeds.nbytes // (8 * _COPIES_PER_TABLE * n_threads)
        n_values = min(n_values, max(share, BLOCK_VALUES // 64))
    return split(n_stations, n_values // max(n_times, 1))


def station_series(speeds: NDArray[Any], stations: slice) -> NDArray[np.floating[Any]]:
    """Return some stations as (n_stations, n_times), each one contiguous."""
    series = speeds[:, stations].T
    if _has_contiguous_stations(speeds):
        return series
    is_single = speeds.dtype.kind == "f" and speeds.itemsize <= 4
    return np.array(series, np.float32 if is_single else np.float64, order="C")


def count_weeks(n_times: int, period: int) -> int:
    """Return the number of weeks, the last of which may be partial."""
    return -(-n_times // period)


def strip_scratch(series: NDArray[Any], n_weeks: int) -> NDArray[np.uint8]:
    """Allocate the memory in which one thread works on `series`."""
    n_bytes = weekly.scratch_size(n_weeks, series.itemsize)
    require_memory(n_bytes, f"Working across {n_weeks:,} periods", "Give a longer period.")
    return np.empty(n_bytes, np.uint8)


def _is_native(speeds: NDArray[Any]) -> bool:
    return speeds.dtype in (np.float32, np.float64) and speeds.flags.aligned


def _has_contiguous_stations(speeds: NDArray[Any]) -> bool:
    return _is_native(speeds) and speeds.strides[0] == speeds.itemsize


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Allocate an array that starts on a cache line, so that no vector straddles two."""
    n_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(n_bytes + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + n_bytes].view(dtype).reshape(shape)
