import numpy as np
import pytest

from nexica import InputError, count_pairs, detect_events, ground_truth
from nexica.evaluation import labelled_set, pair_features
from tests.evaluation.planted import network

pytest.importorskip("sklearn")

from sklearn.utils.estimator_checks import check_estimator

from nexica.evaluation import LinkClassifier


@pytest.fixture(scope="module")
def readings():
    return network(causal=True, n_each=6)


@pytest.fixture(scope="module")
def table(readings):
    return ground_truth(readings.stations).merge(pair_features(readings, method="counts+p_c"))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_is_a_scikit_learn_estimator():
    check_estimator(LinkClassifier(n_trees=3, n_threads=1))


def test_features_are_the_counts_of_their_row(readings, table):
    counts = count_pairs(detect_events(readings.speeds.to_numpy()), tau=1)
    row = table.set_index(["cause", "effect", "lag"]).loc["0-3", "0-1", 2]
    assert (row["a10"], row["a11"]) == (counts.a10[3, 1, 1], counts.a11[3, 1, 1])
    assert row["p_c"] == counts.estimate()[1][3, 1, 1] > 0.3
    shifted = table.loc[table["label"], ["cause", "effect", "lag"]].merge(
        pair_features(readings, method="p_c", shifted=True)
    )
    assert shifted["p_c"].mean() < 0.05


def test_fitted_on_one_road_it_finds_the_links_of_the_others(table):
    known = table["cause"].str.startswith("0-")
    train, rest = labelled_set(table[known], ratio=5), table[~known]
    forest = LinkClassifier(features=["a11", "p_c"], n_trees=10).fit(train, train["label"])
    votes = forest.predict_proba(rest)[:, 1]
    assert votes[rest["label"]].mean() > 0.5 > 0.15 > votes[~rest["label"]].mean()


def test_it_never_learns_from_the_ground_truths_columns(table):
    forest = LinkClassifier(n_trees=1).fit(table, table["label"])
    assert list(forest.feature_names_in_) == ["a00", "a01", "a10", "a11", "p_c"]


def test_threads_never_change_the_votes(table):
    forests = (LinkClassifier(n_trees=6, n_threads=n).fit(table, table["label"]) for n in (1, 3))
    np.testing.assert_array_equal(*(forest.predict_proba(table) for forest in forests))


def test_bad_input_gets_a_message(table):
    with pytest.raises(InputError, match="one class"):
        LinkClassifier().fit(table, np.ones(len(table)))
    with pytest.raises(InputError, match="lacks the features"):
        LinkClassifier(features=["a12"]).fit(table, table["label"])
    with pytest.raises(InputError, match="method must be one of"):
        pair_features(table, method="ganger")
