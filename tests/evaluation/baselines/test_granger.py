from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from nexica import InputError
from nexica.evaluation.baselines.granger import granger
from reference import granger as reference

pytestmark = pytest.mark.kernel


def chain(n_times, n_stations=3, seed=0):
    """Each station follows the one before it two slots later."""
    series = np.random.default_rng(seed).normal(size=(n_times, n_stations))
    for t in range(2, n_times):
        series[t] += 0.6 * series[t - 1]
        series[t, 1:] += 0.5 * series[t - 2, :-1]
    return 60 + 5 * series


def test_equals_statsmodels():
    pytest.importorskip("statsmodels")
    series = chain(500)
    tests = np.array(granger(series, max_lag=4))
    for cause, effect in permutations(range(3), 2):
        expected = reference.with_statsmodels(series[:, cause], series[:, effect], 4)
        np.testing.assert_allclose(tests[:, cause, effect], expected, rtol=1e-6)


@pytest.mark.parametrize("transform", [np.asarray, np.log])
def test_equals_statsmodels_on_real_speeds(data_dir, transform):
    pytest.importorskip("statsmodels")
    speeds = pd.read_parquet(data_dir / "la-2012" / "speeds.parquet")
    series = transform(speeds.sample(6, axis=1, random_state=0).sort_index(axis=1).to_numpy())
    tests = np.array(granger(series))
    for cause, effect in [(0, 1), (3, 2), (5, 0)]:
        expected = reference.with_statsmodels(series[:, cause], series[:, effect], 8)
        np.testing.assert_allclose(tests[:, cause, effect], expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_gaps_leave_out_exactly_the_rows_that_touch_them(seed):
    rng = np.random.default_rng(seed)
    max_lag = int(rng.integers(1, 5))
    series = chain(int(rng.integers(60, 200)), seed=seed)
    series[rng.random(series.shape) < rng.choice([0.01, 0.05, 0.2])] = np.nan
    series[20 : 20 + rng.integers(15)] = np.nan
    series[: rng.integers(4), 0] = series[len(series) - rng.integers(4) :, 1] = np.nan
    tests = np.array(granger(series, max_lag=max_lag))
    for cause, effect in permutations(range(3), 2):
        for order in range(1, max_lag + 1):
            expected = reference.granger(series[:, cause], series[:, effect], order)
            np.testing.assert_allclose(tests[1:, cause, effect, order - 1], expected, rtol=1e-6)


def test_threads_never_change_the_answer():
    series = chain(400, 9)
    series[np.random.default_rng(0).random(series.shape) < 0.05] = np.nan
    np.testing.assert_array_equal(granger(series, n_threads=1), granger(series, n_threads=3))


def test_finds_the_direction_and_the_lag():
    f_statistic = granger(chain(3000), max_lag=3).ssr_f
    assert f_statistic[0, 1, 1] > 100 > 5 > f_statistic[1, 0, 1]


@pytest.mark.parametrize("fill", [np.nan, 64.3, "copy"])
def test_a_station_without_information_has_no_test(fill):
    series = chain(300)
    series[:, 2] = series[:, 1] if fill == "copy" else fill
    f_statistic = granger(series, max_lag=2).ssr_f
    assert np.isnan(f_statistic[[1, 2, 0], [2, 1, 0]]).all()
    np.testing.assert_allclose(f_statistic[:2, :2], granger(series[:, :2], max_lag=2).ssr_f)


def test_stations_that_never_report_together_have_no_test():
    series = chain(300, 2)
    series[:150, 0] = series[150:, 1] = np.nan
    assert np.isnan(granger(series)).all()


def test_a_series_shorter_than_the_lag_has_no_test():
    assert np.isnan(granger(chain(3), max_lag=8)).all()


def test_input_is_left_unchanged():
    series = np.asfortranarray(chain(50))
    granger(series, max_lag=1)
    np.testing.assert_array_equal(series, chain(50))


@pytest.mark.parametrize(
    ("series", "error", "message"),
    [
        (np.ones(10), InputError, "shape"),
        (np.ones((10, 1)), InputError, "two or more"),
        (np.full((10, 2), np.inf), InputError, "infinite"),
        ([["a", "b"]], TypeError, "numbers"),
    ],
)
def test_bad_series_are_refused(series, error, message):
    with pytest.raises(error, match=message):
        granger(series)
