"""Check what slowdowns are measured against: the median week, or the user's own prediction."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nexica._utils.doubts import warn
from nexica._utils.threads import split
from nexica._utils.types import Floats
from nexica._utils.words import counted
from nexica.core.checks import as_speeds, refuse_infinite
from nexica.errors import InputError
from nexica.traffic.clock import to_times
from nexica.traffic.free_flow import network_free_flow
from nexica.traffic.gridding.chunk_set import ChunkSet, Rules
from nexica.traffic.gridding.foreign import as_frame, is_in_memory
from nexica.traffic.gridding.frames import chunks_from_frame, with_safe_text
from nexica.traffic.overview import Overview
from nexica.traffic.quality import QualityLog, some_of
from nexica.traffic.readings import Readings, series_of
from nexica.traffic.stations import match_labels

_FEWEST_DAYS, _FEWEST_WEEKS, _ENOUGH_WEEKS = 5, 2, 3
# A mile is 1.61 km. No honest prediction is out by even this much when traffic flows freely.
_RATIO_OF_ANOTHER_UNIT = 1.35


def check_weeks(
    readings: Readings, overview: Overview | None = None, *, needs_links: bool = True
) -> None:
    """Refuse a record too short for a median week, and warn of one that is barely long enough.

    Queues need no median week, so without `needs_links` a working week gets only a warning.
    """
    reported = np.flatnonzero((overview or Overview.of(series_of(readings))).n_observed)
    grid = readings.grid
    # Values for each slot of the week that has any, so that a record of weekdays counts in full.
    n_slots = max(int(np.count_nonzero(np.bincount(reported % grid.period))), 1)
    n_weeks = round(reported.size / n_slots, 1)
    n_days = len(np.unique((reported + grid.first_slot_of_week) // grid.slots_per_day))
    if n_weeks < _FEWEST_WEEKS and (needs_links or n_days < _FEWEST_DAYS):
        raise InputError(
            f"The speeds cover fewer than two weeks ({counted(n_days, 'day')} with data), so the "
            f"median week would hide every slowdown. Give three weeks or more"
            f"{'' if needs_links else ' (one is enough for the priorities)'}, or predicted speeds "
            "of your own as baseline= (--baseline)."
        )
    if n_weeks < _FEWEST_WEEKS:
        message = (
            "The speeds cover fewer than two weeks. The priorities stand, but the median week "
            "hides slowdowns, so there will be few links, cascades and sources, or none."
        )
    elif n_weeks < _ENOUGH_WEEKS:
        message = (
            f"The speeds cover only {n_weeks:g} weeks. With fewer than three weeks the median week "
            "hides slowdowns, so links will be missed."
        )
    else:
        return
    warn(f"{message} Add more weeks if you can.")


def as_baseline(baseline: pd.DataFrame | ArrayLike, readings: Readings) -> Floats:
    """Return predicted speeds on the grid of `readings`: a week from its first row, or all rows.

    A table with times is matched by time and station. Other rows are taken in order, and so are
    the columns of an array.
    """
    predicted = _on_grid(baseline, readings)
    expected, seen = (
        network_free_flow(table.T) for table in (predicted, readings.speeds.to_numpy())
    )
    if expected > _RATIO_OF_ANOTHER_UNIT * seen or seen > _RATIO_OF_ANOTHER_UNIT * expected:
        warn(
            f"Traffic flows freely at about {expected:.0f} in the baseline, but at {seen:.0f} in "
            f"the speeds, so {'nearly everything' if expected > seen else 'little'} will count as "
            f"slow. If it is in another unit, convert it to {readings.units}."
        )
    return predicted


def align_to(frame: pd.DataFrame, readings: Readings) -> Floats:
    """Return another table on the grid and the columns of `readings`, in Fortran order."""
    name, speeds = "The baseline", readings.speeds
    chunk_set = ChunkSet(Rules(zero_is_missing=False), chunks_from_frame(name, frame, QualityLog()))
    stations = match_labels(speeds.columns, frame.columns)
    if (stations < 0).any():
        raise InputError(
            f"{name} has no column for station {some_of(speeds.columns[stations < 0])}. "
            "It needs one for every station that is kept."
        )
    columns = pd.Index(chunk_set.times).get_indexer(pd.Index(to_times(readings.grid.index)))
    if (columns < 0).all():
        raise InputError(
            f"{name} has none of the speeds' times, {speeds.index[0]} to {speeds.index[-1]}. "
            "It needs a row for each of them."
        )
    if n_lacking := int(speeds[columns < 0].notna().any(axis=1).sum()):
        message = f"{name} lacks {n_lacking:,} of the speeds' times. Nothing is slow at those."
        warn(message)
    aligned = np.empty(speeds.shape[::-1], np.float32)
    for part in split(stations.size, 2**22 // chunk_set.times.size):
        aligned[part] = chunk_set.strip(stations[part], {"speed"}).layers["speed"][:, columns]
    aligned[:, columns < 0] = np.nan
    return aligned.T


def _on_grid(baseline: pd.DataFrame | ArrayLike, readings: Readings) -> Floats:
    if is_in_memory(baseline) and not isinstance(baseline, np.ndarray):
        baseline = with_safe_text(as_frame(baseline))
    if isinstance(baseline, pd.DataFrame) and not pd.api.types.is_integer_dtype(baseline.index):
        return align_to(baseline, readings)
    (n_times, n_stations), period = readings.speeds.shape, readings.grid.period
    if isinstance(baseline, pd.DataFrame):
        lacking = readings.speeds.columns.difference(baseline.columns, sort=False)
        if len(lacking):
            raise InputError(f"baseline has no column for station {lacking[0]}. Give it one.")
        baseline = baseline[readings.speeds.columns]
    array = as_speeds("baseline", baseline)
    if array.shape not in ((n_times, n_stations), (period, n_stations)):
        raise InputError(
            f"baseline has shape {array.shape}, but on the time grid, without incomplete stations, "
            f"the speeds have {(n_times, n_stations)} and a week has {period:,} rows. Give it as a "
            "DataFrame with times and station labels, so that it can be matched."
        )
    array = np.array(array, np.float32, order="F")
    refuse_infinite("baseline", array)
    return array


def baseline_table(baseline: Floats, readings: Readings) -> pd.DataFrame:
    """Return predicted speeds as a table with the rows and columns of the speeds."""
    speeds = readings.speeds
    if len(baseline) != len(speeds):
        baseline = baseline.T[:, np.arange(len(speeds)) % len(baseline)].T
    return pd.DataFrame(baseline, index=speeds.index, columns=speeds.columns, copy=False)
