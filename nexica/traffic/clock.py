"""Timestamps as int64 microseconds of local wall-clock time, and the autumn clock change."""

from datetime import tzinfo
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Times: TypeAlias = NDArray[np.int64]

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

REPEATED_HOUR = "second pass of the hour that repeats when the clocks go back"

# Where clocks go back on a Sunday: month, its first possible day, and the hours that may repeat.
_CLOCKS_GO_BACK = (
    (11, 1, (1,)),  # North America
    (10, 25, (1, 2, 3)),  # Europe, and North America until 2006
    (4, 1, (2,)),  # Australia and New Zealand
)


def to_times(index: pd.DatetimeIndex) -> Times:
    """Return the microseconds of a naive index, or of a zone-aware one in UTC."""
    return index.to_numpy("datetime64[us]").view(np.int64)


def format_time(time: int | np.integer) -> str:
    """Return one time as text, for a message."""
    text = str(np.datetime64(int(time), "us")).replace("T", " ")
    return text.removesuffix(".000000").removesuffix(":00")


def to_wall_clock(utc: Times, zone: str | tzinfo) -> tuple[Times, NDArray[np.bool_]]:
    """Return the local times of UTC instants, and which are a second pass of a repeated hour."""
    local = pd.DatetimeIndex(utc.view("datetime64[us]"), tz="UTC").tz_convert(zone)
    wall = local.tz_localize(None)
    passes = [
        to_times(wall.tz_localize(local.tz, ambiguous=np.full(len(wall), is_summer)))
        for is_summer in (True, False)
    ]
    return to_times(wall), utc > np.minimum(*passes)


def may_repeat(times: Times) -> NDArray[np.bool_]:
    """Return which naive times lie in an hour that some usual clock change repeats."""
    index = pd.DatetimeIndex(times.view("datetime64[us]"))
    repeats = np.zeros(len(times), bool)
    for month, first_day, hours in _CLOCKS_GO_BACK:
        in_week = (index.month == month) & (index.day >= first_day) & (index.day < first_day + 7)
        repeats |= in_week & (index.day_of_week == 6) & np.isin(index.hour, hours)
    return repeats
