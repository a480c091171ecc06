"""The controls must expose a planted leak, and pass a planted true signal."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from nexica import median_week, slowdowns
from nexica.evaluation import Settings
from nexica.evaluation.methods import METHODS
from nexica.evaluation.study.controls import shift_stations, station_folds
from nexica.evaluation.study.parts import Parts
from tests.evaluation.planted import network

pytest.importorskip("sklearn")

from nexica.evaluation.study import protocols
from nexica.evaluation.study.data_set import Study

COUNTS = METHODS["counts"]
SETTINGS = Settings(n_trees=10, n_folds=3)


def study_of(**options):
    return Study.of(network(**options), None, SETTINGS, Parts(None), 1)


def papers_auc(study, method=COUNTS):
    return protocols.forest_auc(study, method, 1, SETTINGS.n_trees).value


@pytest.fixture(scope="module")
def leak():
    return study_of(causal=False)


@pytest.fixture(scope="module")
def signal():
    return study_of(causal=True)


def test_a_leak_fools_the_papers_protocol_and_survives_the_shift(leak):
    assert papers_auc(leak) > 0.88
    assert papers_auc(leak.shifted) > 0.88


def test_a_leak_fails_on_other_stations(leak):
    # The farthest negatives rest on few stations, so one network's AUC strays far from 0.5.
    leaks = [study_of(causal=False, seed=seed) for seed in range(1, 9)]
    assert np.mean([protocols.unseen_auc(each, COUNTS).value for each in leaks]) < 0.65
    assert np.mean([protocols.transfer_auc(*two, COUNTS).value for two in pairwise(leaks)]) < 0.65
    assert protocols.pair_measure(leak, COUNTS, "average_precision", forest=True).value < 0.1


def test_the_calibrated_features_name_no_station_or_pair(leak):
    assert papers_auc(leak, METHODS["calibrated"]) < 0.75


@pytest.mark.parametrize("name", ["counts", "p_c", "calibrated", "log-granger"])
def test_a_true_signal_passes_on_unseen_stations(signal, name):
    assert protocols.unseen_auc(signal, METHODS[name]).value > 0.85


@pytest.mark.parametrize("name", ["p_c", "calibrated", "log-granger"])
def test_a_true_signal_ranks_pairs_until_it_is_shifted(signal, name):
    method = METHODS[name]
    assert protocols.pair_measure(signal, method, "average_precision").value > 0.9
    assert protocols.pair_measure(signal, method, "direction").value > 0.9
    assert protocols.pair_measure(signal.shifted, method, "average_precision").value < 0.1
    assert protocols.scalar_auc(signal, method).value > 0.85
    assert protocols.scalar_auc(signal.shifted, method).value < 0.65


def test_a_true_signal_carries_over_to_a_longer_data_set(signal):
    assert protocols.transfer_auc(signal, study_of(causal=True, n_weeks=6), COUNTS).value > 0.85


def test_the_shift_keeps_each_stations_slowdowns_and_the_absent_weekends():
    speeds = network(causal=True, n_roads=1, n_weeks=4).speeds.iloc[:-500].copy()
    speeds[speeds.index.day_of_week >= 5] = np.nan
    shifted = shift_stations(speeds, seed=0)
    assert shifted[shifted.index.day_of_week >= 5].isna().all(axis=None)
    assert (shifted.count() == speeds.count()).all()
    before, after = (
        slowdowns(x, median_week(x)).sum(axis=0) for x in (speeds.to_numpy(), shifted.to_numpy())
    )
    assert before.all()
    np.testing.assert_array_equal(after, before)
    assert shifted.equals(shift_stations(speeds, seed=0))
    assert not shifted.equals(shift_stations(speeds, seed=1))


def test_folds_test_every_pair_and_train_on_neither_of_its_stations(signal):
    folds, candidates = station_folds(36, seed=0), signal.candidates
    assert all(any(half[a] and half[b] for half in folds) for a, b in combinations(range(36), 2))
    for half in folds:
        cause, effect, _ = np.unravel_index(candidates.labelled_set(1, ~half), (36, 36, 8))
        assert len(cause)
        assert not (half[cause] | half[effect]).any()
