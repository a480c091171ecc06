"""Checks of the options that name a time, a range of times or a step."""

import re
from datetime import date, timedelta

import numpy as np
import pandas as pd

from nexica.errors import InputError
from nexica.traffic.clock import DAY, to_times
from nexica.traffic.grid import divides_a_day

_ISO_DATE = re.compile(r"\d{4}([-/]?)\d\d?\1\d\d?")


def check_time(name: str, value: object) -> pd.Timestamp | None:
    """Return a local time. Text must have the year first, which leaves no doubt."""
    if value is None:
        return None
    is_clear = _ISO_DATE.match(value) if isinstance(value, str) else True
    try:
        if is_clear and isinstance(value, str | date | np.datetime64):
            time = pd.Timestamp(value)
            if time.tz is None and 1900 <= time.year < 2200:
                return time
    except ValueError:
        pass
    raise InputError(
        f'{name} must be a local date or time such as "2024-01-31" or "2024-01-31 08:00", '
        f"not {value!r}."
    )


def check_range(since: object, until: object) -> tuple[int | None, int | None]:
    """Return the first and last microsecond wanted. A date as `until` means all of that day."""
    first, last = (
        None if time is None else int(to_times(pd.DatetimeIndex([time]))[0])
        for time in (check_time("since", since), check_time("until", until))
    )
    is_day = _ISO_DATE.fullmatch(until) if isinstance(until, str) else type(until) is date
    if last is not None and is_day:
        last += DAY - 1
    if first is not None and last is not None and first > last:
        raise InputError(f"since ({since}) is after until ({until}). Swap them.")
    return first, last


def check_step(name: str, value: object) -> pd.Timedelta | None:
    """Return a length of time that divides a day. A bare number could mean any unit."""
    if value is None:
        return None
    has_unit = re.search("[A-Za-z:]", value) if isinstance(value, str) else True
    try:
        if has_unit and isinstance(value, str | timedelta | np.timedelta64):
            step = pd.Timedelta(value)
            if step >= pd.Timedelta(seconds=1) and divides_a_day(step):
                return step
    except ValueError:
        pass
    raise InputError(
        f'{name} must be a time that divides a day, with its unit, such as "5min", not {value!r}.'
    )
