import numpy as np
import pytest

import nexica
from scenarios.planted import CHAIN, GRAPHS, direct_pairs, plant

TRIANGLE = [(0, 1), (1, 2), (0, 2)]


@pytest.mark.parametrize("strength", [0.3, 0.6, 0.9])
@pytest.mark.parametrize("seed", range(3))
def test_direct_separates_planted_edges_from_the_rest(strength, seed):
    direct = direct_pairs(nexica.discover(plant(GRAPHS, strength=strength, seed=seed)))
    n_true = len(direct & set(GRAPHS))
    assert n_true >= 0.9 * len(direct)
    assert n_true >= 0.9 * len(GRAPHS)


@pytest.mark.parametrize("method", ["calibrated", "paper"])
def test_the_ends_of_a_chain_are_linked_but_not_directly(method):
    found = nexica.discover(plant(CHAIN[:2], strength=0.8, n_bystanders=0), method=method)
    links = found.links.set_index(["cause", "effect"])
    assert direct_pairs(found) == {(0, 1), (1, 2)}
    assert links.loc[(0, 2), "strength"] == 0


def test_a_true_shortcut_beside_a_chain_is_direct():
    assert direct_pairs(nexica.discover(plant(TRIANGLE, strength=0.5))) == set(TRIANGLE)


def test_gaps_at_the_middle_station_do_not_make_a_shortcut_direct():
    speeds = plant(CHAIN, strength=0.8, n_weeks=16)
    speeds = speeds.mask(np.random.default_rng(0).random(speeds.shape) < 0.02)
    assert direct_pairs(nexica.discover(speeds)) == set(CHAIN)


@pytest.mark.parametrize("strength", [0.3, 0.8])
def test_strength_is_the_planted_probability(strength):
    links = nexica.discover(plant(GRAPHS, strength=strength)).links
    assert links.loc[links["direct"], "strength"].median() == pytest.approx(strength, abs=0.07)


def test_a_long_max_lag_does_not_put_chance_onsets_down_to_causes():
    speeds = plant(CHAIN, n_weeks=6)
    usual, long = nexica.discover(speeds), nexica.discover(speeds, max_lag=200)
    assert direct_pairs(long) == set(CHAIN)
    assert long.sources["delay"].sum() == pytest.approx(usual.sources["delay"].sum(), rel=0.1)
