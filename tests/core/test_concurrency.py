import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_equal

import nexica
from tests.core import awkward


def everything(speeds, n_threads):
    options = {"n_threads": n_threads}
    baseline = nexica.median_week(speeds, period=150, **options)
    slow = nexica.slowdowns(speeds, baseline, **options)
    onsets = nexica.leading_edges(np.ascontiguousarray(slow), **options)
    events = nexica.detect_events(speeds, period=150, **options)
    results = [baseline, slow, onsets, events.to_dense()]
    for skip_gaps in (False, True):
        counts = nexica.count_pairs(events, max_lag=3, tau=1, skip_gaps=skip_gaps, **options)
        results += [counts.a00, counts.a01, counts.a10, counts.a11, *counts.estimate(**options)]
    return results


@pytest.fixture(scope="module")
def speeds():
    return awkward.random_speeds(np.random.default_rng(0), 700, 67)


@pytest.fixture(scope="module")
def expected(speeds):
    return everything(speeds, 1)


@pytest.mark.usefixtures("tier", "tiny_blocks")
@pytest.mark.parametrize("layout", ["C", "Fortran", "strided"])
@pytest.mark.parametrize("n_threads", [1, 5])
def test_threads_blocks_and_tiers_never_change_the_answer(speeds, expected, layout, n_threads):
    assert_equal(everything(awkward.laid_out(speeds, layout), n_threads), expected)


@pytest.mark.usefixtures("tiny_blocks")
def test_calls_from_several_threads(speeds, expected):
    with ThreadPoolExecutor(4) as pool:
        assert_equal(list(pool.map(everything, [speeds] * 4, [2] * 4)), [expected] * 4)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.usefixtures("tiny_blocks")
def test_calls_after_fork(speeds, expected):
    everything(speeds, 2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_equal(pool.apply_async(everything, (speeds, 2)).get(timeout=120), expected)
