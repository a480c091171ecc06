from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nexica import Events
from nexica.core import bits
from nexica.core.links import noisy_or
from reference import direct as reference


def as_runs(rng, flags):
    """Return one list of runs per row of `flags`."""
    edges = [np.flatnonzero(np.diff(row, prepend=False, append=False)) for row in flags]
    return [
        [reference.Run(*bounds, np.float32(rng.random())) for bounds in row.reshape(-1, 2).tolist()]
        for row in edges
    ]


def choose(series, effects, rates, candidates, **options):
    table = np.array([run for runs in series for run in runs]).reshape(-1, 3)
    runs = noisy_or.Runs(
        np.cumsum([0, *map(len, series)], dtype=np.int64),
        *table.T[:2].astype(np.int32, order="C"),
        table[:, 2].astype(np.float32),
    )
    onsets = [[run for run in series[k] if rates[row, run.start]] for row, k in enumerate(effects)]
    block = noisy_or.Effects(
        Events.from_indices([[run.start for run in row] for row in onsets], n_times=rates.shape[1]),
        np.array([run.crossing for row in onsets for run in row], np.float32),
        np.array([rates[k, run.start] for k, row in enumerate(onsets) for run in row], float),
        rates.sum(axis=1),
        None if rates.all() else bits.pack(rates.T > 0, 1),
    )
    return noisy_or.choose_causes(runs, block, candidates, **options)


def follow(rng, cause, lag, probability):
    return np.roll(cause & (rng.random(len(cause)) < probability), lag)


@pytest.mark.parametrize("seed", range(40))
def test_choices_match_the_reference(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    n_times = [1, 2, 64, 250, 250][seed % 5]
    flags = rng.random((6, n_times)) < rng.choice([0, 0.05, 0.05, 0.1, 0.6], (6, 1))
    for cause, effect in (0, 2), (1, 2), (0, 4), (1, 4), (2, 5), (3, 5):
        flags[effect] |= follow(rng, flags[cause], rng.integers(3), rng.choice([0.5, 0.9]))
    series, rates = as_runs(rng, flags), rng.choice([0, 0.01, 0.1, 0.5][seed % 2 :], (3, n_times))
    max_lag, grace, n_steps = rng.integers([1, 0, 0], [5, 3, 12]).tolist()
    monkeypatch.setattr(noisy_or, "TOLERANCE", 0.0)
    monkeypatch.setattr(noisy_or, "MAX_STEPS", n_steps)
    candidates = noisy_or.Candidates(
        np.array([0, 4, 4, 8], np.int64),
        np.tile(np.arange(4, dtype=np.int64), 2),
        rng.choice([-2, 0, 2], 8).astype(np.float32),
        rng.random(8) < 0.5,
        rng.random((2, 8)) < 0.85,
        rng.random((2, 8)) < 0.5,
        rng.random((8, max_lag + 1)) / 20 if seed % 3 == 0 else None,
    )
    choices = choose(series, [4, 0, 5], rates, candidates, max_lag=max_lag, grace=grace)

    for row, effect, rows in (0, 4, slice(0, 4)), (2, 5, slice(4, 8)):
        background, slack = rates[row], candidates.slack[rows]
        if candidates.shared is not None:
            background = reference.with_shared(background, series[:4], candidates.shared[rows])

        @cache
        def fit(*causes, effect=series[effect], slack=slack, background=background):
            runs, slacks = [series[k] for k in causes], slack[list(causes)]
            return reference.noisy_or(effect, runs, slacks, background, max_lag, grace, n_steps)

        min_gain = 4 + 0.4 * (max_lag + 2)
        for k in range(4):
            assert_allclose(choices.lone_triggers[rows][k], fit(k).triggers[0], 1e-5, 1e-12)
            assert choices.n_chances[rows][k] == max(fit(k).trials[0, :-1].max(), 1)
            gain = fit(k).log_posterior - fit().log_posterior
            assert choices.stands_alone[rows][k] == (gain > min_gain)
        for selection, is_allowed in enumerate(candidates.is_allowed[:, rows]):
            allowed, is_tested = np.flatnonzero(is_allowed), candidates.is_tested[rows]
            chosen = reference.choose(lambda some: fit(*some), allowed, is_tested, min_gain)
            assert_array_equal(np.flatnonzero(choices.is_chosen[selection, rows]), chosen)
            assert_allclose(
                choices.triggers[selection, rows][chosen], fit(*chosen).triggers, 1e-5, 1e-12
            )
            assert choices.background[selection, row] == pytest.approx(fit(*chosen).background)
            for k in range(4):
                together = sorted({*chosen, k})
                set_off = (fit(*together).triggers * fit(*together).trials)[together.index(k)].sum()
                is_fitted = k in chosen or candidates.is_probed[selection, rows][k]
                assert choices.n_set_off[selection, rows][k] == pytest.approx(is_fitted * set_off)


def all_of(n_causes):
    every = np.ones((1, n_causes), bool)
    causes, slack = np.arange(n_causes, dtype=np.int64), np.zeros(n_causes, np.float32)
    offsets = np.array([0, n_causes], np.int64)
    return noisy_or.Candidates(offsets, causes, slack, every[0], every, ~every)


def test_planted_triggers_are_recovered():
    rng = np.random.default_rng(0)
    flags = rng.random((3, 400_000)) < 0.005
    flags[2] |= follow(rng, flags[0], 2, 0.6) | follow(rng, flags[1], 4, 0.2)
    rates = np.full((1, flags.shape[1]), 0.05)
    choices = choose(as_runs(rng, flags), [2], rates, all_of(2), max_lag=5)
    planted = np.zeros((2, 7))
    planted[0, 2], planted[1, 4] = 0.6, 0.2
    assert_allclose(choices.triggers[0], planted, atol=0.04)
    assert choices.background[0, 0] == pytest.approx(0.005, rel=0.1)


def test_the_best_single_cause_is_dropped_once_others_replace_it():
    rng = np.random.default_rng(0)
    flags = rng.random((4, 100_000)) < 0.003
    flags[2] = follow(rng, flags[0] | flags[1], 1, 0.9)
    flags[3] |= follow(rng, flags[0] | flags[1], 3, 0.9)
    rates = np.full((1, flags.shape[1]), 0.05)
    choices = choose(as_runs(rng, flags), [3], rates, all_of(3), max_lag=4)
    assert choices.is_chosen[0].tolist() == [True, True, False]
