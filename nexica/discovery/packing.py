"""Compress a block of floats without loss.

Detectors report tenths or whole numbers, which fit 16 bits. Each byte of the values is then
stored as a plane of its own, since the high bytes hardly vary and compress well.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from nexica._kernels import packing
from nexica.core.config import current_tier

_SCALES = (1, 10, 100)
_MISSING = np.iinfo(np.int16).min
_WHOLE = np.dtype("<i2")


def pack_floats(block: NDArray[Any]) -> bytes:
    """Return a byte with the scale, 0 if the floats are kept as they are, and their planes."""
    values = block.ravel()
    planes = np.empty((_WHOLE.itemsize, len(values)), np.uint8)
    for scale in _SCALES if values.dtype in (np.float32, np.float64) else ():
        if packing.to_planes(current_tier(), values, scale, planes):
            return bytes([scale]) + _compress(planes)
    planes = np.empty((values.itemsize, len(values)), np.uint8)
    for byte, plane in enumerate(planes):
        plane[:] = values.view(np.uint8)[byte :: values.itemsize]
    return bytes([0]) + _compress(planes)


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


def _compress(planes: NDArray[np.uint8]) -> bytes:
    return bytes(pa.Codec("zstd", 1).compress(planes.ravel()))
