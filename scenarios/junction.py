"""Two simulated roads that cross, with or without a way from one to the other."""

import numpy as np
import pandas as pd

from nexica.traffic.roads import KM_PER_DEGREE, KM_PER_MILE

N_MAIN, N_BRANCH, JOINED_AT = 8, 4, 4
MAIN, BRANCH = [f"A{n}" for n in range(N_MAIN)], [f"B{n}" for n in range(N_BRANCH)]


def crossing_roads(*, merges, seed=0, n_days=21):
    """Return speeds, flow and stations. A runs north, and B east until just before A4.

    Stations are a kilometre and a minute apart. Ripples and vehicles ride along each road, and
    from B3 into A4 if it `merges`. Both roads share their rush hours and their weather.
    """
    rng, n_minutes = np.random.default_rng(seed), n_days * 1440
    demand = 25 + 15 * np.sin(np.arange(n_minutes) * 2 * np.pi / 1440)
    weather = np.repeat(rng.normal(0, 2, n_minutes // 240), 240)
    speeds, flow = {}, {}
    for road in (BRANCH, MAIN):
        ripples, vehicles = rng.standard_normal(n_minutes), rng.poisson(demand)
        for name in road:
            if merges and name == MAIN[JOINED_AT]:
                ripples = (ripples + speeds[BRANCH[-1]][0]) / 2**0.5
                vehicles = vehicles + flow[BRANCH[-1]]
            ripples = 0.8 * np.roll(ripples, 1) + 0.6 * rng.standard_normal(n_minutes)
            vehicles = rng.binomial(np.roll(vehicles, 1), 0.9) + rng.poisson(demand / 10)
            speeds[name] = ripples, 65 + weather + 3 * ripples + rng.standard_normal(n_minutes)
            flow[name] = vehicles

    def table(series):
        times = pd.date_range("2024-01-01", periods=n_minutes, freq="min")
        return pd.DataFrame(series, times)[MAIN + BRANCH].resample("5min")

    along = np.r_[:N_MAIN, :N_BRANCH]
    north = np.r_[:N_MAIN, [JOINED_AT - 0.5] * N_BRANCH]
    east = np.r_[[0] * N_MAIN, np.arange(N_BRANCH) - N_BRANCH + 0.5]
    stations = {
        "station": MAIN + BRANCH,
        "road": ["1"] * N_MAIN + ["2"] * N_BRANCH,
        "direction": ["N"] * N_MAIN + ["E"] * N_BRANCH,
        "postmile": along / KM_PER_MILE,
        "latitude": 1 + north / KM_PER_DEGREE,
        "longitude": 10 + east / KM_PER_DEGREE,
    }
    speeds = {name: speed for name, (_, speed) in speeds.items()}
    return table(speeds).mean(), table(flow).sum(), pd.DataFrame(stations)
