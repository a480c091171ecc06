"""A multilayer perceptron that predicts speeds, as a rival to the median week.

The paper names the model and gives no design. It does warn that a prediction which is too good
leaves nothing unexpected, so this one looks half an hour ahead and not one slot.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica.errors import InputError
from nexica.traffic.grid import TimeGrid

_HORIZON_MINUTES = 30
_N_PAST = 12
_N_HARMONICS = 3
_LAYERS = (32, 16)
_N_SAMPLES = 50_000
_N_EPOCHS = 8
_BATCH_SIZE = 500
_LEARNING_RATE = 0.005


def predict_speeds(speeds: NDArray[np.float32], grid: TimeGrid, seed: int) -> NDArray[np.float32]:
    """Return a prediction for each slot of (n_times, n_stations) `speeds`, NaN where they are.

    One network serves all stations. It sees a station's last 12 speeds up to the horizon, as
    shares of its median, with the time of day and whether it is a weekend.
    """
    from sklearn.neural_network import MLPRegressor

    table = pd.DataFrame(speeds)
    typical = table.median().where(lambda median: median > 0, 1).to_numpy(np.float32)
    relative = speeds / typical - 1
    horizon = max(round(_HORIZON_MINUTES / grid.step_minutes), 1)
    # Rows of typical speed go before the start, so row t + k of `known` is never later than
    # the horizon allows for slot t.
    known = pd.DataFrame(relative).ffill(limit=_N_PAST).fillna(0).to_numpy(np.float32)
    known = np.pad(known, ((horizon + _N_PAST - 1, 0), (0, 0)))
    clock = _clock(grid)

    def inputs(times: NDArray[np.intp], stations: NDArray[np.intp]) -> NDArray[np.float32]:
        past = known[times[:, None] + np.arange(_N_PAST), stations[:, None]]
        return np.hstack([past, clock[times]])

    observed = np.flatnonzero(~np.isnan(speeds))
    if len(observed) < _BATCH_SIZE:
        raise InputError(f"The MLP needs {_BATCH_SIZE} observed speeds, and has {len(observed)}.")
    rng = np.random.default_rng(seed)
    times, stations = np.divmod(rng.choice(observed, _N_SAMPLES), speeds.shape[1])
    samples, targets = inputs(times, stations), relative[times, stations]
    network = MLPRegressor(
        hidden_layer_sizes=_LAYERS,
        batch_size=_BATCH_SIZE,
        learning_rate_init=_LEARNING_RATE,
        random_state=seed,
    )
    for _ in range(_N_EPOCHS):  # fit() would swallow Ctrl-C and hand back a half-trained network
        network.partial_fit(samples, targets)

    predicted = np.full_like(speeds, np.nan)
    for station, column in enumerate(speeds.T):
        times = np.flatnonzero(~np.isnan(column))
        if len(times):
            change = network.predict(inputs(times, np.full_like(times, station)))
            predicted[times, station] = np.maximum(1 + change, 0) * typical[station]
    return predicted


def _clock(grid: TimeGrid) -> NDArray[np.float32]:
    day, slot = np.divmod(grid.first_slot_of_week + np.arange(grid.n_times), grid.slots_per_day)
    angles = 2 * np.pi * slot[:, None] / grid.slots_per_day * np.arange(1, _N_HARMONICS + 1)
    return np.column_stack([np.sin(angles), np.cos(angles), day % 7 >= 5]).astype(np.float32)
