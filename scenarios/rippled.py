"""A simulated road on which ripples ride with the traffic and queues grow against it."""

import numpy as np
import pandas as pd


def rippled_road(*, n_stations=10, n_weeks=4, step_minutes=5, delays=(2, 5), seed=0):
    """Return speeds, made by the minute. Each station is a minute's drive upstream of the last.

    Half of a station's queues reach the next one, after `delays` minutes.
    """
    rng, n_minutes = np.random.default_rng(seed), n_weeks * 7 * 1440
    speeds = np.empty((n_stations, n_minutes), np.float32)
    ripples, starts = rng.standard_normal(n_minutes), np.zeros(0, int)
    for row in speeds:
        ripples = 0.8 * np.roll(ripples, -1) + 0.6 * rng.standard_normal(n_minutes)
        row[:] = 65 + 3 * ripples + rng.standard_normal(n_minutes)
        passed = starts[rng.random(len(starts)) < 0.5]
        own = rng.integers(n_minutes, size=8 * n_weeks)
        starts = np.append(own, passed + rng.integers(*delays, len(passed)))
        for start in starts:
            row[start : start + rng.integers(20, 50)] = rng.uniform(15, 35)
    speeds = speeds.reshape(n_stations, -1, step_minutes).mean(axis=2).T
    return pd.DataFrame(
        speeds, pd.date_range("2024-01-01", None, len(speeds), f"{step_minutes}min")
    )
