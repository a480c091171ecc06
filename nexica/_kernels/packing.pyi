import numpy as np
from numpy.typing import NDArray

def to_planes(
    tier: int, values: NDArray[np.floating], scale: int, planes: NDArray[np.uint8]
) -> bool: ...
