"""Counts at every density, and the kernels behind `find_links`, beside rivals on one thread."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from threadpoolctl import threadpool_limits

import nexica
from bench import event_rivals, rivals
from nexica.core.links import noisy_or
from nexica.core.links.pair_counts import count_followers
from nexica.core.links.significance import upper_tail
from reference import direct
from scenarios.event_series import pairs_of, plant, unlinked

N_SERIES, N_EVENTS = 100, 2000
DENSITIES = [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.5]
COUNTERS = {
    "nexica": lambda events: nexica.count_pairs(events, n_threads=1).a11,
    "NumPy, sorted merge": event_rivals.count_by_merge,
    "SciPy, sparse products": event_rivals.count_by_scipy,
    "float32 matrix product": rivals.a11_by_matrix_product,
}
# Beyond these densities a rival needs a gigabyte or more.
FITS = {"float32 matrix product": DENSITIES[4:], "NumPy, sorted merge": DENSITIES[:-1]}
SWEEP = [(x, name) for x in DENSITIES for name in COUNTERS if x in FITS.get(name, DENSITIES)]


@cache
def events_at(density):
    rng, n_times = np.random.default_rng(0), round(N_EVENTS / density)
    slots = (np.sort(rng.choice(n_times, N_EVENTS, replace=False)) for _ in range(N_SERIES))
    return nexica.Events.from_indices(slots, n_times=n_times)


@pytest.mark.parametrize(("density", "contender"), SWEEP)
def test_counts_by_density(race, density, contender):
    events, job = events_at(density), f"Counts at density {density:g}, {N_SERIES} series"
    given = events.to_dense().astype(np.float32) if "float32" in contender else events
    with threadpool_limits(1):
        a11 = race(job, contender, COUNTERS[contender], given)
    other = "SciPy, sparse products" if contender == "nexica" else "nexica"
    assert_array_equal(a11, COUNTERS[other](events))


@pytest.fixture(params=[True, False], ids=["nexica", "rival"])
def either(request, race):
    """Time one of two routes, and return the results of both."""

    def run(job, ours, rival, theirs):
        if request.param:
            return race(job, "nexica", ours), theirs()
        return ours(), race(job, rival, theirs)

    return run


def test_counts_of_listed_pairs(either):
    events, (cause, effect) = events_at(0.01), np.random.default_rng(0).integers(100, size=(2, 500))
    padded = np.pad(events.to_dense().T, ((0, 0), (8, 8)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, 17, axis=1)
    results = either(
        "Counts of 500 pairs at 17 lags",
        lambda: count_followers(events, cause, events, effect, range(-8, 9)),
        "NumPy",
        lambda: [windows[j, events[i]].sum(0) for i, j in zip(cause, effect, strict=True)],
    )
    assert_array_equal(*results)


def test_tails(either):
    mean = np.random.default_rng(0).uniform(0.1, 100, 100_000)
    seen = mean + 4 * np.sqrt(mean)
    ours, theirs = (lambda: upper_tail(seen, mean)), (lambda: special.gammainc(seen, mean))
    assert_allclose(*either("100,000 Poisson tails", ours, "SciPy", theirs), 1e-8)


def test_choosing_causes(either, monkeypatch):
    monkeypatch.setattr(noisy_or, "TOLERANCE", 0.0)
    monkeypatch.setattr(noisy_or, "MAX_STEPS", 30)
    flags = plant(unlinked("steady", 0, 4, 8000)[0], [(0, 1), (1, 2), (2, 3)], 0.7, 0)
    events, rates = nexica.Events.from_dense(flags), np.full(len(flags), 0.01)
    zeros, every = np.zeros(len(events.indices), np.float32), np.ones((1, 3), bool)
    runs = noisy_or.Runs(events.offsets, events.indices, events.indices + 1, zeros)
    effects = noisy_or.Effects(events[3:], zeros, rates[events[3]], rates.sum(keepdims=True), None)
    places = np.array([0, 3], np.int64), np.arange(3, dtype=np.int64)
    candidates = noisy_or.Candidates(*places, zeros[:3], every[0], every, ~every)
    series = [[direct.Run(slot, slot + 1, 0) for slot in slots.tolist()] for slots in events]

    @cache
    def fit(*causes):
        return direct.noisy_or(series[3], [series[k] for k in causes], zeros, rates, 8, 0, 30)

    def choose_plainly():
        fit.cache_clear()
        return direct.choose(lambda causes: fit(*causes), range(3), every[0], min_gain=8)

    choices, chosen = either(
        "Choosing among 3 causes",
        lambda: noisy_or.choose_causes(runs, effects, candidates, max_lag=8),
        "Plain reference",
        choose_plainly,
    )
    assert np.flatnonzero(choices.is_chosen).tolist() == chosen == [2]


def test_find_links(race):
    chain = [(k, k + 1) for k in range(0, 1000, 2)]
    events = nexica.Events.from_dense(plant(unlinked("bursts", 0, 1000)[0], chain, 0.5, 0))
    links = race("find_links, 1,000 series", "nexica", nexica.find_links, events, n_threads=1)
    assert len(pairs_of(links, links.direct) & set(chain)) >= 0.95 * max(len(links), len(chain))
