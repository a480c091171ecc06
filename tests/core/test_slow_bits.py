import numpy as np
import pytest
from numpy.testing import assert_array_equal

from nexica.core import bits
from nexica.core.slow_bits import mark_depths
from reference import paper

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize("period", [1, 7, 64, 100])
@pytest.mark.parametrize("n_times", [1, 63, 128, 3301])
def test_several_depths_at_once_equal_the_reference(tier, period, n_times):
    rng = np.random.default_rng(period * n_times)
    speeds = rng.choice([np.nan, 20, 45, 52.5, 55, 60, 60, 60], (n_times, 3)).astype(np.float32)
    medians, slow, observed = mark_depths(speeds.T.copy(), period, [0.25, 0.125])
    usual = paper.median_week(speeds, period)
    assert_array_equal(medians.T, usual[:n_times])
    assert_array_equal(observed, bits.pack(~np.isnan(speeds), 1))
    for plane, alpha in zip(slow, [0.25, 0.125], strict=True):
        assert_array_equal(plane, bits.pack(paper.slowdowns(speeds, usual, alpha), 1))
