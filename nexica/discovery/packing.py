"""Compress a block of floats without loss.

Detectors report tenths or whole numbers, which fit 16 bits. Each byte of the values is then
stored as a plane of its own, since the high bytes hardly vary and compress well.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_SCALES = (1, 10, 100)
_MISSING = np.iinfo(np.int16).min
_WHOLE = np.dtype("<i2")
_VALUES_PER_STEP = 2**15  # so that the passes over them stay in the cache


def pack_floats(block: NDArray[Any]) -> bytes:
    """Return a byte with the scale, 0 if the floats are kept as they are, and their planes."""
    values = block.ravel()
    for scale in _SCALES:
        if (whole := _as_whole(values, scale)) is not None:
            return bytes([scale]) + _compress(whole)
    return bytes([0]) + _compress(values)


def unpack_floats(packed: bytes, n_values: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return the values that `pack_floats` was given."""
    scale, kind = packed[0], _WHOLE if packed[0] else dtype
    planes = pa.Codec("zstd").decompress(memoryview(packed)[1:], n_values * kind.itemsize)
    cells = np.empty((n_values, kind.itemsize), np.uint8)
    for byte, plane in enumerate(np.frombuffer(planes, np.uint8).reshape(kind.itemsize, -1)):
        cells[:, byte] = plane
    values = cells.view(kind).ravel()
    if not scale:
        return values
    floats = values.astype(dtype) / dtype.type(scale)
    floats[values == _MISSING] = np.nan
    return np.asarray(floats)


def _as_whole(values: NDArray[Any], scale: int) -> NDArray[np.int16] | None:
    """Return the values times `scale`, or None unless dividing gives every one of them back."""
    whole, factor = np.empty(len(values), _WHOLE), values.dtype.type(scale)
    bits = f"u{values.itemsize}"
    with np.errstate(invalid="ignore", over="ignore"):
        for start in range(0, len(values), _VALUES_PER_STEP):
            some, out = (each[start : start + _VALUES_PER_STEP] for each in (values, whole))
            out[:] = np.rint(some * factor)
            is_missing = np.isnan(some)
            is_exact = (out.astype(values.dtype) / factor).view(bits) == some.view(bits)
            if not (is_exact & (out != _MISSING) | is_missing).all():
                return None
            out[is_missing] = _MISSING
    return whole


def _compress(values: NDArray[Any]) -> bytes:
    planes = np.empty((values.itemsize, len(values)), np.uint8)
    for byte, plane in enumerate(planes):
        plane[:] = values.view(np.uint8)[byte :: values.itemsize]
    return bytes(pa.Codec("zstd", 1).compress(planes.ravel()))
