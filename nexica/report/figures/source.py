"""What one source does: whom it slows, and when in the week."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.report.lookup import Lookup


@dataclass(frozen=True)
class Slowed:
    """The other stations in a source's cascades, with the delay at each, worst first."""

    stations: Positions
    delay: NDArray[np.float64]


def slowed_by(lookup: Lookup, source: int) -> Slowed:
    """Sum the delay of a source's cascades by the station at which it fell."""
    rows = lookup.slowdowns_from[source]
    rows = rows[lookup.slowed[rows] != source]
    stations, member = np.unique(lookup.slowed[rows], return_inverse=True)
    delays = lookup.delays[rows]
    delay = np.bincount(member, delays, len(stations)).astype(np.float64)
    worst_first = np.argsort(-delay, kind="stable")
    return Slowed(stations[worst_first], delay[worst_first])


def timing(lookup: Lookup, source: int) -> NDArray[np.intp]:
    """Count a source's cascades by the weekday and hour of their start: (7, 24), Monday first."""
    starts, grid = lookup.cascade_starts[lookup.cascades_from[source]], lookup.grid
    hours = (starts + grid.first_slot_of_week) % grid.period * 24 // grid.slots_per_day
    return np.bincount(hours, minlength=7 * 24).reshape(7, 24)
