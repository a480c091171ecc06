"""What one source does: whom it slows, and when in the week."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nexica.report.lookup import Lookup, Positions


@dataclass(frozen=True)
class Slowed:
    """The other stations in a source's cascades, with the delay at each, worst first."""

    stations: Positions
    delay: NDArray[np.float64]


def slowed_by(lookup: Lookup, source: int) -> Slowed:
    """Sum the delay of a source's cascades by the station at which it fell."""
    groups = [lookup.slowdowns_in[cascade] for cascade in lookup.cascades_from[source]]
    rows = np.concatenate([np.empty(0, np.intp), *groups])
    rows = rows[lookup.slowed[rows] != source]
    stations, member = np.unique(lookup.slowed[rows], return_inverse=True)
    delays = lookup.found.slowdowns["delay"].to_numpy()[rows]
    delay = np.bincount(member, delays, len(stations)).astype(np.float64)
    worst_first = np.argsort(-delay, kind="stable")
    return Slowed(stations[worst_first], delay[worst_first])


def timing(lookup: Lookup, source: int) -> NDArray[np.intp]:
    """Count a source's cascades by the weekday and hour of their start: (7, 24), Monday first."""
    starts = lookup.found.cascades["start"].iloc[lookup.cascades_from[source]]
    hours = starts.dt.dayofweek.to_numpy(np.intp) * 24 + starts.dt.hour.to_numpy(np.intp)
    return np.bincount(hours, minlength=7 * 24).reshape(7, 24)
