"""Results to draw, all from simulated data."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import nexica

HOSTILE_NAMES = [
    "</script><script>window.injected = 1</script>",
    '<img src="x.png" onerror="window.injected = 1">',
    "<a href='x.html'>a</a><b>",
    "=1+1",
    "$\\frac{$ & &amp; %{x} {{ 7*7 }}",
    "<!-- <script>",
]

_STATION_COLUMNS = ["station", "cause", "effect", "root", "upstream", "downstream"]


@cache
def city():
    return nexica.simulate(n_weeks=4)


@cache
def full():
    """With flow, stations and incidents."""
    return nexica.discover(city().readings, incidents=city().incidents, n_threads=1)


@cache
def bare():
    """From speeds alone."""
    return nexica.discover(city().speeds, n_threads=1)


@cache
def paper_in_kmh():
    """By the paper's method, in km/h, from a Wednesday morning on."""
    speeds = city().speeds.iloc[2 * 288 + 90 :] * 1.609344
    return nexica.discover(speeds, city().stations, method="paper", units="km/h", n_threads=1)


@cache
def quiet():
    """With no slowdown, and so no link."""
    times = pd.date_range("2024-01-01", periods=3 * 7 * 96, freq="15min")
    speeds = np.random.default_rng(0).normal(60, 1, (len(times), 3))
    return nexica.discover(pd.DataFrame(speeds, times, list("abc")), n_threads=1)


@cache
def patchy():
    """With the north of road 21 N and a hole in 48 E dropped, a suspect, and a closure."""
    stations, speeds = city().stations, city().speeds.copy()
    line = stations["road"] + stations["direction"]
    in_north = (line == "21N") & (stations["postmile"] > 35.5)
    in_hole = (line == "48E") & stations["postmile"].between(6, 10)
    speeds.iloc[300:, np.flatnonzero(in_north | in_hole)] = np.nan
    stations = stations.assign(area=np.where(in_north, "North County", "South County"))
    found = nexica.discover(
        speeds, stations, flow=city().readings.flow, incidents=city().incidents, n_threads=1
    )
    top = found.priorities["station"][0]
    other = found.scores.index[found.scores.index != top][0]
    suspects = {"station": [other], "reason": "stuck", "detail": "always 65", "trusted": False}
    start, end = pd.to_datetime(["2024-04-09 22:00", "2024-04-10 04:30"])
    closures = {"station": [top], "start": start, "end": end}
    return replace(found, suspects=pd.DataFrame(suspects), closures=pd.DataFrame(closures))


def with_roads(found, *edges):
    """With only these edges, each (upstream, downstream, km, basis) by position."""
    labels = found.scores.index
    rows = [(labels[start], labels[end], km, basis) for start, end, km, basis in edges]
    return replace(found, roads=pd.DataFrame(rows, columns=found.roads.columns))


def with_stations(found, **columns):
    stations = found.readings.stations.assign(**columns)
    return replace(found, readings=replace(found.readings, stations=stations))


def strips():
    return with_stations(full(), latitude=np.nan, longitude=np.nan)


def hostile():
    """With markup and formulas wherever a user's text can be."""
    found = patchy()
    stations = found.readings.stations
    found = with_stations(
        found,
        name=np.resize(HOSTILE_NAMES, len(stations)),
        road="<i>$" + stations["road"] + "$",
    )
    quality = found.quality.assign(detail=HOSTILE_NAMES[0], reason=HOSTILE_NAMES[1])
    dropped = found.readings.dropped.assign(name=HOSTILE_NAMES[3], area=HOSTILE_NAMES[1])
    return replace(
        found,
        readings=replace(found.readings, quality=quality, dropped=dropped),
        priorities=found.priorities.assign(name=HOSTILE_NAMES[3]),
        suspects=found.suspects.assign(detail=HOSTILE_NAMES[0]),
        incidents=found.incidents.assign(description=HOSTILE_NAMES[1]),
    )


def tiled(n_stations):
    """Copies of the simulated city side by side, as many as reach `n_stations`."""
    found = full()
    readings = found.readings
    n_copies = -(-n_stations // len(readings.stations))
    side = int(np.ceil(np.sqrt(n_copies)))

    def copies(table, change=lambda part, _: part):
        parts = []
        for copy in range(n_copies):
            names = table.columns.intersection(_STATION_COLUMNS)
            names = names.drop("cause") if "start" in table and "cause" in table else names
            renamed = {name: f"{copy}-" + table[name].astype(str) for name in names}
            parts.append(change(table.assign(**renamed), copy))
        return pd.concat(parts, ignore_index=True)

    def move(part, copy):
        return part.assign(
            road=part["road"] + f"-{copy}",
            latitude=part["latitude"] + 0.25 * (copy // side),
            longitude=part["longitude"] + 0.25 * (copy % side),
        )

    def renumber(part, copy):
        sizes = {"cascade": len(found.cascades), "parent": len(found.slowdowns)}
        return part.assign(
            **{
                name: part[name].where(part[name] < 0, part[name] + copy * n)
                for name, n in sizes.items()
            }
        )

    stations = copies(readings.stations, move)
    labels = pd.Index(stations["station"])
    speeds = np.tile(readings.speeds.to_numpy().T, (n_copies, 1)).T
    sources = copies(found.sources).sort_values("delay", ascending=False, ignore_index=True)
    places = copies(found.priorities).sort_values("rank", kind="stable", ignore_index=True)
    unscored = np.broadcast_to(np.float32("nan"), (len(labels), len(labels)))
    return replace(
        found,
        scores=pd.DataFrame(unscored, labels, labels, copy=False),
        links=copies(found.links),
        lags=copies(found.lags),
        slowdowns=copies(found.slowdowns, renumber),
        cascades=copies(found.cascades),
        sources=sources.assign(rank=sources.index + 1, share=sources["share"] / n_copies),
        priorities=places.assign(rank=places.index + 1, share=places["share"] / n_copies),
        total_delay=found.total_delay * n_copies,
        **{
            name: copies(getattr(found, name))
            for name in ("recurring", "queues", "peaks", "roads", "suspects", "closures")
        },
        incident_links=copies(found.incident_links),
        readings=nexica.Readings(
            pd.DataFrame(speeds, readings.speeds.index, labels, copy=False),
            None,
            stations,
            readings.quality,
            pd.Series(np.tile(readings.completeness, n_copies), labels),
            readings.units,
        ),
    )
