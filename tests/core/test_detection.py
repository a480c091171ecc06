import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import nexica
from reference import paper
from tests.core import awkward

pytestmark = pytest.mark.usefixtures("tier")
alphas = st.sampled_from([0.25, 0.1, 0.3, 0.5, 0.0, 1.0])


@given(awkward.speed_tables(), alphas)
def test_fused_and_stepwise_onsets_equal_the_reference(table, alpha):
    speeds, period = table
    expected = paper.onsets(speeds, alpha, period)
    assert_array_equal(
        nexica.detect_events(speeds, alpha=alpha, period=period).to_dense(), expected
    )
    slow = nexica.slowdowns(speeds, nexica.median_week(speeds, period=period), alpha=alpha)
    assert_array_equal(nexica.leading_edges(slow, ~np.isnan(speeds)), expected)


@given(awkward.speed_tables(), alphas, st.booleans(), awkward.generators, awkward.layouts)
def test_any_baseline(table, alpha, is_full_length, rng, layout):
    speeds, period = table
    n_rows = max(len(speeds), 1) if is_full_length else period
    baseline = awkward.laid_out(awkward.random_speeds(rng, n_rows, speeds.shape[1]), layout)
    slow = paper.slowdowns(speeds, baseline, alpha)
    assert_array_equal(nexica.slowdowns(speeds, baseline, alpha=alpha), slow)
    events = nexica.detect_events(speeds, alpha=alpha, baseline=baseline)
    assert_array_equal(events.to_dense(), paper.leading_edges(slow, ~np.isnan(speeds)))


@given(st.data(), st.sampled_from([0, *awkward.BOUNDARIES, 513]), st.sampled_from([1, 3, 65]))
def test_leading_edges_equal_the_reference(data, n_times, n_stations):
    slow, observed = (data.draw(awkward.flag_tables(n_times, n_stations)) for _ in range(2))
    assert_array_equal(nexica.leading_edges(slow, observed), paper.leading_edges(slow, observed))
    assert_array_equal(nexica.leading_edges(slow), paper.leading_edges(slow, np.ones_like(slow)))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("alpha", [0.25, 0.1, 0.35])
def test_the_threshold_is_decided_as_in_float64(dtype, alpha):
    baseline = np.concatenate([np.arange(-200, 900) / 10, [1e-45, -1e-45, 1e-60, 1e38]])[None]
    nearest = ((1 - alpha) * baseline).astype(dtype)
    below, above = (np.nextafter(nearest, dtype(side)) for side in (-np.inf, np.inf))
    speeds = np.concatenate([below, nearest, above])
    slow = nexica.slowdowns(speeds, baseline, alpha=alpha)
    assert_array_equal(slow, paper.slowdowns(speeds, baseline, alpha))
    assert slow[0].all()
    assert not slow[2].any()


def test_a_case_by_hand():
    #                  first        tie    after a gap      onset
    speeds = np.array([[20, 20, 60, 45, np.nan, 20, 20, 60, 44.9, 20]]).T
    assert nexica.detect_events(speeds, baseline=[[60]])[0].tolist() == [0, 8]


@pytest.mark.parametrize("layout", ["C", "Fortran", "strided"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_allocates_under_a_quarter_of_its_input(layout, dtype):
    rng = np.random.default_rng(0)
    speeds = awkward.laid_out(rng.normal(60, 6, (8 * 2016, 100)).astype(dtype), layout)
    nexica.detect_events(speeds[:10])  # imports
    tracemalloc.start()
    events = nexica.detect_events(speeds, n_threads=2)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(events.indices) > 1000
    assert peak < speeds.nbytes / 4


@given(awkward.speed_tables(), st.sampled_from([0, 0.25, 1 / 3, 1.5]))
def test_rises_equal_the_reference(table, alpha):
    values, period = table
    usual = paper.median_week(values, period)[np.arange(len(values)) % period]
    high, observed = values > (1 + alpha) * usual, ~np.isnan(values)
    events = nexica.detect_events(values, alpha=alpha, period=period, direction="rise")
    assert_array_equal(events.to_dense(), paper.leading_edges(high, observed))
