"""What befalls the roads, drawn at random: demand, rain and incidents. Day 0 is a Monday."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica.traffic.simulation import network
from nexica.traffic.simulation.transmission import SLOT_MINUTES, SLOTS_PER_DAY, Field

_HOURS = (np.arange(SLOTS_PER_DAY) + 0.5) * SLOT_MINUTES / 60
_RAINY_DAYS = 0.12
_RAIN_SPEED_LOSS, _RAIN_CAPACITY_LOSS, _RAIN_DEMAND_LOSS = 0.16, 0.07, 0.05
_BOTTLENECK_CAPACITY = 0.8
_SCATTERED_INCIDENTS_A_WEEK = 6.0
_LAST_INCIDENT_HOUR = 21  # so that its queue is gone by midnight


class Incident(NamedTuple):
    """A loss of capacity at one place. `capacity` is the share that is left."""

    day: int
    slot: int
    n_slots: int
    place: network.Place
    capacity: float


def draw_rain(rng: np.random.Generator, n_days: int) -> Field:
    """Return how hard it rains on the whole city, from 0 to 1, (n_slots, n_days)."""
    middle, half_length = rng.uniform(6, 19, n_days), rng.uniform(1.5, 5, n_days)
    shower = np.clip(2 * (half_length - np.abs(_HOURS[:, None] - middle)), 0, 1)
    return np.asarray(shower * (rng.random(n_days) < _RAINY_DAYS), np.float32)


def draw_demand(rng: np.random.Generator, rain: Field) -> Field:
    """Return arriving traffic as a share of capacity, (n_slots, n_carriageways, n_days)."""
    n_days = rain.shape[1]
    morning, evening = _bump(7.75, 1.5), _bump(17.25, 1.6)
    daytime = 0.07 + 0.55 / (1 + ((_HOURS - 13) / 7.4) ** 10)
    weekday = np.column_stack(
        [
            daytime + (0.28 * morning + 0.12 * evening)
            if way.peaks_in_morning
            else daytime + (0.14 * morning + 0.25 * evening)
            for way in network.CARRIAGEWAYS
        ]
    )
    weekend = 0.07 + 0.58 * _bump(14, 6)
    usual = np.where(np.arange(n_days) % 7 < 5, weekday[..., None], weekend[:, None, None])
    by_day = rng.normal(1, 0.008, n_days) * (1 - _RAIN_DEMAND_LOSS * rain[:, None])
    return np.asarray(usual * by_day * rng.normal(1, 0.03, usual.shape), np.float32)


def draw_incidents(rng: np.random.Generator, demand: Field, rain: Field) -> list[Incident]:
    """Return incidents in time order: most at the planted places, more in traffic and rain."""
    n_weeks = rain.shape[1] / 7
    places = [
        place
        for place, rate in network.INCIDENTS_A_WEEK.items()
        for _ in range(rng.poisson(rate * n_weeks))
    ]
    places += [
        network.Place(int(rng.integers(network.N_CELLS)), int(rng.integers(demand.shape[1])))
        for _ in range(rng.poisson(_SCATTERED_INCIDENTS_A_WEEK * n_weeks))
    ]
    risk = demand**3 * ((1 + rain) * (_HOURS < _LAST_INCIDENT_HOUR)[:, None])[:, None]
    cumulative = np.cumsum(risk.transpose(1, 2, 0).reshape(demand.shape[1], -1), 1, np.float64)
    incidents = []
    for place in places:
        row = cumulative[place.carriageway]
        day, slot = divmod(int(np.searchsorted(row, rng.random() * row[-1])), SLOTS_PER_DAY)
        minutes = np.clip(rng.lognormal(np.log(25), 0.4), 10, 75)
        n_slots = round(minutes / SLOT_MINUTES)
        incidents.append(Incident(day, slot, n_slots, place, rng.uniform(0.32, 0.58)))
    return sorted(incidents)


def capacity(rain: Field, incidents: list[Incident]) -> Field:
    """Return the share of capacity that is left, (n_slots, n_cells, n_carriageways, n_days)."""
    layout = np.ones((network.N_CELLS, len(network.CARRIAGEWAYS), 1), np.float32)
    for place in network.BOTTLENECKS:
        layout[place] = _BOTTLENECK_CAPACITY
    left = layout * (1 - _RAIN_CAPACITY_LOSS * rain[:, None, None])
    for day, slot, n_slots, place, share in incidents:
        during = left[slot : slot + n_slots, place.cell, place.carriageway, day]
        np.minimum(during, share, out=during)
    return np.asarray(left, np.float32)


def free_speed(rain: Field) -> Field:
    """Return the speed on an empty road as a share of its dry value, (n_slots, n_days)."""
    return np.asarray(1 - _RAIN_SPEED_LOSS * rain, np.float32)


def _bump(hour: float, width: float) -> NDArray[np.float64]:
    return np.asarray(np.exp(-(((_HOURS - hour) / width) ** 2)))
