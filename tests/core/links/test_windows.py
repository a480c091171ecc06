import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from nexica import Events
from nexica.core.links import windows
from nexica.core.links.significance import upper_tail, wilson_interval
from reference import calibrated, events


def test_tails_equal_scipys():
    rng = np.random.default_rng(0)
    mean, shape = 10 ** rng.uniform(-3, 5, (2, 2000))
    seen = mean + rng.uniform(0.01, 12, 2000) * np.sqrt(mean + 1)
    assert_allclose(upper_tail(seen, mean), special.gammainc(seen, mean), 1e-8)
    mean, seen = mean[mean < 100], seen[mean < 100]
    shape = shape[: len(mean)]
    expected = special.betainc(seen, shape, mean / (mean + shape))
    assert_allclose(upper_tail(seen, mean, shape), expected, 1e-8)


def test_tails_at_the_edges():
    assert upper_tail([0, 3, 3, 1e6], [0, 3, 0, 1]).tolist() == [1, 1, 0, 0]


def test_the_interval_equals_scipys():
    expected = stats.binomtest(7, 40).proportion_ci(method="wilson")
    assert_allclose(np.ravel(wilson_interval(np.array([7 / 40]), np.array([40.0]))), expected, 1e-6)


@pytest.mark.parametrize("n_lags", [0, 1, 9])
def test_repeats(n_lags):
    some = Events.from_dense(np.random.default_rng(0).random((200, 4)) < [0, 0.05, 0.5, 1])
    counts = np.array([calibrated.count_repeats(slots, n_lags) for slots in some])
    shares = windows.share_repeated(some, n_lags)
    assert_allclose(shares[:, n_lags:] * counts[:, :1], counts)
    assert_array_equal(shares, shares[:, ::-1])


@pytest.mark.parametrize("max_lag", [1, 2, 3, 8, 13])
def test_fine_windows_hold_each_lag_and_the_coarse_ones(max_lag):
    fine = set(map(tuple, windows.fine_windows(max_lag).tolist()))
    assert fine >= {(lag, lag) for lag in range(1, max_lag + 1)}
    assert fine >= set(map(tuple, windows.lag_windows(max_lag).tolist()))
    assert all(1 <= first <= last <= max_lag for first, last in fine)


def examine(observed, expected, repeats, bounds, controls=()):
    rows = [np.array([row], float) for row in (observed, expected, expected, *repeats)]
    return windows.examine_windows(*rows[:3], rows[3:], np.array(bounds, np.int64), controls)


@pytest.mark.parametrize("width", [1, 2, 7])
def test_bunching_widens_the_tail(width):
    repeats = np.random.default_rng(width).random((2, 5))
    tests = examine([9] * 8, [2] * 8, repeats, [(1, width)])
    dispersion = events.dispersion(*repeats, width)
    assert tests.dispersion[0] == pytest.approx(dispersion)
    expected = special.gammainc(9 * width / dispersion, (2 * width + 0.05) / dispersion)
    assert tests.p_value[0] == pytest.approx(expected)


def test_a_control_with_no_prior_gives_the_binomial_test():
    control = windows.Control(*np.array([5.0, 3.0, 1.0])[:, None, None])
    tests = examine([0, 12], [1, 1], [[1], [1]], [(1, 1)], [[control]])
    assert tests.p_value[0] == pytest.approx(stats.binom.sf(11, 17, 1 / 4))
