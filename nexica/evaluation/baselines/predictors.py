"""Neural networks that predict speeds, as rivals to the median week: what they have in common.

The paper (section 4.1) names an MLP and an LSTM, and gives no design. It does warn that a
prediction which is too good leaves nothing unexpected, so these look half an hour ahead and not
one slot. Both get the same inputs, samples and training, so that only the network differs.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Floats
from nexica.errors import InputError
from nexica.traffic.grid import TimeGrid

N_PAST = 12
LAYERS = (32, 16)
N_EPOCHS = 8
BATCH_SIZE = 500
LEARNING_RATE = 0.005
_HORIZON_MINUTES = 30
_N_HARMONICS = 3
_N_SAMPLES = 50_000

# A network takes one row per slot: N_PAST speeds, oldest first, and then the clock.
Network = Callable[[Floats], Floats]
# Trains a network, given such rows, their targets and a seed.
Trainer = Callable[[Floats, Floats, int], Network]


def predict_speeds(speeds: Floats, grid: TimeGrid, train: Trainer, seed: int) -> Floats:
    """Return a prediction for each slot of (n_times, n_stations) `speeds`, NaN where they are.

    One network serves all stations. It sees a station's last 12 speeds up to the horizon, as
    shares of its median, with the time of day and whether it is a weekend.
    """
    table = pd.DataFrame(speeds)
    typical = table.median().where(lambda median: median > 0, 1).to_numpy(np.float32)
    relative = np.asarray(speeds / typical - 1, np.float32)
    horizon = max(round(_HORIZON_MINUTES / grid.step_minutes), 1)
    # Rows of typical speed go before the start, so row t + k of `known` is never later than
    # the horizon allows for slot t.
    known = pd.DataFrame(relative).ffill(limit=N_PAST).fillna(0).to_numpy(np.float32)
    known = np.pad(known, ((horizon + N_PAST - 1, 0), (0, 0)))
    clock = _clock(grid)

    def inputs(times: NDArray[np.intp], stations: NDArray[np.intp]) -> Floats:
        past = known[times[:, None] + np.arange(N_PAST), stations[:, None]]
        return np.hstack([past, clock[times]])

    observed = np.flatnonzero(~np.isnan(speeds))
    if len(observed) < BATCH_SIZE:
        raise InputError(f"A network needs {BATCH_SIZE} observed speeds, and has {len(observed)}.")
    rng = np.random.default_rng(seed)
    times, stations = np.divmod(rng.choice(observed, _N_SAMPLES), speeds.shape[1])
    network = train(inputs(times, stations), relative[times, stations], seed)

    predicted = np.full_like(speeds, np.nan)
    for station, column in enumerate(speeds.T):
        times = np.flatnonzero(~np.isnan(column))
        if len(times):
            change = network(inputs(times, np.full_like(times, station)))
            predicted[times, station] = np.maximum(1 + change, 0) * typical[station]
    return predicted


def _clock(grid: TimeGrid) -> Floats:
    day, slot = np.divmod(grid.first_slot_of_week + np.arange(grid.n_times), grid.slots_per_day)
    angles = 2 * np.pi * slot[:, None] / grid.slots_per_day * np.arange(1, _N_HARMONICS + 1)
    return np.column_stack([np.sin(angles), np.cos(angles), day % 7 >= 5]).astype(np.float32)
