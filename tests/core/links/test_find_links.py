import pickle
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nexica import Events, InputError, Links, find_links
from nexica.core.links import pooled_tests
from nexica.core.links.pool import Pool
from nexica.core.links.sides import Sides
from reference import events as reference
from scenarios.event_series import CYCLE, UNLINKED, links_in, pairs_of, plant, unlinked

ARRAYS = [field.name for field in fields(Links) if not field.kw_only]
CHAIN, FORK = [(0, 1), (1, 2), (2, 3)], [(4, 5), (4, 6), (4, 7)]


def planted(kind, edges, probability, seed=0, n_series=8, lags=None):
    flags, observed = unlinked(kind, seed, n_series)
    flags = plant(flags, edges, probability, seed, lags)
    return Events.from_dense(flags if observed is None else flags & observed, observed)


def assert_same(actual, expected):
    for name in ARRAYS:
        assert_allclose(getattr(actual, name), getattr(expected, name), 1e-6, err_msg=name)


@pytest.mark.parametrize("kind", UNLINKED)
def test_unlinked_series_seldom_get_a_link(kind):
    # At a true rate of 5%, more than 6 of 30 has a chance of 0.0006.
    sizes = [2, 4, 12] * 10
    runs = [Events.from_dense(*unlinked(kind, seed, n)) for seed, n in enumerate(sizes)]
    assert sum(len(links_in(events, kind)) > 0 for events in runs) <= 6


def test_a_cycle_passes_for_links_unless_it_is_given():
    events = Events.from_dense(unlinked("clockwork", 0)[0])
    assert len(find_links(events)) > 5
    assert len(find_links(events, period=CYCLE)) == 0


@pytest.mark.parametrize("kind", ["steady", "bursts", "self-exciting", "drifting", "gaps"])
def test_direct_links_are_the_planted_ones(kind):
    runs = [find_links(planted(kind, CHAIN + FORK, 0.7, seed)) for seed in range(12)]
    direct = [pairs_of(links, links.direct) for links in runs]
    n_true = sum(len(found & {*CHAIN, *FORK}) for found in direct)
    assert n_true >= 0.9 * sum(map(len, direct))
    assert n_true >= 0.9 * 12 * 6
    assert sum((0, 2) in pairs_of(links, ~links.direct) for links in runs) >= 6


def test_direct_links_among_very_busy_series():
    flags = np.random.default_rng(0).random((50_000, 5)) < 0.4
    links = find_links(Events.from_dense(plant(flags, CHAIN, 0.5, 0, [2])))
    assert pairs_of(links) > pairs_of(links, links.direct) == set(CHAIN)
    assert_allclose(links.probability[links.direct], 0.5, atol=0.04)


def test_a_true_shortcut_beside_a_chain_is_direct():
    triangle = [(0, 1), (1, 2), (0, 2)]
    links = find_links(planted("steady", triangle, 0.5))
    assert pairs_of(links, links.direct) == set(triangle)


@pytest.mark.parametrize("kind", ["steady", "bursts", "refractory", "slowly self-exciting"])
def test_the_interval_covers_the_planted_probability(kind):
    runs = [find_links(planted(kind, [(4, 5)], 0.4, seed, n_series=6)) for seed in range(20)]
    assert all((links.cause[0], links.effect[0]) == (4, 5) for links in runs)
    assert np.mean([links.probability[0] for links in runs]) == pytest.approx(0.4, abs=0.04)
    assert sum(run.probability_low[0] <= 0.4 <= run.probability_high[0] for run in runs) >= 15


@pytest.mark.parametrize(("lag", "max_lag"), [(1, 1), (1, 8), (5, 8), (8, 8), (37, 100)])
@pytest.mark.parametrize("n_series", [2, 8])
def test_the_lag_is_found(lag, max_lag, n_series):
    links = find_links(planted("steady", [(1, 0)], 0.5, 0, n_series, [lag]), max_lag=max_lag)
    assert (links.cause[0], links.effect[0], links.lag[0], links.direct[0]) == (1, 0, lag, True)
    assert links.probability[0] == pytest.approx(0.5, abs=0.15)


@pytest.mark.parametrize("lag", [0, 9])
def test_lags_out_of_range_are_no_link(lag):
    assert len(find_links(planted("steady", [(1, 0)], 0.5, lags=[lag]))) == 0


def test_a_link_that_mostly_acts_within_the_slot():
    flags = plant(unlinked("steady", 0, 4, 200_000)[0], [(1, 0)], 0.8, 0, [0, 0, 1])
    assert pairs_of(find_links(Events.from_dense(flags))) == {(1, 0)}


def test_a_sharp_link_may_run_both_ways():
    links = find_links(planted("steady", [(0, 1), (1, 0)], 0.4, lags=[3]))
    assert pairs_of(links, links.direct) == {(0, 1), (1, 0)}


@pytest.mark.parametrize("edge", [(0, 7), (7, 0)])
def test_a_link_between_rates_a_hundredfold_apart(edge):
    flags = plant(unlinked("hundredfold", 0, 8, 200_000)[0], [edge], 0.5, 0)
    assert edge in pairs_of(find_links(Events.from_dense(flags)))


def test_a_link_is_found_within_a_cycle():
    assert (1, 0) in pairs_of(links_in(planted("clockwork", [(1, 0)], 0.4), "clockwork"))


def test_strong_links_do_not_hide_a_weak_one():
    flags = plant(unlinked("steady", 0, 6)[0], [(0, 1), (0, 2), (0, 3)], 1, 0, [2])
    flags = plant(flags, [(4, 5)], 0.1, 0, [2])
    assert (4, 5) in pairs_of(find_links(Events.from_dense(flags)))


def test_gaps_at_the_effect_do_not_lower_the_probability():
    flags = plant(unlinked("steady", 0, 4, 200_000)[0], [(0, 1)], 0.6, 0)
    observed = np.ones_like(flags)
    observed[50_000:, 1] = False
    links = find_links(Events.from_dense(flags & observed, observed))
    assert links.probability[0] == pytest.approx(0.6, abs=0.1)


def test_separate_causes_and_effects():
    events = planted("bursts", [(0, 5), (1, 2)], 0.5)
    assert pairs_of(find_links(events[:2], events[4:])) == {(0, 1)}
    assert pairs_of(find_links(events[:1], events[5:6])) == {(0, 0)}
    assert_same(find_links(events, events[:]), find_links(events))


def test_one_cause_of_every_effect():
    events = planted("steady", [(0, effect) for effect in range(1, 8)], 0.5, lags=[2])
    links = find_links(events[:1], events[1:])
    assert sorted(links.effect) == list(range(7))
    assert links.probability.mean() == pytest.approx(0.5, abs=0.05)


def test_a_series_on_both_sides_is_not_its_own_cause():
    events = Events.from_dense(plant(unlinked("steady", 0, 4)[0], [(2, 2)], 0.8, 0, [3]))
    assert len(find_links(events[1:3], events)) == 0


def test_few_events_in_very_many_slots():
    rng, n_times = np.random.default_rng(0), 2**31 - 1
    slots = [np.unique(rng.integers(n_times - 5, size=40)) for _ in range(30)]
    slots[7] = np.union1d(slots[7], slots[4][::4] + 5)
    links = find_links(Events.from_indices(slots, n_times=n_times), period=86_400_000)
    assert (pairs_of(links), links.observed[0]) == ({(4, 7)}, 10)


def test_the_counts_can_be_checked_by_hand():
    events = planted("bursts", CHAIN, 0.6)
    links = find_links(events)
    assert len(links) >= 3
    assert (np.diff(links.q_value) >= 0).all()
    assert (links.observed > links.expected).all()
    for k in range(len(links)):
        lags = events[links.effect[k]] - events[links.cause[k]][:, None]
        assert (
            links.observed[k] == ((links.first_lag[k] <= lags) & (lags <= links.last_lag[k])).sum()
        )


@pytest.mark.parametrize("kind", ["uneven bursts", "gaps"])
def test_the_pool_matches_the_reference(kind, tiny_blocks):
    flags, observed = unlinked(kind, 0, 7, 12_000)
    events = Events.from_dense(flags, observed)
    pool = Pool.of(Sides.of(events, events, 1), 3)
    factor, spread = reference.pool(flags, np.ones_like(flags) if observed is None else observed, 3)
    assert_allclose(pool.factor, factor)
    assert pool.spread == pytest.approx(max(spread, 1e-6))


@pytest.mark.parametrize("fdr", [0.05, 0.6])
@pytest.mark.parametrize("kind", ["bursts", "hundredfold", "gaps"])
def test_the_screen_changes_no_result(kind, fdr, monkeypatch):
    events = planted(kind, CHAIN + FORK, 0.15)
    screened = find_links(events, fdr=fdr)
    monkeypatch.setattr(pooled_tests, "_screen", lambda *_: np.flatnonzero(1 - np.eye(8)))
    assert len(screened) >= 2
    assert_same(screened, find_links(events, fdr=fdr))


@pytest.mark.parametrize("kind", ["bursts", "gaps"])
def test_threads_blocks_and_tiers_do_not_count(kind, tier, request):
    events = planted(kind, CHAIN + FORK, 0.5)
    events = events.between(0, 12_000)
    whole = find_links(events, n_threads=1)
    request.getfixturevalue("tiny_blocks")
    assert len(whole) >= 3
    assert_same(find_links(events, n_threads=3), whole)


def test_the_order_of_series_and_empty_ones_do_not_count():
    events = planted("bursts", CHAIN, 0.3)
    turned = find_links(Events.from_indices([*events[::-1], []], n_times=events.n_times))
    links = find_links(events)
    assert_array_equal([7 - turned.cause, 7 - turned.effect], [links.cause, links.effect])
    assert_allclose(turned.q_value, links.q_value, 1e-6)


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (9, 0), (1, 3), (2, 2), (500, 1), (500, 3)])
@pytest.mark.parametrize("value", [False, True])
def test_events_with_nothing_to_find(shape, value):
    links = find_links(Events.from_dense(np.full(shape, value)))
    usual = pickle.loads(pickle.dumps(find_links(planted("steady", CHAIN, 0.5))))
    assert len(links) == 0
    assert all(getattr(links, name).dtype == getattr(usual, name).dtype for name in ARRAYS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fdr": 5}, "between 0 and 1"),
        ({"fdr": 0}, "more than 0"),
        ({"max_lag": 0}, "at least 1"),
        ({"period": 60}, "needs a record of 120"),
        ({"effects": Events.from_indices([[1]], n_times=7)}, "one time grid"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        find_links(Events.from_indices([[1], [2]], n_times=100), **options)


def test_nothing_but_numpy_is_loaded(tmp_path):
    code = """
import sys, numpy as np, nexica
times = np.random.default_rng(0).uniform(0, 1e5, 200)
events = nexica.Events.from_times([*times, *times + 3], ["a"] * 200 + ["b"] * 200, "1s")
assert len(nexica.find_links(events)) == 1
assert not {"pandas", "scipy", "networkx"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
