import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import nexica
from nexica import Events, count_pairs
from reference import paper
from tests.core import awkward

pytestmark = pytest.mark.usefixtures("tier")
lengths = st.sampled_from([0, *awkward.BOUNDARIES, 239, 240, 241, 600])
lags = st.sampled_from([1, 2, 3, 4, 5, 8, 9, 17])
taus = st.sampled_from([0, 1, 2, 5])


def four(counts):
    return np.stack([counts.a00, counts.a01, counts.a10, counts.a11])


@given(st.data(), lengths, lags, taus)
def test_equals_the_sets(data, n_times, max_lag, tau):
    causes, effects = (data.draw(awkward.flag_tables(n_times, n)) for n in (2, 3))
    counts = count_pairs(
        Events.from_dense(causes), Events.from_dense(effects), max_lag=max_lag, tau=tau
    )
    assert_array_equal(four(counts), paper.count_pairs(causes, effects, max_lag, tau))


@settings(max_examples=settings().max_examples // 2)
@given(st.data(), lengths, lags, taus)
def test_skipping_gaps_equals_the_sets(data, n_times, max_lag, tau):
    observed = [data.draw(awkward.flag_tables(n_times, n)) for n in (3, 2)]
    flags = [seen & data.draw(awkward.flag_tables(*seen.shape)) for seen in observed]
    causes, effects = map(Events.from_dense, flags, observed)
    counts = count_pairs(causes, effects, max_lag=max_lag, tau=tau, skip_gaps=True)
    assert_array_equal(four(counts), paper.count_pairs(*flags, max_lag, tau, *observed))
    assert_array_equal(counts.estimate(), nexica.estimate(*four(counts)))


@pytest.mark.parametrize("n_effects", [7, 8, 9, 63, 64, 65, 128, 131])
def test_effects_across_a_word(n_effects):
    rng = np.random.default_rng(n_effects)
    causes, effects = rng.random((90, 2)) < 0.4, rng.random((90, n_effects)) < 0.3
    counts = count_pairs(Events.from_dense(causes), Events.from_dense(effects), tau=1)
    assert_array_equal(four(counts), paper.count_pairs(causes, effects, 8, 1))


def test_detected_events_remember_their_gaps():
    speeds = awkward.random_speeds(np.random.default_rng(0), 300, 3)
    onsets, observed = paper.onsets(speeds, 0.25, 20), ~np.isnan(speeds)
    events = nexica.detect_events(speeds, period=20)
    expected = paper.count_pairs(onsets, onsets, 8, 1, observed, observed)
    assert_array_equal(four(count_pairs(events, tau=1, skip_gaps=True)), expected)
    assert_array_equal(four(count_pairs(events, tau=1)), paper.count_pairs(onsets, onsets, 8, 1))


def test_without_a_record_of_gaps_nothing_is_skipped():
    events = Events.from_indices([[0, 3], [1, 4]], n_times=9)
    assert_array_equal(four(count_pairs(events, skip_gaps=True)), four(count_pairs(events)))


def test_a_case_by_hand():
    counts = count_pairs(Events.from_indices([[0, 4, 9], [1, 6]], n_times=10), max_lag=12)
    assert four(counts)[:, 0, 1, 0].tolist() == [6, 1, 1, 1]
    assert four(counts)[:, 0, 1, 1].tolist() == [6, 0, 1, 1]
    assert not four(counts)[..., 9:].any()


def test_all_events_over_several_spans_of_the_index():
    n_times = 140_000
    counts = count_pairs(Events.from_dense(np.ones((n_times, 1), bool)), tau=3)
    assert counts.a11[0, 0].tolist() == [n_times - lag for lag in range(1, 9)]
    assert not four(counts)[:3].any()


def test_the_longest_series():
    n_times = 2**31 - 1
    events = Events.from_indices([[0, 2**30, n_times - 2], [1, n_times - 1]], n_times=n_times)
    counts = count_pairs(events, max_lag=2, tau=1)
    assert four(counts)[:, 0, 1, 0].tolist() == [n_times - 5, 1, 1, 2]
    assert counts.estimate()[1][0, 1, 0] == pytest.approx(2 / 3)


def test_a_tolerance_longer_than_the_series():
    events = Events.from_indices([[0, 5], [4]], n_times=9)
    assert_array_equal(four(count_pairs(events, tau=2**31 - 1)), four(count_pairs(events, tau=9)))


@pytest.mark.parametrize(("n_causes", "n_effects"), [(0, 0), (0, 2), (2, 0)])
def test_no_stations(n_causes, n_effects):
    causes, effects = (Events.from_indices([[1]] * n, n_times=5) for n in (n_causes, n_effects))
    counts = count_pairs(causes, effects)
    assert counts.a00.shape == counts.estimate()[1].shape == (n_causes, n_effects, 8)
