"""Deal a record's days to two sides at random, so that any change between them is false."""

from dataclasses import replace

import numpy as np
import pandas as pd

import nexica
from nexica.traffic.readings import as_readings


def load(folder, stations=None):
    """Read a data set's folder. A simulated run's stations are in the folder `stations`."""
    flow = folder / "flow.parquet"
    return as_readings(
        pd.read_parquet(folder / "speeds.parquet"),
        stations=nexica.read_stations((stations or folder) / "stations.csv"),
        flow=pd.read_parquet(flow) if flow.exists() else None,
    )


def on_days(readings, dates):
    is_wanted = np.where(readings.speeds.index.normalize().isin(dates), 1, np.nan)
    flow = readings.flow.mul(is_wanted, axis=0) if readings.has_flow else None
    return replace(readings, speeds=readings.speeds.mul(is_wanted, axis=0), flow=flow)


def reports(change):
    in_total, in_places = bool(change.total["q_value"] <= 0.05), len(change.changed) > 0
    return {
        "a place": in_places,
        "the total": in_total,
        "either": in_places or in_total,
        "the total's interval misses 0": bool(change.total["low"] * change.total["high"] > 0),
    }


def false_reports(readings, n_deals, seed=0):
    """Return the share of random halvings of the days in which a change is reported."""
    rng = np.random.default_rng(seed)
    dates = readings.speeds.dropna(how="all").index.normalize().unique()
    halves = (np.array_split(rng.permutation(dates), 2) for _ in range(n_deals))
    runs = [reports(nexica.compare(*(on_days(readings, h) for h in pair))) for pair in halves]
    return pd.DataFrame(runs).mean()
