"""Measure each day's delay and traffic, on both sides by the same rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexica._utils.types import Doubles, Flags, Positions
from nexica.discovery.comparison.days import Days, has_reported
from nexica.discovery.comparison.sides import NAMES
from nexica.discovery.comparison.tuning import MOST_DEAD_SHARE, WHOLE_STATION_SHARE
from nexica.discovery.queues.heads import find_queues
from nexica.discovery.queues.road import Road
from nexica.errors import InputError
from nexica.traffic.series import station_blocks


@dataclass(frozen=True, eq=False)
class Daily:
    """Amounts by day. NaN marks a day on which a station was out of order.

    Attributes
    ----------
    delay : ndarray of shape (n_days, n_stations + 1)
        In the queues that each station heads, and last in the whole network.
    traffic : ndarray of shape (n_days, n_stations + 1)
        Vehicles past each station, and last past the mean station. NaN with no flow.
    is_used : ndarray of shape (n_stations,)
        The stations that are believed, and in order on enough days of both sides.
    """

    delay: Doubles
    traffic: Doubles
    is_used: Flags


def measure_days(roads: list[Road], days: Days) -> Daily:
    """Total the delay and the traffic of each compared day."""
    sides = [(days.table["period"] == name).to_numpy() for name in NAMES]
    pairs = list(zip(roads, days.day_of_slot, strict=True))
    n_reports, n_counts, vehicles = np.concatenate([_tally(*pair) for pair in pairs], axis=1)
    is_dead = _is_dead(n_counts, vehicles, sides) & (n_reports > 0)
    is_in_order, is_counting = (
        _is_whole(tally * ~is_dead, sides) for tally in (n_reports, n_counts)
    )
    is_used = is_in_order.any(axis=0) & ~roads[0].is_suspect
    is_used &= np.all([is_dead[side].mean(axis=0) <= MOST_DEAD_SHARE for side in sides], axis=0)
    if not is_used.any():
        raise InputError("No station is in order on enough days of both sides. Give other days.")

    by_head, by_station = np.concatenate([_delay(*pair, is_used) for pair in pairs], axis=1)
    # Otherwise a detector that fails would pass for a queue that has gone.
    total = _filled(np.where(is_in_order, by_station, np.nan)[:, is_used], days).sum(axis=1)
    traffic = vehicles * days.hours.sum() / np.where(is_counting, n_counts, np.nan)
    counted = _filled(traffic[:, is_used & is_counting.any(axis=0)], days)
    mean_traffic = counted.mean(axis=1) if counted.size else np.full(len(total), np.nan)
    return Daily(
        np.column_stack([np.where(is_in_order & is_used, by_head, np.nan), total]),
        np.column_stack([traffic, mean_traffic]),
        is_used,
    )


def _tally(road: Road, day_of_slot: Positions) -> Doubles:
    """Return the reports, the counts and the vehicles of one side: (3, its days, n_stations)."""
    slots = np.flatnonzero(day_of_slot >= 0)
    firsts = np.unique(day_of_slot[slots], return_index=True)[1]
    tallies = np.zeros((3, firsts.size, road.n_stations))
    for block in station_blocks(road.speeds):
        layers: list[Flags | Doubles] = [has_reported(road.readings, block)]
        if road.volumes.is_counted:
            flow = np.asarray(road.readings.flow_of(block)).T
            layers += [~np.isnan(flow), np.fmax(flow, 0)]
        for tally, layer in zip(tallies, layers, strict=False):
            tally[:, block] = np.add.reduceat(layer.take(slots, axis=1), firsts, 1, np.float64).T
    return tallies


def _delay(road: Road, day_of_slot: Positions, is_used: Flags) -> Doubles:
    """Return one side's delay by its head, and by where it was lost: (2, its days, n_stations)."""
    queues, rows = find_queues(road), day_of_slot[day_of_slot >= 0]
    cells, shape = queues.cells, (rows[-1] - rows[0] + 1, road.n_stations)
    station, day = np.repeat(np.arange(shape[1]), np.diff(cells.first)), day_of_slot[cells.slot]
    is_wanted = (day >= 0) & is_used[station] & (queues.head >= 0)
    row_start, delay = (day[is_wanted] - rows[0]) * shape[1], cells.delay[is_wanted]
    totals = [
        np.bincount(row_start + column[is_wanted], delay, shape[0] * shape[1])
        for column in (queues.head, station)
    ]
    return np.reshape(totals, (2, *shape)).astype(np.float64)


def _is_dead(n_counts: Doubles, vehicles: Doubles, sides: list[Flags]) -> Flags:
    """Return the days on which a station that counts at other times has no vehicles to go by.

    A missing count is filled from the same side's other days, so it matters only if all are.
    """
    is_dead = (vehicles == 0) & (n_counts > 0)
    for side in sides:
        is_dead[side] |= ~vehicles[side].any(axis=0)
    return np.asarray(is_dead & vehicles.any(axis=0))


def _is_whole(n_readings: Doubles, sides: list[Flags]) -> Flags:
    """Return the days with a station's usual readings: none, unless most of each side's are."""
    usual = np.max([np.median(n_readings[side], axis=0) for side in sides], axis=0)
    is_whole = (n_readings >= WHOLE_STATION_SHARE * usual) & (n_readings > 0)
    is_mostly = np.all([is_whole[side].mean(axis=0) >= 0.5 for side in sides], axis=0)
    return np.asarray(is_whole & is_mostly)


def _filled(values: Doubles, days: Days) -> Doubles:
    """Put a station's mean on like days of the same side, or on all of them, in its gaps."""
    table = pd.DataFrame(values)
    for names in (["period", "kind"], ["period"]):
        means = table.groupby([days.table[name] for name in names]).transform("mean")
        table = pd.DataFrame(np.where(table.isna(), means, table))
    return table.to_numpy(np.float64)
