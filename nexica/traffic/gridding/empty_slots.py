"""Slots in which no vehicle passed: they have no speed, though the detector works."""

import numpy as np

from nexica._utils.types import Flags, Floats
from nexica.traffic.clock import DAY, Times

HELD_SPEED = "no vehicle passed, and the speed only repeats the last one"
HELD_BUT_OBSERVED = "no vehicle passed and the speed repeats, but the source calls it observed"


def find_held(speed: Floats, flow: Floats) -> Flags:
    """Return where the flow is 0 and the speed is the last one given, (n_stations, n_times)."""
    is_held = np.zeros(speed.shape, bool)
    for row in np.flatnonzero((flow == 0).any(axis=1)):
        given = np.flatnonzero(~np.isnan(speed[row]))
        repeats = speed[row, given[1:]] == speed[row, given[:-1]]
        # Speeds that keep changing beside a flow that is never over 0 mean that nothing counts.
        if (flow[row] > 0).any() or 2 * np.count_nonzero(repeats) > repeats.size:
            is_held[row, given[1:]] = repeats & (flow[row, given[1:]] == 0)
    return is_held


def find_empty(flow: Floats, times: Times) -> Flags:
    """Return where a working detector counted nothing, (n_stations, n_times).

    A dead one counts nothing too, so it must have counted some vehicle on the same day.
    """
    is_empty: Flags = flow == 0
    if is_empty.any():
        _, firsts, sizes = np.unique(times // DAY, return_index=True, return_counts=True)
        is_empty &= np.repeat(np.logical_or.reduceat(flow > 0, firsts, axis=1), sizes, axis=1)
    return is_empty
