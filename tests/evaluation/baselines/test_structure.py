"""DYNOTEARS, the transfer-entropy filter and PCMCI, on a planted structural VAR."""

import sys

import numpy as np
import pytest

from nexica import InputError
from nexica.evaluation.baselines.dynotears import dynotears
from nexica.evaluation.baselines.entropy import filter_links
from nexica.evaluation.baselines.pcmci import pcmci

OFF_DIAGONAL = ~np.eye(5, dtype=bool)


def planted(*, within_slot, gaps, seed=0, n_times=3000):
    same_slot, lagged = np.zeros((5, 5)), np.zeros((5, 5, 2))
    lagged[np.arange(5), np.arange(5), 0] = 0.3
    lagged[0, 1, 0], lagged[1, 2, 1], lagged[4, 3, 1] = 0.5, -0.4, 0.45
    if within_slot:
        same_slot[3, 0], same_slot[2, 4], same_slot[3, 2] = 0.7, -0.6, 0.5
    rng = np.random.default_rng(seed)
    series, mixing = rng.normal(size=(n_times, 5)), np.linalg.inv(np.eye(5) - same_slot)
    for t in range(2, n_times):
        past = series[t - 1] @ lagged[:, :, 0] + series[t - 2] @ lagged[:, :, 1]
        series[t] = (series[t] + past) @ mixing
    if gaps:
        series[rng.random(series.shape) < 0.005] = np.nan
        series[500:700] = np.nan
    return series + 60, same_slot, lagged


@pytest.mark.parametrize(("seed", "gaps"), [(0, False), (1, True), (2, True)])
def test_dynotears_recovers_both_kinds_of_edge(seed, gaps):
    series, same_slot, lagged = planted(within_slot=True, gaps=gaps, seed=seed)
    fit = dynotears(series, max_lag=2, penalty=0.02, threshold=0.12)
    np.testing.assert_array_equal(np.sign(fit.same_slot), np.sign(same_slot))
    np.testing.assert_array_equal(np.sign(fit.lagged), np.sign(lagged))
    np.testing.assert_allclose(fit.same_slot, same_slot, atol=0.1)
    np.testing.assert_allclose(fit.lagged, lagged, atol=0.1)


def test_dynotears_breaks_the_cycle_that_a_hidden_cause_suggests():
    rng = np.random.default_rng(0)
    series = rng.normal(size=(1000, 4)) + rng.normal(size=(1000, 1))
    edges = dynotears(series, max_lag=1).same_slot != 0
    assert edges.sum() >= 4
    assert not np.linalg.matrix_power(edges, 4).any()


def test_the_filter_keeps_direct_links_and_drops_the_chain():
    series, _, lagged = planted(within_slot=False, gaps=True)
    kept = filter_links(series - 60, 3, 0.01)
    np.testing.assert_array_equal(kept[OFF_DIAGONAL][:, :2], lagged[OFF_DIAGONAL] != 0)
    assert not kept[:, :, 2].any()


@pytest.mark.parametrize("filtered", [False, True])
def test_pcmci_finds_the_planted_links(filtered):
    pytest.importorskip("tigramite")
    series, _, lagged = planted(within_slot=False, gaps=True)
    weight, p_value = pcmci(series, max_lag=2, filtered=filtered, significance=0.01)
    found = np.sign(weight) * (p_value < 1e-4)
    np.testing.assert_array_equal(found, np.sign(lagged))
    assert np.count_nonzero(weight[OFF_DIAGONAL]) == (3 if filtered else 40)


@pytest.mark.parametrize("filtered", [False, True])
def test_pcmci_leaves_a_stuck_sensor_untested(filtered):
    pytest.importorskip("tigramite")
    series, _, _ = planted(within_slot=False, gaps=False, n_times=500)
    series[:, 4] = 65.1
    weight, p_value = pcmci(series, max_lag=2, filtered=filtered)
    assert not weight[4].any()
    assert (p_value[:, 4] == 1).all()
    assert p_value[0, 1, 0] < 1e-6


def test_pcmci_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "tigramite", None)
    with pytest.raises(ImportError, match=r"\[pcmci\]"):
        pcmci(np.ones((100, 2)))


def test_too_many_gaps_get_a_message():
    series, _, _ = planted(within_slot=False, gaps=False, n_times=300)
    series[::3, 0] = np.nan
    with pytest.raises(InputError, match="observed together in only 0 runs"):
        dynotears(series, max_lag=2)


@pytest.mark.parametrize(
    ("method", "options"),
    [(dynotears, {"penalty": -1}), (dynotears, {"max_lag": 0}), (pcmci, {"significance": 1})],
)
def test_bad_options_are_refused(method, options):
    with pytest.raises(InputError, match=next(iter(options))):
        method(np.ones((100, 2)), **options)
