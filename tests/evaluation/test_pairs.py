import numpy as np
import pandas as pd
import pytest

from nexica import InputError
from nexica.evaluation import pair_quality
from tests.evaluation.planted import stations_table


def scored(n_roads, strength, seed=0):
    """Return noisy scores with ties, the stations, and the miles that each cause is downstream."""
    stations = stations_table(n_roads, 12)
    road, postmile = stations["road"].to_numpy(), stations["postmile"].to_numpy()
    miles = np.where(road[:, None] == road, postmile[:, None] - postmile, np.nan)
    values = np.random.default_rng(seed).normal(size=miles.shape) + strength * (miles == 1)
    labels = list(stations["station"])
    return pd.DataFrame(values.round(1), labels, labels), stations, miles


@pytest.mark.parametrize("seed", range(4))
def test_equals_the_definitions(seed):
    metrics = pytest.importorskip("sklearn.metrics")
    scores, stations, miles = scored(2, 2, seed)
    scores = scores.mask(np.random.default_rng(seed).random(scores.shape) < 0.1)
    values, true = scores.fillna(-99).to_numpy(), miles == 1
    judged = ~np.eye(24, dtype=bool) & ~((miles >= 2) & (miles <= 9))
    expected = [
        metrics.average_precision_score(true[judged], values[judged]),
        (np.sign(values - values.T)[true].mean() + 1) / 2,
    ]
    shuffled = scores.sample(frac=1, random_state=seed)
    np.testing.assert_allclose(pair_quality(shuffled, stations)["value"], expected)


def test_intervals_hold_the_value_and_narrow_with_more_stations():
    few, many = (
        sum(pair_quality(*scored(n_roads, 1.5, seed)[:2]) for seed in range(5))
        for n_roads in (2, 12)
    )
    for quality in (few, many):
        assert (quality["low"] < quality["value"]).all()
        assert (quality["value"] < quality["high"]).all()
    assert (many["high"] - many["low"] < (few["high"] - few["low"]) / 1.5).all()


def test_perfect_and_reversed_scores():
    scores, stations, _ = scored(2, 100)
    assert (pair_quality(scores, stations) == 1).all(axis=None)
    assert pair_quality(scores.T, stations).loc["direction", "high"] == 0


def test_bad_input_gets_a_message():
    scores, stations, _ = scored(1, 1)
    with pytest.raises(InputError, match="within 3 km"):
        pair_quality(scores, stations.assign(postmile=stations["postmile"] * 10))
    with pytest.raises(InputError, match="same ids"):
        pair_quality(scores, stations.assign(station=range(12)))
    with pytest.raises(InputError, match="twice"):
        pair_quality(pd.concat([scores, scores]), stations)
    with pytest.raises(TypeError, match="DataFrame"):
        pair_quality(scores.to_numpy(), stations)
