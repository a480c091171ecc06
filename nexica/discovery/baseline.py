"""Check what slowdowns are measured against: the median week, or the user's own prediction."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nexica.core.checks import as_speeds, refuse_infinite
from nexica.errors import DataWarning, InputError
from nexica.traffic.readings import Readings, align_to

_FEWEST_WEEKS, _ENOUGH_WEEKS = 2, 3


def check_weeks(readings: Readings) -> None:
    """Refuse a record too short for a median week, and warn of one that is barely long enough."""
    reported = np.flatnonzero(~np.isnan(np.fmax.reduce(readings.speeds.to_numpy(), axis=1)))
    # Values for each slot of the week that has any, so that a record of weekdays counts in full.
    n_slots = max(np.unique(reported % readings.grid.period).size, 1)
    n_weeks = round(reported.size / n_slots, 1)
    if n_weeks < _FEWEST_WEEKS:
        hours = reported.size * readings.grid.step_minutes / 60
        raise InputError(
            f"The speeds cover fewer than two weeks ({hours:,.0f} hours have data), so the median "
            "week would hide every slowdown. Give three weeks or more, or predicted speeds of your "
            "own as baseline= (--baseline)."
        )
    if n_weeks < _ENOUGH_WEEKS:
        warnings.warn(
            f"The speeds cover only {n_weeks:g} weeks. With fewer than three weeks the median week "
            "hides slowdowns, so links will be missed. Add more weeks if you can.",
            DataWarning,
            stacklevel=3,
        )


def as_baseline(baseline: pd.DataFrame | ArrayLike, readings: Readings) -> NDArray[np.float32]:
    """Return predicted speeds on the grid of `readings`: a week from its first row, or all rows.

    A table with times is matched by time and station. Other rows are taken in order, and so are
    the columns of an array.
    """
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
    array = np.asfortranarray(array, np.float32)
    refuse_infinite("baseline", array)
    return array


def baseline_table(baseline: NDArray[np.float32], readings: Readings) -> pd.DataFrame:
    """Return predicted speeds as a table with the rows and columns of the speeds."""
    speeds = readings.speeds
    if len(baseline) != len(speeds):
        baseline = baseline.T[:, np.arange(len(speeds)) % len(baseline)].T
    return pd.DataFrame(baseline, index=speeds.index, columns=speeds.columns)
