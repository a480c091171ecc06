"""A long short-term memory network (LSTM) for `predict_speeds`, on PyTorch."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

from nexica._utils.optional import import_optional
from nexica._utils.types import Floats
from nexica.evaluation.baselines.predictors import (
    BATCH_SIZE,
    LAYERS,
    LEARNING_RATE,
    N_EPOCHS,
    N_PAST,
    Network,
)


def why_no_lstm() -> str | None:
    """Return a note that says how to get PyTorch, or None if it is installed."""
    try:
        _import_torch()
    except ModuleNotFoundError as error:
        return f"The LSTM is left out of the predictors. {error}"
    return None


def train_lstm(samples: Floats, targets: Floats, seed: int) -> Network:
    """Fit an LSTM to the past speeds, and one hidden layer to its last state and the clock."""
    torch = _import_torch()
    nn, (n_state, n_hidden) = torch.nn, LAYERS
    n_inputs = n_state + samples.shape[1] - N_PAST

    def forward(rows: Floats) -> Any:
        inputs = torch.from_numpy(rows)
        states, _ = memory(inputs[:, :N_PAST, None])
        return head(torch.hstack([states[:, -1], inputs[:, N_PAST:]]))[:, 0]

    def predict(rows: Floats) -> Floats:
        with _isolated(torch, seed), torch.no_grad():
            batches = np.array_split(rows, -(-len(rows) // BATCH_SIZE))
            return np.concatenate([forward(batch).numpy() for batch in batches])

    with _isolated(torch, seed), torch.enable_grad():
        memory = nn.LSTM(1, n_state, batch_first=True)
        head = nn.Sequential(nn.Linear(n_inputs, n_hidden), nn.ReLU(), nn.Linear(n_hidden, 1))
        layers = nn.ModuleList([memory, head]).float()
        optimizer = torch.optim.Adam(layers.parameters(), lr=LEARNING_RATE)
        for _ in range(N_EPOCHS):
            for batch in torch.randperm(len(samples)).split(BATCH_SIZE):
                rows = batch.numpy()
                optimizer.zero_grad()
                wanted = torch.from_numpy(targets[rows])
                nn.functional.mse_loss(forward(samples[rows]), wanted).backward()
                optimizer.step()
    return predict


def _import_torch() -> ModuleType:
    return import_optional("torch", extra="lstm", purpose="It")


@contextmanager
def _isolated(torch: ModuleType, seed: int) -> Iterator[None]:
    """Run seeded and on one thread, for a repeatable result; then restore the caller's state."""
    n_threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(n_threads)
