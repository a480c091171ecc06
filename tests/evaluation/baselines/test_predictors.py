import sys

import numpy as np
import pandas as pd
import pytest

from nexica import InputError
from nexica.evaluation.baselines import predictors
from nexica.evaluation.baselines.lstm import train_lstm, why_no_lstm
from nexica.evaluation.baselines.mlp import train_mlp
from nexica.evaluation.baselines.predictors import predict_speeds
from nexica.traffic.grid import TimeGrid
from tests.evaluation.planted import TINY, network

HORIZON = 6
GRID = TimeGrid.from_index(pd.date_range("2024-01-01", periods=2016, freq="5min"))


@pytest.fixture(autouse=True)
def _few_samples(monkeypatch):
    monkeypatch.setattr(predictors, "_N_SAMPLES", 5000)


@pytest.fixture(params=[("sklearn", train_mlp), ("torch", train_lstm)], ids=["mlp", "lstm"])
def train(request):
    pytest.importorskip(request.param[0])
    return request.param[1]


def waves(seed):
    """Speeds that the clock cannot predict, and that half an hour ago were on the other side."""
    rng = np.random.default_rng(seed)
    phases = 2 * np.pi * np.arange(GRID.n_times)[:, None] / 17 + rng.uniform(0, 7, 3)
    return (50 + 20 * np.sin(phases) + rng.normal(0, 1, phases.shape)).astype(np.float32)


@pytest.mark.parametrize("seed", range(2))
def test_a_network_learns_from_the_past_speeds(train, seed):
    speeds = waves(seed)
    speeds[100:110, 0] = np.nan
    predicted = predict_speeds(speeds, GRID, train, seed)
    assert np.array_equal(np.isnan(predicted), np.isnan(speeds))
    assert np.nanmean(abs(predicted - speeds)) < np.nanmean(abs(speeds - 50)) / 3


def test_a_network_sees_nothing_later_than_half_an_hour_before():
    def repeat_the_latest(samples, targets, seed):
        return lambda rows: rows[:, predictors.N_PAST - 1]

    speeds = waves(0)
    predicted = predict_speeds(speeds, GRID, repeat_the_latest, 0)
    np.testing.assert_allclose(predicted[HORIZON:], speeds[:-HORIZON], rtol=1e-5)


def test_too_few_speeds_are_refused():
    with pytest.raises(InputError, match="needs 500 observed speeds"):
        predict_speeds(waves(0)[:100], GRID, train_mlp, 0)


def test_the_lstm_follows_its_seed_and_leaves_torch_as_it_was():
    torch = pytest.importorskip("torch")
    rows = np.random.default_rng(0).random((600, 19), np.float32)
    state, n_threads = torch.get_rng_state(), torch.get_num_threads()
    first, again, other = (train_lstm(rows, rows[:, 0], seed)(rows) for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert torch.equal(torch.get_rng_state(), state)
    assert torch.get_num_threads() == n_threads


def test_the_experiment_has_the_lstm_if_torch_is_installed():
    pytest.importorskip("torch")
    pytest.importorskip("sklearn")
    from nexica.evaluation import evaluate

    readings = network(causal=True, n_roads=2, n_each=4)
    found = evaluate(readings, settings=TINY, experiments=["predictors"])
    errors = found.tables["predictors"].set_index("predictor")["error"]
    assert list(errors.index) == ["median week", "MLP", "LSTM"]
    assert errors.between(0.5, 3).all()
    assert errors.is_unique
    assert "LSTM" not in " ".join(found.notes)


def test_without_torch_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert '".[lstm]"' in why_no_lstm()
