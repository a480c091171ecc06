import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from nexica.discovery.packing import pack_floats, unpack_floats
from scenarios.workload import workload

NEAR_THE_LIMITS = [
    0.0,
    -0.0,
    0.1,
    65.3,
    0.07,
    3276.7,
    3276.8,
    -3276.8,
    -32768,
    32767,
    32768,
    np.nan,
]


def assert_comes_back(values):
    back = unpack_floats(pack_floats(values), values.size, values.dtype)
    np.testing.assert_array_equal(back, values.ravel(), strict=True)
    np.testing.assert_array_equal(np.signbit(back[back == 0]), np.signbit(values[values == 0]))


@given(arrays(st.sampled_from(["f2", "f4", "f8"]), st.integers(0, 40)))
def test_any_floats_come_back(values):
    assert_comes_back(values)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@given(values=st.lists(st.sampled_from(NEAR_THE_LIMITS), max_size=3))
def test_round_numbers_come_back(values, dtype):
    assert_comes_back(np.array(values, dtype))


def test_speeds_in_tenths_take_under_a_third_and_one_odd_value_is_not_rounded():
    speeds = workload(4, n_weeks=8).T.copy()
    assert len(pack_floats(speeds)) < speeds.nbytes / 3
    speeds[-1, -1] = 61.2345
    assert_comes_back(speeds)
