"""Granger's four statistics at lags 1 to 8: nexica on all pairs, statsmodels on one at a time."""

import numpy as np
import pytest

from nexica.evaluation.baselines.granger import granger
from reference import granger as reference

N_STATIONS = 195
JOB = "Granger's tests, a pair of 195 simulated stations, 26 weeks"


@pytest.fixture(scope="module")
def gapped(speeds_of):
    return speeds_of(N_STATIONS).astype(float)


@pytest.fixture(scope="module")
def whole(gapped):
    """statsmodels takes no gaps."""
    return np.nan_to_num(gapped, nan=60)


@pytest.fixture
def time_a_pair(benchmark):
    def measure(contender, n_pairs, run, rounds):
        benchmark.group = JOB
        benchmark.extra_info.update(contender=contender, n_jobs_done=n_pairs)
        return np.array(benchmark.pedantic(run, rounds=rounds))

    return measure


def test_nexica(time_a_pair, whole):
    n_pairs = N_STATIONS * (N_STATIONS - 1)
    tests = time_a_pair("nexica", n_pairs, lambda: granger(whole, n_threads=1), rounds=3)
    for cause, effect in [(0, 1), (101, 100), (190, 7)]:
        expected = reference.with_statsmodels(whole[:, cause], whole[:, effect], 8)
        np.testing.assert_allclose(tests[:, cause, effect], expected, rtol=1e-6)


def test_nexica_with_gaps(time_a_pair, gapped):
    n_pairs = N_STATIONS * (N_STATIONS - 1)
    tests = time_a_pair("nexica, 2% gaps", n_pairs, lambda: granger(gapped, n_threads=1), rounds=1)
    expected = reference.granger(gapped[:, 3], gapped[:, 4], 8)
    np.testing.assert_allclose(tests[1:, 3, 4, -1], expected, rtol=1e-6)


def test_statsmodels(time_a_pair, whole):
    tests = time_a_pair(
        "statsmodels", 1, lambda: reference.with_statsmodels(whole[:, 0], whole[:, 1], 8), rounds=5
    )
    np.testing.assert_allclose(tests, np.array(granger(whole[:, :2]))[:, 0, 1], rtol=1e-6)
