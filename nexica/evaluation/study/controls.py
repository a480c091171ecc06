"""What the controls are made of: data without causality, and folds without shared stations."""

from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica.traffic.grid import TimeGrid

_N_GROUPS = 4
_TESTED_GROUPS = tuple(combinations(range(_N_GROUPS), 2))
N_STATION_FOLDS = len(_TESTED_GROUPS)


def shift_stations(speeds: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Move each station's speeds round in time by an offset of its own.

    A station keeps its slowdowns, their number and its median week, and loses its timing relative
    to every other station. Whatever a method still scores on the result is not causality.

    The grid is extended to whole weeks. Times of the week at which no station ever reports, such
    as absent weekends, stay empty.
    """
    grid = TimeGrid.from_index(speeds.index)
    n_weeks, n_stations = -(-grid.n_times // grid.period), speeds.shape[1]
    # Rotating whole weeks keeps together the slots that share a median.
    values = np.full((n_weeks * grid.period, n_stations), np.nan, np.float32, order="F")
    values[: grid.n_times] = speeds.to_numpy()
    in_use = ~np.isnan(values).all(axis=1).reshape(n_weeks, grid.period).all(axis=0)
    rows = np.flatnonzero(np.tile(in_use, n_weeks))
    # Evenly spaced offsets leave no two stations within a few lags of each other by chance.
    offsets = np.random.default_rng(seed).permutation(n_stations) * len(rows) // n_stations
    for column, offset in zip(values.T, offsets, strict=True):
        column[rows] = np.roll(column[rows], offset)
    index = TimeGrid(grid.start, grid.step, len(values)).index
    return pd.DataFrame(values, index, speeds.columns, copy=False)


def station_folds(n_stations: int, seed: int) -> list[NDArray[np.bool_]]:
    """Return six masks of test stations, each half of all; the other half is for training.

    The halves are the pairs of four random groups, so any two stations are tested together at least
    once.
    """
    group = np.random.default_rng(seed).permutation(n_stations) % _N_GROUPS
    return [np.isin(group, tested) for tested in _TESTED_GROUPS]
