"""The evidence for a cascade: speeds over time and along the road, with its onsets."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.report.lookup import Lookup, window

_MAX_ROWS = 24
_MAX_SLOTS = 288
_MARGIN_STATIONS = 2
_MARGIN_MINUTES = 30
_MIN_MARGIN_SLOTS = 3


@dataclass(frozen=True)
class Diagram:
    """A time-space diagram. Points are (slot, row) within it.

    Attributes
    ----------
    start : Timestamp
        The time of slot 0.
    stations : ndarray of shape (n_rows,)
        From the top: the root's main line, downstream first, then members on other roads.
    locations : list of str
        Where each row is: on the root's main line, just its postmile.
    n_along : int
        How many rows lie on the root's main line; 0 if that is unknown.
    n_hidden : int
        How many stations of the cascade did not fit.
    speeds : ndarray of shape (n_rows, n_slots)
    root : ndarray of shape (2,)
        Where and when the cascade began.
    onsets, other_onsets : ndarray of shape (n, 2)
        The cascade's later onsets, and those in view that are no part of it.
    steps : ndarray of shape (n, 2, 2)
        From each onset to one that it caused.
    """

    start: pd.Timestamp
    stations: Positions
    locations: list[str]
    n_along: int
    n_hidden: int
    speeds: NDArray[np.float32]
    root: Positions
    onsets: Positions
    other_onsets: Positions
    steps: Positions


def diagram(lookup: Lookup, cascade: int) -> Diagram:
    """Frame the cascade in this row of the cascades table."""
    members = lookup.slowdowns_in[cascade]
    members = members[np.argsort(lookup.onsets[members], kind="stable")]
    reached = list(dict.fromkeys([int(lookup.roots[cascade]), *lookup.slowed[members].tolist()]))
    stations, n_along = _rows(lookup, reached)

    step = lookup.grid.step_minutes
    margin = max(math.ceil(_MARGIN_MINUTES / step), _MIN_MARGIN_SLOTS)
    length = math.ceil(lookup.cascade_minutes[cascade] / step)
    margin = min(margin, _MAX_SLOTS // 4)
    first = int(lookup.cascade_starts[cascade]) - margin
    n_slots = min(length + 2 * margin, _MAX_SLOTS)
    speeds = np.stack([window(lookup.speeds[station], first, n_slots) for station in stations])

    in_view = {}
    for row, station in enumerate(stations.tolist()):
        here = lookup.slowdowns_at[station]
        slots = lookup.onsets[here] - first
        inside = (slots >= 0) & (slots < n_slots)
        for slowdown, slot in zip(here[inside].tolist(), slots[inside].tolist(), strict=True):
            in_view[slowdown] = (slot, row)
    # The root may be the head of a daily queue, which has no slowdown of its own.
    root = margin, int(np.flatnonzero(stations == reached[0])[0])
    later = [one for one in members.tolist() if in_view.get(one, root) != root]
    others = in_view.keys() - set(members.tolist())
    parents, points = lookup.parents, in_view | {-1: root}
    steps = [(points[parents[one]], points[one]) for one in later if parents[one] in points]
    return Diagram(
        start=lookup.time(first),
        stations=stations,
        locations=[
            (lookup.postmiles if row < n_along else lookup.locations)[station]
            for row, station in enumerate(stations)
        ],
        n_along=n_along,
        n_hidden=len(set(reached) - set(stations.tolist())),
        speeds=speeds,
        root=np.array(root, np.intp),
        onsets=np.array([in_view[one] for one in later], np.intp).reshape(-1, 2),
        other_onsets=np.array([in_view[one] for one in sorted(others)], np.intp).reshape(-1, 2),
        steps=np.array(steps, np.intp).reshape(-1, 2, 2),
    )


def _rows(lookup: Lookup, reached: list[int]) -> tuple[Positions, int]:
    """Choose and order the rows, given the cascade's stations in the order that it reached them."""
    if reached[0] not in lookup.chain_of:
        return np.array(reached[:_MAX_ROWS], np.intp), 0
    way = lookup.chain_of[reached[0]].stations
    place_of = {station: place for place, station in enumerate(way.tolist())}
    off_road = [station for station in reached if station not in place_of]
    on_road = [place_of[station] for station in reached if station in place_of]
    span = range(
        max(min(on_road) - _MARGIN_STATIONS, 0), min(max(on_road) + _MARGIN_STATIONS + 1, len(way))
    )
    n_along = min(len(span), _MAX_ROWS - min(len(off_road), _MAX_ROWS // 4))
    nearest = sorted(span, key=lambda place: abs(place - on_road[0]))[:n_along]
    along = way[sorted(nearest, reverse=True)].tolist()
    return np.array(along + off_road[: _MAX_ROWS - n_along], np.intp), n_along
