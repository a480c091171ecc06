"""Small roads with queues drawn on them by hand or at random, and the reference on them."""

import numpy as np
import pandas as pd

from nexica._utils.cluster import Workers
from nexica.discovery.queues import tuning
from nexica.discovery.queues.parents import spillback_km
from nexica.discovery.queues.road import Road
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.readings import as_readings
from reference import queues as reference

FREE_MPH, SLOW_MPH = 60.0, 20.0


def open_road(n_stations=6, days=21):
    """Speeds from a Monday on. Traffic runs from station 0 toward the last."""
    times = pd.date_range("2024-04-01", periods=days * 288, freq="5min")
    return pd.DataFrame(FREE_MPH, times, range(n_stations))


def slow(speeds, stations, start="07:00", minutes=60, mph=SLOW_MPH, days=(0,)):
    first = speeds.index.indexer_at_time(start)[list(days)]
    speeds.iloc[(first[:, None] + np.arange(minutes // 5)).ravel(), list(stations)] = mph
    return speeds


def stations_of(speeds, **columns):
    """One station every half mile, northbound."""
    place = {"road": "5", "direction": "N", "postmile": 0.5 * np.arange(speeds.shape[1])}
    return pd.DataFrame({"station": speeds.columns, **place, **columns})


def road_of(speeds, *, flow=None, edges=None, km=0.8, suspects=(), **options):
    n_stations = speeds.shape[1]
    if edges is None:
        edges = [(station, station + 1) for station in range(n_stations - 1)]
    stations = stations_of(speeds, length=0.5)
    return Road(
        readings=as_readings(speeds, stations=stations, flow=flow, min_completeness=0),
        graph=RoadGraph.from_edges(n_stations, *zip(*edges, strict=True), km=km),
        is_suspect=np.isin(np.arange(n_stations), suspects),
        **options,
    )


def random_road(seed, *, has_rings=False, n_stations=8, days=1):
    """Spells of all speeds, with gaps and suspects, on a graph with merges and forks."""
    rng = np.random.default_rng(seed)
    speeds = open_road(n_stations, days)
    levels = rng.choice([8, 25, 41, 44, 60, 60, 60, 60], (len(speeds) // 6, n_stations))
    levels = np.where(rng.random(levels.shape) < 0.85, levels[:, :1], levels).repeat(6, axis=0)
    levels = np.where(rng.random(levels.shape) < 0.15, rng.permutation(levels), levels)
    speeds[:] = np.where(rng.random(levels.shape) < 0.08, np.nan, levels + rng.random(levels.shape))
    flow = speeds.fillna(0) * 0 + rng.integers(60, 100, levels.shape) * rng.uniform(
        2, 3, n_stations
    )
    pairs = {(a, a + 1) for a in range(n_stations - 1) if rng.random() < 0.85}
    pairs |= {tuple(sorted(rng.choice(n_stations, 2, replace=False))) for _ in range(3)}
    if has_rings:
        pairs |= {(a, (a + 1) % n_stations) for a in range(n_stations)} | {(3, 1)}
    return road_of(
        speeds,
        flow=flow,
        edges=sorted(pairs),
        km=rng.choice([0.0, 0.7, 1.6, 3.1, 9.0], len(pairs), p=[0.1, 0.4, 0.3, 0.15, 0.05]),
        suspects=np.flatnonzero(rng.random(n_stations) < 0.15),
        workers=Workers(1 + seed % 2),
    )


def cells_of(queues):
    cells = queues.cells
    keys = zip(cells.station_of(np.arange(len(cells.slot))), cells.slot, strict=True)
    heads = [None if head < 0 else head for head in queues.head.tolist()]
    return dict(
        zip(keys, zip(cells.delay.tolist(), heads, cells.is_lull, strict=True), strict=True)
    )


def heads_by_reference(road):
    edges, km = road.edges, spillback_km(road)
    onward = [
        list(zip(edges.end[a:b], km[a:b], strict=True))
        for a, b in zip(edges.first, edges.first[1:], strict=False)
    ]
    suspects = set(np.flatnonzero(road.is_suspect))
    return reference.heads(
        road.speeds, road.free_flow, onward, suspects, reach_km=edges.reach_km, step_minutes=5
    )


def replay_by_reference(queues, replay, places, mended, guess):
    """Return the delay on the stretch around `places`, with `mended` of them mended."""
    stretch = replay.stretch_of(places)
    stations, share = stretch.stations.tolist(), replay.capacities.share[stretch.edge]
    onward = {
        station: [(stations[stretch.edge_end[edge]], share[edge]) for edge in range(a, b)]
        for station, a, b in zip(stations, stretch.first_edge, stretch.first_edge[1:], strict=False)
    }
    return reference.replay(
        cells_of(queues),
        queues.road.readings.flow.to_numpy(np.float64).T,
        replay.capacities_with(mended, np.arange(queues.road.n_stations))[:, guess],
        onward,
        dict(zip(stations, replay.lags_of(stretch), strict=True)),
        mended,
        slot_hours=1 / 12,
        memory=np.exp(-5 / tuning.LEAD_MEMORY_MINUTES),
    )
