"""Faults planted in real or simulated speeds, and how many of them `find_suspects` finds."""

import numpy as np
import pandas as pd

from nexica.traffic.health import find_suspects
from nexica.traffic.network.graph import graph_from_stations
from nexica.traffic.readings import as_readings


def stick(series, times, rng, jitter=0.0, share=1.0):
    """Hold the speed near one of its values, for a `share` of the record."""
    first = rng.integers(round(len(series) * (1 - share)) + 1)
    held = slice(first, first + round(len(series) * share))
    level = rng.choice(series[np.isfinite(series)])
    series[held] += level - series[held] + rng.normal(0, jitter, series[held].size).round(1)


def bias(series, times, rng, factor, share=1.0):
    """Scale the speed, in the last `share` of the record."""
    series[round(len(series) * (1 - share)) :] *= factor


def slow_down(series, times, rng, depth, hours, start_hour=None, ramp_minutes=0):
    """Invent a queue on most days, at about `start_hour` or at any time.

    It forms and clears over `ramp_minutes`; with none, at a stroke.
    """
    free_flow = np.nanquantile(series, 0.85)
    for day in times.normalize().unique():
        if rng.random() < 0.8:
            hour = rng.uniform(0, 24 - hours) if start_hour is None else rng.normal(start_hour, 0.3)
            start = day + pd.Timedelta(hours=hour)
            spell = (times >= start) & (times < start + pd.Timedelta(hours=hours))
            spell &= np.isfinite(series)
            minutes = (times[spell] - start).total_seconds().to_numpy() / 60
            inside = np.minimum(minutes, 60 * hours - minutes)
            weight = np.minimum(inside / ramp_minutes, 1) if ramp_minutes else 1
            slow = depth * free_flow * rng.uniform(0.85, 1.15, spell.sum())
            series[spell] += weight * (slow - series[spell])


FAULTS = {
    "stuck": {
        "at one value": (stick, {}),
        "with jitter of 0.7": (stick, {"jitter": 0.7}),
        "for half the record": (stick, {"jitter": 0.3, "share": 0.5}),
    },
    "biased": {
        "30% low": (bias, {"factor": 0.7}),
        "15% low": (bias, {"factor": 0.85}),
        "20% high": (bias, {"factor": 1.2}),
        "20% low from half way": (bias, {"factor": 0.8, "share": 0.5}),
    },
    "slow alone": {
        "an hour at any time": (slow_down, {"depth": 0.3, "hours": 1}),
        "three hours at any time": (slow_down, {"depth": 0.5, "hours": 3}),
        "two hours at night": (slow_down, {"depth": 0.4, "hours": 2, "start_hour": 2}),
        "three hours at midday": (slow_down, {"depth": 0.4, "hours": 3, "start_hour": 10.5}),
        "three hours at the peak": (slow_down, {"depth": 0.3, "hours": 3, "start_hour": 15.5}),
        "two gradual hours at any time": (
            slow_down,
            {"depth": 0.3, "hours": 2, "ramp_minutes": 20},
        ),
    },
    "misplaced": {"swapped with a far station": (None, {})},
}


def plant(readings, fault, seed, share=0.08):
    """Return readings with a fault at a random `share` of the stations, and their positions."""
    rng, (spoil, options) = np.random.default_rng(seed), fault
    speeds = readings.speeds.to_numpy(copy=True)
    flow = readings.flow.to_numpy(copy=True) if readings.has_flow else None
    order = _apart(graph_of(readings), rng)
    chosen = order[: 2 * max(round(share * order.size / 2), 1)]
    if spoil:
        for station in chosen:
            spoil(speeds[:, station], readings.speeds.index, rng, **options)
    else:
        chosen = _far_pairs(readings.stations, order)[: chosen.size]
        for table in (speeds,) if flow is None else (speeds, flow):
            table[:, chosen] = table[:, chosen.reshape(-1, 2)[:, ::-1].ravel()]
    axes = readings.speeds.index, readings.speeds.columns
    planted = as_readings(
        pd.DataFrame(speeds, *axes),
        flow=None if flow is None else pd.DataFrame(flow, *axes),
        stations=readings.stations,
        min_completeness=0,
        units=readings.units,
    )
    return planted, chosen


def graph_of(readings):
    return graph_from_stations(readings.stations)


def suspects_of(readings):
    return find_suspects(readings, graph_of(readings))


def score(readings, fault, seeds):
    """Return how many faults were planted and found, and sound stations were left and flagged."""
    counts = np.zeros(4, int)
    for seed in seeds:
        planted, chosen = plant(readings, fault, seed)
        is_planted = suspects_of(planted)["station"].isin(chosen)
        n_sound = readings.speeds.shape[1] - chosen.size
        counts += chosen.size, is_planted.sum(), n_sound, (~is_planted).sum()
    return pd.Series(counts, ["planted", "found", "rest", "flagged"])


def _apart(graph, rng):
    """Return stations in random order, no two adjacent: a fault is told by sound neighbours."""
    chosen = []
    for station in rng.permutation(np.union1d(graph.upstream, graph.downstream)):
        if not {graph.previous_station[station], graph.next_station[station]} & {*chosen}:
            chosen.append(station)
    return np.array(chosen)


def _far_pairs(stations, order):
    road = (stations["road"] + stations["direction"]).to_numpy()
    postmile = stations["postmile"].to_numpy()
    a, b = pairs = order[: order.size // 2 * 2].reshape(-1, 2).T
    return pairs.T[(road[a] != road[b]) | (np.abs(postmile[a] - postmile[b]) > 6)].ravel()
