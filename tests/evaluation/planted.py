"""Small networks in which it is known whether any station causes another."""

import numpy as np
import pandas as pd

from nexica.evaluation import Settings
from nexica.traffic.readings import as_readings

MILES_A_SLOT = 1.0  # a wave at 20 km/h covers 1.04
TINY = Settings(n_trees=3, n_sweep_trees=1, n_folds=2, max_lag=3, subset_stations=8, subset_weeks=2)


def stations_table(n_roads, n_each):
    """Parallel northbound roads, 30 km apart."""
    road, place = np.divmod(np.arange(n_roads * n_each), n_each)
    return pd.DataFrame(
        {
            "station": [f"{r}-{p}" for r, p in zip(road, place, strict=True)],
            "road": road + 1,
            "direction": "N",
            "postmile": place * MILES_A_SLOT,
            "latitude": 34 + place * MILES_A_SLOT / 69,
            "longitude": -118 + road / 3,
        }
    )


def network(*, causal, n_roads=3, n_each=12, n_weeks=3, seed=0):
    """Return readings with slowdowns that travel upstream, or else that are all independent.

    Independent stations each have a rate of their own, by which a forest can recognise them.
    """
    rng = np.random.default_rng(seed)
    shape = (n_weeks * 2016, n_roads, n_each)
    rates = 0.003 if causal else rng.uniform(0.002, 0.04, shape[1:])
    slow = rng.random(shape) < rates
    if causal:
        # As the ground truth has it, a wave takes a slot a station, and may be one slot late.
        time, road, place = np.nonzero(slow[: -n_each - 1])
        for hops in range(1, n_each):
            reached = (place >= hops) & (rng.random(len(time)) < 0.95**hops)
            arrival = time + hops + rng.integers(2, size=len(time))
            slow[arrival[reached], road[reached], place[reached] - hops] = True
    speeds = (np.where(slow, 25, 65) + rng.normal(0, 1, shape)).reshape(shape[0], -1)
    stations = stations_table(n_roads, n_each)
    times = pd.date_range("2024-01-01", periods=len(speeds), freq="5min")
    return as_readings(pd.DataFrame(speeds, times, list(stations["station"])), stations=stations)
