"""From the user's inputs to two sets of readings of the same stations."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from nexica._utils.doubts import warn
from nexica.discovery.comparison.tuning import RATIO_OF_ANOTHER_UNIT
from nexica.errors import InputError
from nexica.traffic.free_flow import network_free_flow
from nexica.traffic.grid import format_step
from nexica.traffic.gridding.chunk_set import Rules
from nexica.traffic.quality import ASSUMED_UNITS, SIMULATED_NOTE, QualityLog, some_of
from nexica.traffic.readings import Readings, Speeds, as_readings, narrow
from nexica.traffic.stations import fill_stations, match_labels
from nexica.traffic.time_options import check_time

NAMES = ("before", "after")


def load_sides(
    before: Speeds, after: Speeds, split: object, flow: Any, **options: Any
) -> list[Readings]:
    """Return the readings before and after, with incomplete stations still in them."""
    if isinstance(after, str | date):
        raise TypeError(
            f"after must be speeds, not {after!r}. Give a date as split=, and files as read(path)."
        )
    if (after is None) == (split is None):
        raise InputError(
            "Give either the speeds before and the speeds after, or one set of speeds and the "
            "first date after the change as split= (--split)."
        )
    if after is None:
        return _cut(as_readings(before, flow=flow, min_completeness=0, **options), split)
    flows = flow if isinstance(flow, tuple | list) else (flow, flow)
    if len(flows) != len(NAMES):
        raise InputError("flow must be one table for both sides, or a pair: (before, after).")
    sides = [
        as_readings(data, flow=own_flow, min_completeness=0, **options)
        for data, own_flow in zip((before, after), flows, strict=True)
    ]
    _check_alike(*sides)
    is_shared = flow is not None and flows[0] is flows[1]
    if is_shared and not _dates(sides[0]).intersection(_dates(sides[1])).empty:
        raise InputError(
            "Both sides have the same dates, so one table of flow cannot serve both. "
            "Give flow=(flow_before, flow_after)."
        )
    return sides


def with_common_stations(
    sides: list[Readings], min_completeness: float, notes: list[str]
) -> list[Readings]:
    """Return both sides with the stations that both have, under the labels of the first."""
    n_given = len({str(label) for side in sides for label in _all_labels(side)})
    before, after = (narrow(side, None, Rules(min_completeness), None) for side in sides)
    positions = match_labels(before.labels, after.labels)
    if (positions < 0).all():
        raise InputError(
            f"The two sides have no station in common. Before has {some_of(before.speeds, 3)}; "
            f"after has {some_of(after.speeds, 3)}. Give the same stations under the same names, "
            "or lower min_completeness (--min-completeness)."
        )
    before = _keep(before, before.labels[positions >= 0])
    after = _keep(after, after.labels[positions[positions >= 0]])
    labels = before.labels
    if n_left_out := n_given - len(labels):
        notes.append(
            f"Left out for being absent or incomplete on a side: {n_left_out:,} of {n_given:,} "
            "stations. A change there is not seen. A lower min_completeness (--min-completeness) "
            "may keep more."
        )
    if before.has_flow != after.has_flow:
        message = f"Only the readings {NAMES[after.has_flow]} have flow, so it is not used."
        warn(message)
        notes.append(message)
        before, after = before._with(flow=None), after._with(flow=None)
    reasons = {reason for side in sides for reason in side.quality["reason"]}
    if SIMULATED_NOTE in reasons:
        notes.append(f"{SIMULATED_NOTE}.")
    if ASSUMED_UNITS[before.units] in reasons:
        notes.append(f"Nothing states the unit of the speeds, and {before.units} is assumed.")
    tables = [side.stations for side in (before, after) if side.stations is not None]
    stations = fill_stations(tables[0], tables[-1]).assign(station=list(labels)) if tables else None
    flow = after._flow
    after = after._with(
        speeds=after.speeds.set_axis(labels, axis=1),
        flow=flow.set_axis(labels, axis=1) if isinstance(flow, pd.DataFrame) else flow,
        stations=stations,
        completeness=after.completeness.set_axis(labels),
    )
    return [before._with(stations=stations), after]


def _cut(readings: Readings, split: object) -> list[Readings]:
    dates = split if isinstance(split, tuple | list) else (split, split)
    times = [check_time("split", value) for value in dates]
    index = readings.times
    if len(times) != 2 or times[0] is None or times[1] is None or times[0] > times[1]:
        raise InputError("split must be one date, or the two on which the works began and ended.")
    if not (index[1] < times[0] and times[1] < index[-2]):
        raise InputError(
            f"The speeds run from {index[0]} to {index[-1]}, so split (--split) must lie between "
            f"those, and not at {times[0] if times[0] <= index[1] else times[1]}."
        )
    last_before = index[int(index.searchsorted(times[0])) - 1]
    return [readings.select(until=last_before), readings.select(since=times[1])]


def _check_alike(before: Readings, after: Readings) -> None:
    if before.grid.step != after.grid.step:
        raise InputError(
            f"The speeds before come every {format_step(before.grid.step)}, and those after every "
            f"{format_step(after.grid.step)}. Bring both to the coarser step with read's resample= "
            "(--resample)."
        )
    if before.units != after.units:
        raise InputError(
            f"The speeds before are in {before.units}, and those after in {after.units}. Convert "
            "one side or, if their units are the same, name them with units= (--units)."
        )
    positions = match_labels(before.labels, after.labels)
    # A sample of the common stations: the others may be roads of another class.
    own = np.flatnonzero(positions >= 0)[:: len(positions) // 200 + 1]
    old, new = (
        network_free_flow(side.speeds.to_numpy().T[rows])
        for side, rows in ((before, own), (after, positions[own]))
    )
    if old > RATIO_OF_ANOTHER_UNIT * new or new > RATIO_OF_ANOTHER_UNIT * old:
        raise InputError(
            f"Traffic flows freely at about {old:.0f} before and {new:.0f} after, so the two sides "
            f"seem to have different units. Convert both to {before.units}."
        )


def _keep(side: Readings, labels: pd.Index) -> Readings:
    if side.labels.equals(labels):
        return side
    log = QualityLog(side.quality)
    for label in side.labels.difference(labels, sort=False):
        log.add("dropped", "not on both sides", station=label)  # so that roads may pass through it
    return side.select(stations=labels)._with(quality=log.to_frame())


def _all_labels(side: Readings) -> list[object]:
    return [*side.labels, *(() if side.dropped is None else side.dropped["station"])]


def _dates(side: Readings) -> pd.DatetimeIndex:
    has_speed = ~np.isnan(np.fmax.reduce(side.speeds.to_numpy(), axis=1))
    return pd.DatetimeIndex(side.times[has_speed])
