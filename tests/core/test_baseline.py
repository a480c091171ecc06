import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_array_equal

import nexica
from reference import paper
from tests.core import awkward

pytestmark = pytest.mark.usefixtures("tier")


@given(awkward.speed_tables())
def test_equals_the_reference(table):
    speeds, period = table
    assert_array_equal(nexica.median_week(speeds, period=period), paper.median_week(speeds, period))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_every_number_of_weeks(dtype):
    rng = np.random.default_rng(0)
    for n_weeks in [*range(1, 161), 255, 256, 257, 1025]:
        speeds = rng.normal(size=(19 * n_weeks, 2)).astype(dtype)
        speeds[rng.random(len(speeds)) < 0.3, 1] = np.nan
        assert_array_equal(nexica.median_week(speeds, period=19), paper.median_week(speeds, 19))


@pytest.mark.parametrize("n_weeks", range(1, 17))
def test_every_pattern_of_two_values(n_weeks):
    # By the zero-one principle, this proves the network for all values.
    patterns = (np.arange(2**n_weeks) >> np.arange(n_weeks)[:, None] & 1).astype(np.float32)
    assert_array_equal(nexica.median_week(patterns, period=1)[0], np.median(patterns, axis=0))


def test_a_case_by_hand():
    speeds = np.array([[60, np.nan, 10, 50, np.nan, 30, 70, np.nan]]).T
    assert_array_equal(nexica.median_week(speeds, period=3)[:, 0], [60, np.nan, 20])


def test_the_mean_of_two_float32_is_not_rounded():
    speeds = np.array([[1], [1 + 2**-23]], np.float32)
    assert nexica.median_week(speeds, period=1)[0, 0] == 1 + 2**-24


def test_masked_values_are_missing():
    speeds = np.ma.masked_equal([[60], [0], [0], [50]], 0)
    assert nexica.median_week(speeds, period=1)[0, 0] == 55
