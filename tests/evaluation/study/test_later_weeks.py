"""Links that last must hold, and links that end must not."""

import numpy as np
import pandas as pd
import pytest

from tests.evaluation.planted import network, stations_table

pytest.importorskip("sklearn")

from nexica.evaluation import evaluate

N_PAIRS, N_TIMES = 20, 8 * 2016
ALL, MILD = "all links", "found only at half of alpha"


def planted_pairs(earlier, later, seed):
    """Roads of two stations, where a slowdown passes upstream with one chance and then another."""
    rng = np.random.default_rng(seed)
    slow = rng.random((N_TIMES, N_PAIRS, 2)) < 0.01
    chance = np.where(np.arange(N_TIMES) < N_TIMES // 2, earlier, later)[:, None]
    slow[2:, :, 0] |= (slow[:, :, 1] & (rng.random((N_TIMES, N_PAIRS)) < chance))[:-2]
    speeds = (np.where(slow, 25, 65) + rng.normal(0, 1, slow.shape)).reshape(N_TIMES, -1)
    stations = stations_table(N_PAIRS, 2)
    times = pd.date_range("2024-01-01", periods=N_TIMES, freq="5min")
    return pd.DataFrame(speeds, times, list(stations["station"])), stations


def check(*data):
    found = evaluate(*data, experiments=["later_weeks"], n_threads=1)
    return found.tables["later_weeks"].set_index("pairs"), " ".join(found.summary())


@pytest.mark.parametrize("seed", range(3))
def test_lasting_links_hold_at_their_probability_and_the_controls_do_not(seed):
    table, summary = check(*planted_pairs(0.5, 0.5, seed))
    links = table.loc[ALL]
    assert links["n_pairs"] * links["hold"] >= N_PAIRS
    assert links["shifted_hold"] < 0.3
    assert table.loc["unlinked, further apart", "hold"] < 0.07
    assert table.loc["probability 0.4 to 1", "seen"] == pytest.approx(0.5, abs=0.06)
    assert links["seen"] == pytest.approx(links["predicted"], abs=0.08)
    assert f"{links['hold']:.0%} hold in the second" in summary


@pytest.mark.parametrize("seed", range(3))
def test_links_that_end_do_not_hold(seed):
    links = check(*planted_pairs(0.5, 0, seed))[0].loc[ALL]
    assert links["n_pairs"] >= N_PAIRS
    assert links["hold"] < 0.3
    assert links["seen"] < 0.03
    assert links["error"] == pytest.approx(links["predicted"], abs=0.03)


def test_links_that_begin_later_show_among_the_unlinked_neighbours():
    speeds, stations = planted_pairs(0, 0.5, seed=0)
    speeds.iloc[:, :10] = planted_pairs(0.5, 0.5, seed=1)[0].iloc[:, :10]
    neighbours = check(speeds, stations)[0].loc["unlinked, cause up to 3 km downstream"]
    assert 10 <= neighbours["n_pairs"] <= 15
    assert neighbours["hold"] > 0.9
    assert neighbours["predicted"] is pd.NA


def test_mild_links_hold_at_their_own_depth_only():
    speeds, stations = planted_pairs(0.5, 0.5, seed=0)
    # Only adjacent stations are tested at half of alpha, and shared ripples show some to be so.
    ripples = np.random.default_rng(0).normal(0, 1, (N_TIMES, N_PAIRS)).repeat(2, axis=1)
    table = check(speeds.mask(speeds < 40, 53) + ripples, stations)[0]
    assert table.loc[MILD, "n_pairs"] == table.loc[ALL, "n_pairs"] >= N_PAIRS / 4
    assert table.loc[MILD, "hold"] > 0.8
    assert table.loc["the same, tested at alpha", "hold"] == 0
    assert "no such pair" in table.loc["found at alpha", "notes"]


def test_speeds_without_links_get_a_message():
    speeds, stations = planted_pairs(0, 0, seed=0)
    table, summary = check(speeds.mask(speeds < 40, 65), stations)
    assert table.loc[ALL, "hold"] is pd.NA
    assert "first half has no links" in summary


@pytest.mark.filterwarnings("ignore:The speeds cover only")
def test_a_short_record_gets_a_message():
    assert "needs 3 weeks" in check(network(causal=True, n_roads=1, n_weeks=2))[1]
