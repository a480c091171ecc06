"""A road with daily queues at chosen stations, and a street, for comparing before and after."""

import numpy as np
import pandas as pd

from nexica.traffic.readings import as_readings

LABELS = [f"S{number}" for number in range(12)]
STATIONS = pd.DataFrame(
    {"station": LABELS, "road": "5", "direction": "N", "postmile": np.arange(12.0), "length": 1.0}
)
FREE_MPH, QUEUED_MPH, VEHICLES = 65, 25, 1000


def record(heads, start="2024-04-01", n_days=21, seed=0):
    """Return speeds and flow every 15 minutes. On weekdays each head holds up two stations more."""
    rng = np.random.default_rng(seed)
    times = pd.date_range(start, periods=96 * n_days, freq="15min")
    shape = (n_days, 96, len(LABELS))
    speeds = FREE_MPH + rng.normal(0, 1, shape) + 2 * rng.normal(0, 1, (*shape[:2], 1))
    for day in np.flatnonzero(times[::96].day_of_week < 5):
        for head in heads:
            begin = 28 + rng.integers(3)
            queue = speeds[day, begin : begin + rng.integers(5, 9), head - 2 : head + 1]
            queue += QUEUED_MPH - FREE_MPH
    flow = rng.poisson(VEHICLES * rng.normal(1, 0.02, (n_days, 1, 1)), shape)
    return tuple(pd.DataFrame(np.concatenate(table), times, LABELS) for table in (speeds, flow))


def readings(heads, start="2024-04-01", n_days=21, seed=0):
    """Return the same as Readings."""
    speeds, flow = record(heads, start, n_days, seed)
    return as_readings(speeds, stations=STATIONS, flow=flow, units="mph")


def street(odds, n_days=28, seed=0):
    """Return blocks that are slow half the time, with so many times the odds while the next is."""
    rng = np.random.default_rng(seed)
    times = pd.date_range("2024-04-01", periods=96 * n_days, freq="15min")
    differs = rng.random((len(times), len(LABELS))) < 1 / (1 + np.sqrt(odds))
    differs[:, 0] = rng.random(len(times)) < 0.5
    is_slow = np.logical_xor.accumulate(differs, axis=1)
    speeds = np.where(is_slow, QUEUED_MPH, FREE_MPH) + rng.normal(0, 1, is_slow.shape)
    return as_readings(pd.DataFrame(speeds, times, LABELS), stations=STATIONS, units="mph")
