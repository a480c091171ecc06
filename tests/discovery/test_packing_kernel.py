import numpy as np
import pytest

from nexica._kernels import packing
from nexica.core.config import current_tier
from reference import packing as reference

pytestmark = pytest.mark.kernel

ODD_ONES = [np.nan, 0.0, -0.0, np.inf, -np.inf, 1e-30, 1e30, 0.005, 32767, -32767, 32768, -32768]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("scale", [1, 10, 100])
def test_planes_equal_the_reference(tier, dtype, scale):
    rng = np.random.default_rng(scale)
    for odd_one in ODD_ONES:
        whole = rng.integers(-32767, 32768, rng.choice([1, 70, 4100]))
        values = whole.astype(dtype) / dtype(scale)
        values[rng.integers(len(values))] = dtype(odd_one) / dtype(scale)
        planes, expected = np.empty((2, len(values)), np.uint8), reference.as_whole(values, scale)
        assert packing.to_planes(current_tier(), values, scale, planes) == (expected is not None)
        if expected is not None:
            assert planes.T.copy().view("<i2").ravel().tolist() == expected
