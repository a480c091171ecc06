"""Simulated speeds of any size: a chain of stations, each passing some slowdowns to the next."""

import numpy as np
import pandas as pd

DAY, WEEK = 288, 2016
STATIONS_PER_ROAD = 100


def workload(n_stations, n_weeks=26, seed=0):
    """Return float32 speeds, (n_times, n_stations), in Fortran order as pandas holds them.

    About 0.6% of the slots are onsets, most of them at rush hours, and 2% are gaps.
    """
    rng, n_times = np.random.default_rng(seed), WEEK * n_weeks
    hour = np.arange(n_times) % DAY / 12
    rush = np.exp(-np.square((hour - 8) / 1.67)) + np.exp(-np.square((hour - 17) / 2.08))
    usual, hazard = np.float32(64 - 15 * rush), np.cumsum(0.001 + 0.01 * rush)
    speeds = np.empty((n_times, n_stations), np.float32, order="F")
    onsets = np.zeros(0, np.intp)
    for station in range(n_stations):
        own = hazard.searchsorted(rng.uniform(0, hazard[-1], rng.poisson(hazard[-1])))
        inherited = rng.choice(onsets, rng.binomial(onsets.size, 0.4), replace=False)
        onsets = np.append(own, inherited + rng.integers(1, 3, inherited.size))
        series = np.round(usual + 2 * rng.standard_normal(n_times, np.float32), 1)
        series[_spells(rng, onsets, 7, n_times)] = 25
        series[_spells(rng, rng.integers(n_times, size=n_times // 2600), 99, n_times)] = np.nan
        speeds[:, station] = series
    return speeds


def _spells(rng, starts, longest, n_times):
    steps = np.arange(longest)
    slots = (starts[:, None] + steps)[steps <= rng.integers(longest, size=(starts.size, 1))]
    return slots[slots < n_times]


def as_table(speeds):
    """Label a workload with five-minute times and station numbers, without a copy."""
    times = pd.date_range("2024-01-01", periods=len(speeds), freq="5min")
    return pd.DataFrame(
        speeds, times, [str(700_000 + i) for i in range(speeds.shape[1])], copy=False
    )


def stations_of(table):
    """Lay the chain out as parallel roads, 8 km apart, with a station every half mile."""
    road, place = np.divmod(np.arange(table.shape[1]), STATIONS_PER_ROAD)
    postmile = 0.5 * (STATIONS_PER_ROAD - place)
    return pd.DataFrame(
        {
            "station": table.columns,
            "road": road + 1,
            "direction": "E",
            "postmile": postmile,
            "latitude": 33 + 0.072 * road,
            "longitude": -120 + postmile / 56,
        }
    )


def share_of_chain_found(links, n_stations):
    """Return the share of the planted links, from each station to the next, that `links` has."""
    return np.sum(links["effect"].astype(int) - links["cause"].astype(int) == 1) / (n_stations - 1)
