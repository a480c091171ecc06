import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from nexica import Events, count_pairs
from nexica.core import bits, intersections
from nexica.core.links.pair_counts import count_at_risk, count_followers
from reference.events import lagged_counts
from tests.core import awkward

lengths = st.sampled_from([1, 2, 63, 64, 65, 300])
lag_ranges = st.builds(lambda at, n: range(at, at + n), st.integers(-70, 70), st.integers(1, 20))


def by_keys(causes, effects, lags, n_threads):
    keys = intersections.sort_keys(effects)
    return intersections.intersect_by_keys(causes, effects, keys, lags, 10**5, n_threads)


@pytest.mark.usefixtures("tier", "tiny_blocks")
@settings(max_examples=settings().max_examples // 4)
@given(st.data(), lengths, lag_ranges, st.sampled_from([1, 3]))
def test_each_route_equals_the_reference(data, n_times, lags, n_threads):
    flags = [data.draw(awkward.flag_tables(n_times, n)) for n in (3, 66)]
    causes, effects = map(Events.from_dense, flags)
    expected = lagged_counts(*flags, lags)
    assert_array_equal(intersections.intersect_by_bits(causes, effects, lags, n_threads), expected)
    assert_array_equal(intersections.intersect(causes, effects, lags, n_threads), expected)


@given(st.data(), lengths, lag_ranges, st.sampled_from([1, 3]), st.sampled_from([10**5, 2**24]))
def test_the_merge_equals_the_reference(data, n_times, lags, n_threads, block_loads):
    flags = [data.draw(awkward.flag_tables(n_times, n)).copy() for n in (3, 5)]
    flags[0][0, 0] = True
    causes, effects = map(Events.from_dense, flags)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(intersections, "BLOCK_LOADS", block_loads)
        assert_array_equal(by_keys(causes, effects, lags, n_threads), lagged_counts(*flags, lags))
        assert_array_equal(by_keys(causes, causes, lags, 1), lagged_counts(*flags[:1] * 2, lags))


@given(st.data(), lengths, lag_ranges)
def test_listed_pairs_equal_the_reference(data, n_times, lags):
    flags = [data.draw(awkward.flag_tables(n_times, n)) for n in (3, 4)]
    causes, effects = map(Events.from_dense, flags)
    cause, effect = data.draw(awkward.generators).integers(3, size=(2, 7))
    expected = lagged_counts(*flags, lags)[cause, :, effect]
    assert_array_equal(count_followers(causes, cause, effects, effect, lags), expected)
    assert_array_equal(count_at_risk(causes, cause, bits.pack(flags[1], 1), effect, lags), expected)


@pytest.mark.parametrize(
    ("n_times", "n_busy", "unused"),
    [(10**9, 10**9, "bits"), (1000, 1000, "keys"), (10**7, 400, "keys")],
    ids=["sparse", "dense", "one dense burst in a long silence"],
)
def test_the_route_follows_the_density(n_times, n_busy, unused, monkeypatch):
    rng = np.random.default_rng(0)
    slots = [np.unique(rng.integers(n_busy, size=200)) for _ in range(100)]
    monkeypatch.delattr(intersections, f"intersect_by_{unused}")
    counts = count_pairs(Events.from_indices(slots, n_times=n_times), min_lag=0)
    assert counts.a11[3, 3, 0] == len(slots[3])
    assert counts.a11[3, 5, 2] == len(np.intersect1d(slots[3] + 2, slots[5]))


@pytest.mark.parametrize("route", [by_keys, intersections.intersect_by_bits])
def test_the_ends_of_the_longest_series(route):
    last = 2**31 - 2
    events = Events.from_indices([[0, last - 1], [1, last]], n_times=last + 1)
    assert route(events, events, range(-1, 4), 1)[0, :, 1].tolist() == [0, 0, 2, 0, 0]
    assert route(events, events, range(last, last + 2), 1)[0, :, 1].tolist() == [1, 0]


@given(st.data(), lengths, st.integers(0, 3), st.integers(0, 2), st.booleans())
def test_counts_from_any_first_lag(data, n_times, min_lag, tau, skip_gaps):
    seen = data.draw(awkward.flag_tables(n_times, 3))
    flags = seen & data.draw(awkward.flag_tables(n_times, 3))
    options = {"min_lag": min_lag, "max_lag": 3, "tau": tau, "skip_gaps": skip_gaps}
    counts = count_pairs(Events.from_dense(flags, seen), **options)
    soon = np.array([flags[t : t + tau + 1].any(axis=0) for t in range(n_times)])
    counted = seen if skip_gaps else np.ones_like(seen)
    for name, cause, effect in [
        ("a11", flags, soon),
        ("a10", flags, ~soon),
        ("a00", ~flags, ~soon),
    ]:
        expected = lagged_counts(cause & counted, effect & counted, range(min_lag, 4))
        assert_array_equal(getattr(counts, name), expected.swapaxes(1, 2))


@given(st.data(), lengths, st.sampled_from([0, 1, 2, 8, 63, 64, 130]))
def test_slots_that_have_been_set_for_a_while(data, n_times, n_slots):
    flags = data.draw(awkward.generators).random((n_times, 3)) < 0.99
    held = bits.unpack(bits.held_for(bits.pack(flags, 1), n_slots), n_times)
    expected = [flags[max(t - n_slots, 0) : t + 1].all(axis=0) for t in range(n_times)]
    assert_array_equal(held, expected)
