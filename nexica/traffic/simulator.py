"""Simulated freeway data, with the truth beside it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from nexica._utils.memory import require_memory
from nexica._utils.options import check_integer
from nexica.traffic.quality import SIMULATED_NOTE, QualityLog
from nexica.traffic.readings import Readings, as_readings, as_table
from nexica.traffic.simulation import conditions, network
from nexica.traffic.simulation.transmission import (
    LANE_CAPACITY,
    SLOT_MINUTES,
    SLOTS_PER_DAY,
    Field,
    transmit,
)

_FIRST_MONDAY = pd.Timestamp("2024-04-01")
_SLOT = pd.Timedelta(minutes=SLOT_MINUTES)
_PEAK_BYTES_A_WEEK = 12_000_000
_OUTAGES_A_WEEK, _MEAN_OUTAGE_SLOTS, _LOST_SAMPLES = 0.5, 30, 0.003


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation:
    """What the detectors of a simulated city recorded, and what was planted there.

    `simulate` makes it. The planted places are the truth against which to judge a result.

    Attributes
    ----------
    speeds, flow : DataFrame of shape (n_times, n_stations)
        Miles per hour, and vehicles per five-minute slot. NaN where a detector was out.
    stations : DataFrame
        One row per station, as `read_stations` returns them. Roads and names are invented.
    incidents : DataFrame
        Every incident, as `read_incidents` returns them.
    sources : DataFrame
        The places where incidents concentrate, most first: station (the first one that a queue
        reaches), name, road, direction, postmile, n_incidents.
    bottlenecks : DataFrame
        The places too narrow for every weekday's peak: station, name, road, direction, postmile.
    links : DataFrame
        The true direct links: cause, and effect, which is the next station upstream.

    Examples
    --------
    >>> import nexica
    >>> city = nexica.simulate(n_weeks=1)
    >>> city.speeds.shape
    (2016, 108)
    >>> len(city.sources), len(city.bottlenecks)
    (4, 2)
    """

    speeds: pd.DataFrame
    flow: pd.DataFrame
    stations: pd.DataFrame
    incidents: pd.DataFrame
    sources: pd.DataFrame
    bottlenecks: pd.DataFrame
    links: pd.DataFrame

    @cached_property
    def readings(self) -> Readings:
        """Speeds, flow and stations, ready for `discover`. One failing detector is left out."""
        readings = as_readings(self.speeds, stations=self.stations, units="mph")
        log = QualityLog()
        log.add("note", SIMULATED_NOTE, len(self.stations))
        log.extend(QualityLog(readings.quality))
        times, kept = readings.speeds.index, readings.speeds.columns
        flow = as_table(np.ascontiguousarray(self.flow[kept].T), times, kept)
        return replace(readings, flow=flow, quality=log.to_frame())

    def __repr__(self) -> str:
        return (
            f"<Simulation: {len(self.stations)} stations, {len(self.speeds) // SLOTS_PER_DAY} "
            f"days, {len(self.incidents):,} incidents, {len(self.sources)} planted sources>"
        )


def simulate(*, n_weeks: int = 8, seed: int = 0) -> Simulation:
    """Simulate three freeways with a cell-transmission model.

    The model cuts each road into short cells and moves vehicles from one to the next, so queues
    form wherever more arrive than a cell can pass.

    There are rush hours, rainy days, two daily bottlenecks, and incidents that concentrate at
    four places. Queues grow upstream, and from one freeway to another at two interchanges.
    The 108 detectors are noisy and have outages, and one fails for good half way.

    Parameters
    ----------
    n_weeks : int, default 8
        The length of the record, which starts on a Monday. `discover` needs three or more.
    seed : int, default 0
        The same seed gives the same data.

    Returns
    -------
    Simulation
        The readings, and the places that were planted.

    Examples
    --------
    The station that starts the most delay elsewhere is one of those planted:

    >>> import nexica
    >>> city = nexica.simulate()
    >>> found = nexica.discover(city.readings)
    >>> found.sources["station"].iloc[0] in set(city.sources["station"])
    True
    """
    n_weeks = check_integer("n_weeks", n_weeks, minimum=1, maximum=5200)
    rng = np.random.default_rng(check_integer("seed", seed, minimum=0, maximum=2**64 - 1))
    require_memory(n_weeks * _PEAK_BYTES_A_WEEK, "The simulation", "Ask for fewer weeks.")

    rain = conditions.draw_rain(rng, 7 * n_weeks)
    demand = conditions.draw_demand(rng, rain)
    incidents = conditions.draw_incidents(rng, demand, rain)
    fields = transmit(demand, conditions.capacity(rain, incidents), conditions.free_speed(rain))
    speeds, flow = _measure(rng, *fields)

    stations = network.station_table()
    times = pd.date_range(_FIRST_MONDAY, periods=speeds.shape[1], freq=_SLOT, name="timestamp")
    labels = pd.Index(stations["station"].tolist())
    sources = _describe(stations, list(network.INCIDENTS_A_WEEK))
    sources["n_incidents"] = [
        sum(incident.place == place for incident in incidents) for place in network.INCIDENTS_A_WEEK
    ]
    return Simulation(
        speeds=as_table(speeds, times, labels),
        flow=as_table(flow, times, labels),
        stations=stations,
        incidents=_incident_log(incidents),
        sources=sources.sort_values(
            "n_incidents", ascending=False, kind="stable", ignore_index=True
        ),
        bottlenecks=_describe(stations, list(network.BOTTLENECKS)),
        links=pd.DataFrame(network.neighbours(), columns=["cause", "effect"]).map(network.label),
    )


def _measure(rng: np.random.Generator, speed: Field, flow: Field) -> tuple[Field, Field]:
    """Return the speeds and flow that the detectors report, (n_stations, n_times)."""
    places = network.station_places()
    speed, flow = (
        np.stack([field[:, cell, way].T.ravel() for cell, way in places]) for field in (speed, flow)
    )
    n_stations, n_times = speed.shape
    lanes = network.lanes()[tuple(np.transpose(places))][:, None]
    # Drivers ease off as a road fills, which the model's two-regime flow leaves out.
    speed *= 1 - 0.12 * (flow / (lanes * LANE_CAPACITY * SLOT_MINUTES / 60)) ** 2
    speed *= rng.normal(1, 0.02, (n_stations, 1))
    speed += (0.8 + 0.015 * speed) * rng.standard_normal(speed.shape, np.float32)
    flow += 0.5 * np.sqrt(flow) * rng.standard_normal(flow.shape, np.float32)
    speed, flow = np.maximum(speed, 3).round(1), np.maximum(flow, 0).round()

    out = rng.random(speed.shape, np.float32) < _LOST_SAMPLES
    for _ in range(rng.poisson(_OUTAGES_A_WEEK * speed.size / (7 * SLOTS_PER_DAY))):
        start = rng.integers(n_times)
        out[rng.integers(n_stations), start : start + rng.geometric(1 / _MEAN_OUTAGE_SLOTS)] = True
    out[places.index(network.FAILING_DETECTOR), n_times // 2 :] = True
    speed[out] = flow[out] = np.nan
    return speed, flow


def _describe(stations: pd.DataFrame, places: list[network.Place]) -> pd.DataFrame:
    rows = stations.set_index("station").loc[[network.label(place) for place in places]]
    return rows[["name", "road", "direction", "postmile"]].reset_index()


def _incident_log(incidents: list[conditions.Incident]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "incident": f"SIM-{number:04d}",
            "start": _FIRST_MONDAY + (incident.day * SLOTS_PER_DAY + incident.slot) * _SLOT,
            "duration_minutes": float(incident.n_slots * SLOT_MINUTES),
            **network.locate(incident.place, 1.0),
            "description": "Collision" if incident.capacity < 0.45 else "Stalled vehicle",
        }
        for number, incident in enumerate(incidents, start=1)
    )
