"""Roads in UXsim, driven again with each bad place mended.

The seed draws the layout: a main road with ramps, and a second road that merges into it. Two
places are too narrow for the peak, and two have incidents. The truth is the fall in the travel time
of all trips, with any wait on a ramp. Three hours of each day are simulated.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.savings import Record
from scenarios.uxsim_world import (
    DETECTOR_METRES,
    FREE_SPEED,
    METRES_A_MILE,
    SLOT_SECONDS,
    SLOTS_A_DAY,
    STEP_SECONDS,
    measure_link,
    new_world,
)


@dataclass
class Layout:
    following: dict  # each station's next
    metres: dict
    entering: dict  # vehicles a second at the peak
    leaving: dict  # shares
    capacity: dict  # of the narrow places
    hot: list

    def route_from(self, station):
        while station:
            yield station
            station = self.following.get(station)

    def trips(self):
        for origin, rate in self.entering.items():
            for station in self.route_from(origin):
                if share := self.leaving.get(station, 0 if station in self.following else 1):
                    yield origin, station, rate * share
                    rate *= 1 - share


def draw_layout(rng):
    main = [f"A{k:02}" for k in range(rng.integers(16, 21))]
    side = [f"B{k:02}" for k in range(5)]
    following = dict(
        zip(main + side, [*main[1:], None, *side[1:], main[rng.integers(4, 8)]], strict=True)
    )
    del following[main[-1]]
    metres = {station: int(rng.choice([450, 750, 1050])) for station in main + side}
    entering = {"A00": 0.7, "B00": 0.45, main[rng.integers(9, 12)]: 0.15}
    leaving = {main[2]: 0.1, main[rng.integers(12, 14)]: rng.uniform(0.05, 0.2)}
    layout = Layout(following, metres, entering, leaving, {}, ["A03", main[rng.integers(11, 13)]])
    for place in main[rng.integers(8, 10)], main[-2]:
        layout.capacity[place] = peak_flow(layout, place) * rng.uniform(0.85, 0.95)
    return layout


def peak_flow(layout, place):
    return sum(
        rate
        for origin, end, rate in layout.trips()
        if place in layout.route_from(origin) and end in layout.route_from(place)
    )


def simulate_record(seed, n_days=10):
    rng = np.random.default_rng(seed)
    layout = draw_layout(rng)
    labels, saved, days = (
        list(layout.metres),
        dict.fromkeys([*layout.capacity, *layout.hot], 0.0),
        [],
    )
    for day in pd.bdate_range("2024-04-01", periods=n_days) + pd.Timedelta(hours=6):
        level, day_seed = rng.normal(1, 0.04), int(rng.integers(2**31))
        incidents = {
            place: (rng.integers(40, 200) * 30, rng.integers(30, 60) * 30, rng.uniform(0.4, 0.7))
            for place in layout.hot
            if rng.random() < 0.5
        }
        measured, hours = run_day(layout, level, day_seed, incidents, None)
        times = pd.date_range(day, periods=SLOTS_A_DAY, freq="5min")
        days.append([pd.DataFrame(layer, times, labels) for layer in measured])
        for place in [*layout.capacity, *incidents]:
            saved[place] += hours - run_day(layout, level, day_seed, incidents, place)[1]
    stations = pd.DataFrame({"station": labels, "road": [name[0] for name in labels]})
    stations = stations.assign(
        direction="N", length=pd.Series(layout.metres).to_numpy() / METRES_A_MILE
    )
    stations["postmile"] = stations.groupby("road")["length"].cumsum() - stations["length"] / 2
    return Record(*map(pd.concat, zip(*days, strict=True)), stations, pd.Series(saved))


def run_day(layout, level, seed, incidents, mended):
    """Return miles an hour and vehicles by slot and station, and the hours of all trips."""
    world, detectors, exits = new_world(seed, 2 * SLOTS_A_DAY), [], {}
    for name in layout.metres:
        for part in ("in", "at", "past", "out", "on", "off"):
            world.addNode(f"{name} {part}", 0, 0)
    road = {"free_flow_speed": FREE_SPEED, "number_of_lanes": 2}
    for name, metres in layout.metres.items():
        half, end = (metres - DETECTOR_METRES) / 2, layout.following.get(name)
        world.addLink(f"{name} a", f"{name} in", f"{name} at", half, **road)
        detectors.append(world.addLink(name, f"{name} at", f"{name} past", DETECTOR_METRES, **road))
        onward = f"{end} in" if end and name not in layout.leaving else f"{name} out"
        exits[name] = world.addLink(f"{name} b", f"{name} past", onward, half, **road)
        if onward == f"{name} out":
            world.addLink(f"{name} c", onward, f"{name} off", DETECTOR_METRES, **road)
            if end:
                world.addLink(f"{name} d", onward, f"{end} in", DETECTOR_METRES, **road)
        if name in layout.entering:
            world.addLink(f"{name} e", f"{name} on", f"{name} in", DETECTOR_METRES, **road)
        if name in layout.capacity and name != mended:
            exits[name].capacity_out = layout.capacity[name]
    for origin, end, rate in layout.trips():
        destination = f"{end} off"
        for at in range(0, (SLOTS_A_DAY - 6) * SLOT_SECONDS, 900):
            shape = 0.6 + 0.4 * np.exp(-(((at - 3600) / 2400) ** 2))
            world.adddemand(f"{origin} on", destination, at, at + 900, rate * level * shape)

    changes = []
    for place, (at, seconds, share) in incidents.items():
        if place != mended:
            usual, blocked = exits[place].capacity_out, share * peak_flow(layout, place)
            changes += [(at, place, blocked), (at + seconds, place, usual)]
    now = 0
    for at, place, capacity in sorted(changes):
        if at > now:
            world.exec_simulation(until_t=(now := at))
        exits[place].capacity_out = capacity
    world.exec_simulation(until_t=2 * SLOTS_A_DAY * SLOT_SECONDS)
    # A vehicle of UXsim is a platoon of as many cars as a step has seconds.
    steps = sum(each.arrival_time - each.departure_time for each in world.VEHICLES.values())
    measured = np.stack([measure_link(detector) for detector in detectors], axis=-1)
    return measured, steps * STEP_SECONDS**2 / 3600
