"""Speeds from UXsim, a traffic simulator by Toru Seo, with drops in capacity at known places.

Roads 1 and 2 merge into the rest of road 1, and road 3 stands apart and narrows. Each day has three
simulated hours with a peak in demand; the rest of the day is missing.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from nexica.traffic.readings import Readings, as_readings
from scenarios.uxsim_world import (
    DETECTOR_METRES,
    FREE_SPEED,
    METRES_A_MILE,
    SLOT_SECONDS,
    SLOTS_A_DAY,
    measure_link,
    new_world,
)

WARM_UP_SLOTS = 3

# Road, first station, stations, lanes, and vehicles a second that enter it at the peak.
STRETCHES = [("1", 0, 10, 1, 0.6), ("2", 0, 8, 1, 0.6), ("1", 10, 10, 2, 0), ("3", 0, 14, 1, 0.62)]
# Each drop lies between the named station and the next one downstream.
DROPS_A_DAY = {"1-17": 0.3, "1-07": 0.35, "2-05": 0.35, "3-06": 0.3}
SCATTERED_DROPS_A_DAY = 0.4
DAILY_BOTTLENECK, BOTTLENECK_CAPACITY = "3-11", 0.56
PLANTED = [*DROPS_A_DAY, DAILY_BOTTLENECK]


@dataclass
class City:
    readings: Readings
    drops: pd.DataFrame  # station, start
    next_downstream: dict[str, str]

    def route_from(self, station):
        while station:
            yield station
            station = self.next_downstream.get(station)

    def is_within_one(self, station, places):
        ahead = self.next_downstream.get
        return any(
            place in (station, ahead(station)) or ahead(place) == station for place in places
        )


def simulate_city(seed, n_days=42):
    rng = np.random.default_rng(seed)
    stretches = [
        [f"{road}-{first + k:02d}" for k in range(n)] for road, first, n, _, _ in STRETCHES
    ]
    labels = [label for stretch in stretches for label in stretch]
    next_downstream = {a: b for stretch in stretches for a, b in pairwise(stretch)}
    next_downstream |= {"1-09": "1-10", "2-07": "1-10"}
    spacing = {label: int(rng.choice([450, 750, 1050])) for label in labels}

    times = pd.date_range("2024-04-01", periods=n_days * 288, freq="5min")
    speeds, flow = np.full((2, len(times), len(labels)), np.nan, np.float32)
    log = []
    for day in range(n_days):
        places = [place for place, rate in DROPS_A_DAY.items() if rng.random() < rate]
        places += [str(rng.choice(labels))] * (rng.random() < SCATTERED_DROPS_A_DAY)
        drops = [
            (place, int(rng.integers(1200, 7800)), int(rng.integers(900, 2100)))
            for place in dict.fromkeys(places)
        ]
        first = day * 288 + 72
        rows = slice(first + WARM_UP_SLOTS, first + SLOTS_A_DAY)
        measured = _run_day(rng, stretches, next_downstream, spacing, drops)
        speeds[rows], flow[rows] = measured[:, WARM_UP_SLOTS:]
        log += [(place, times[first] + pd.Timedelta(seconds=at)) for place, at, _ in drops]

    speeds = np.maximum(speeds + rng.normal(0, 2, speeds.shape), 2).round(1)
    speeds[rng.random(speeds.shape) < 0.01] = np.nan
    stations = pd.DataFrame({"station": labels, "road": [label[0] for label in labels]})
    stations = stations.sort_values("station").assign(direction="N")
    gaps = stations["station"].map(spacing) / METRES_A_MILE
    stations["postmile"] = gaps.groupby(stations["road"]).cumsum() - gaps
    readings = as_readings(pd.DataFrame(speeds, times, labels), stations=stations)
    readings = replace(readings, flow=pd.DataFrame(flow, times, labels))
    return City(readings, pd.DataFrame(log, columns=["station", "start"]), next_downstream)


def _run_day(rng, stretches, next_downstream, spacing, drops):
    """Return miles an hour and vehicles, each by slot and station."""
    world = new_world(int(rng.integers(2**31)))
    for label in spacing:
        for part in ("in", "out", "drop"):
            world.addNode(f"{label} {part}", 0, 0)
    detectors, approaches, lanes_at = [], {}, {}
    for stretch, (_, _, _, lanes, _) in zip(stretches, STRETCHES, strict=True):
        for label in stretch:
            half = (spacing[label] - DETECTOR_METRES) / 2
            road = {"free_flow_speed": FREE_SPEED, "number_of_lanes": lanes}
            ends = f"{label} in", f"{label} out", f"{label} drop"
            detectors.append(world.addLink(label, *ends[:2], DETECTOR_METRES, **road))
            approaches[label] = world.addLink(f"{label} a", *ends[1:], half, **road)
            lanes_at[label] = lanes
            if label in next_downstream:
                world.addLink(f"{label} b", ends[2], f"{next_downstream[label]} in", half, **road)
    approaches[DAILY_BOTTLENECK].capacity_out = BOTTLENECK_CAPACITY

    for stretch, (road, _, _, _, peak) in zip(stretches, STRETCHES, strict=True):
        level, last = peak * rng.normal(1, 0.04), "3-13" if road == "3" else "1-19"
        for at in range(0, SLOTS_A_DAY * SLOT_SECONDS, 900) if peak else ():
            shape = 0.7 + 0.3 * np.exp(-(((at - 4500) / 3000) ** 2))
            demand = level * shape * rng.normal(1, 0.04)
            world.adddemand(f"{stretch[0]} in", f"{last} drop", at, at + 900, demand)

    usual = {place: approaches[place].capacity_out for place, _, _ in drops}
    changes = [(at, place, lanes_at[place] * rng.uniform(0.15, 0.35)) for place, at, _ in drops]
    changes += [(at + seconds, place, usual[place]) for place, at, seconds in drops]
    now = 0
    for at, place, capacity in sorted(changes):
        if at // 30 * 30 > now:
            now = at // 30 * 30
            world.exec_simulation(until_t=now)
        approaches[place].capacity_out = capacity
    world.exec_simulation(until_t=SLOTS_A_DAY * SLOT_SECONDS)
    return np.stack([measure_link(detector) for detector in detectors], axis=-1)


def judge(city, found):
    """Score the result, and the same questions answered by the amount of congestion alone.

    A drop's cascades are those that begin in the 90 minutes after it and slow a station upstream of
    it. A root is right if it lies within one station of the drop. The daily bottleneck counts only
    in the ranking.
    """
    slowdowns = found.slowdowns[found.slowdowns["cascade"] >= 0]
    delays = slowdowns.groupby(["cascade", "station"])["delay"].sum()
    is_right, is_right_by_congestion = [], []
    for number, cascade in found.cascades.iterrows():
        minutes = (cascade["start"] - city.drops["start"]) / pd.Timedelta(minutes=1)
        onward = {place for station in delays[number].index for place in city.route_from(station)}
        drops = onward & set(city.drops["station"][minutes.between(-5, 90)])
        if drops:
            is_right.append(city.is_within_one(cascade["root"], drops))
            is_right_by_congestion.append(city.is_within_one(delays[number].idxmax(), drops))

    def n_leading(ranking):
        return sum(city.is_within_one(place, ranking[: len(PLANTED)]) for place in PLANTED)

    by_congestion = found.slowdowns.groupby("station")["delay"].sum().sort_values(ascending=False)
    return {
        "n_cascades": len(is_right),
        "rooted": np.mean(is_right),
        "leading": n_leading(list(found.sources["station"])),
        "rooted_by_congestion": np.mean(is_right_by_congestion),
        "leading_by_congestion": n_leading(list(by_congestion.index)),
    }
