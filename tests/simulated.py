"""Simulated data and a result from it, made once a process. Tests must not change them."""

from dataclasses import replace
from functools import cache

import nexica
from nexica.traffic.readings import as_readings


@cache
def city():
    return nexica.simulate(n_weeks=4)


@cache
def corridor():
    """The readings of eight stations, with flow. The seventh is a planted source."""
    speeds = city().speeds.iloc[:, 5:13]
    readings = as_readings(speeds, stations=city().stations)
    return replace(readings, flow=city().flow.reindex_like(readings.speeds))


@cache
def found():
    return nexica.discover(corridor(), incidents=city().incidents)
