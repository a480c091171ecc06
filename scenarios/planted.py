"""Speeds in which slowdowns pass along known edges."""

import numpy as np
import pandas as pd

from nexica.traffic.network.graph import graph_from_stations

WEEK = 2016
CHAIN = [(0, 1), (1, 2), (2, 3), (3, 4)]
FORK = [(0, 1), (0, 2), (0, 3)]
DIAMOND = [(0, 1), (0, 2), (1, 3), (2, 3)]


def side_by_side(*graphs):
    """Join graphs that each number their stations from 0."""
    edges, n = [], 0
    for graph in graphs:
        edges += [(cause + n, effect + n) for cause, effect in graph]
        n += 1 + max(effect for _, effect in graph)
    return edges


GRAPHS = side_by_side(CHAIN, CHAIN[:2], FORK, FORK[:2], DIAMOND)


def plant(edges, *, strength=0.6, seed=0, n_weeks=8, n_bystanders=4, rates=None, freq="5min"):
    """Return speeds with stations 0, 1, ...; `edges` run from a lower number to a higher.

    An onset passes along an edge with probability `strength`, after the edge's own lag of 1 to 3
    slots or one more. `rates` maps a station to a factor on its rate of spontaneous onsets.
    """
    rng = np.random.default_rng(seed)
    n_stations, n_times = 1 + max(effect for _, effect in edges) + n_bystanders, n_weeks * WEEK
    slot = np.arange(n_times) % 288
    peaks = np.exp(-(((slot - 96) / 20) ** 2)) + np.exp(-(((slot - 204) / 25) ** 2))
    speeds = 65 - 10 * peaks + rng.normal(0, 1.5, (n_stations, n_times))
    onsets = []
    for station, row in enumerate(speeds):
        rate = (0.003 + 0.012 * peaks) * (rates or {}).get(station, 1)
        starts = [np.flatnonzero(rng.random(n_times) < rate)]
        for cause in (cause for cause, effect in edges if effect == station):
            passed = onsets[cause][rng.random(len(onsets[cause])) < strength]
            starts.append(passed + rng.integers(1, 4) + (rng.random(len(passed)) < 0.3))
        onsets.append(np.unique(np.concatenate(starts)))
        for start in onsets[-1]:
            row[start : start + rng.integers(2, 7)] = rng.uniform(15, 30)
    times = pd.date_range("2024-04-01", periods=n_times, freq=freq)
    return pd.DataFrame(speeds.T.round(1), times).astype(np.float32)


def direct_pairs(found):
    direct = found.links[found.links["direct"]]
    return set(zip(direct["cause"], direct["effect"], strict=True))


def southbound(labels):
    """Return stations half a mile apart on one road, each upstream of the one before."""
    postmiles = 0.5 * np.arange(len(labels))
    return pd.DataFrame({"station": labels, "road": "1", "direction": "S", "postmile": postmiles})


def queue_road(n_weeks=12):
    """Return a `southbound` road on which 1 to 3 queue every morning, and 4 to 7 on some."""
    rng = np.random.default_rng(0)
    speeds = rng.normal(65, 1.5, (7 * n_weeks, 288, 8))
    for day in speeds:
        n_queued = 3 if rng.random() < 0.65 else 7
        for place in range(1, n_queued + 1):
            day[90 + 2 * place : 120 - place, place] -= 42
    times = pd.date_range("2024-04-01", periods=n_weeks * WEEK, freq="5min")
    return pd.DataFrame(speeds.reshape(-1, 8), times)


def share_upstream(found, stations):
    """Return the share of traced delay that lies upstream of its root, on the same carriageway."""
    labels, members = found.scores.index, found.slowdowns[found.slowdowns["cascade"] >= 0]
    root = labels.get_indexer(found.cascades["root"])[members["cascade"]]
    km = graph_from_stations(stations).along_km(root, labels.get_indexer(members["station"]))
    return members["delay"][km > 0].sum() / found.cascades["delay"].sum()
