"""The options of `read`, checked before any file is opened."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from nexica._utils.options import check_choice
from nexica.errors import InputError
from nexica.traffic.clock import DAY, to_times
from nexica.traffic.grid import divides_a_day
from nexica.traffic.roads import is_same_road
from nexica.traffic.stations import as_direction, as_text

# Above this, in mph or in km/h, a value is a code for an error or some other quantity.
MAX_SPEED = 200

LANE_TYPES = ("ML", "HV", "OR", "FR", "FF", "CD", "CH")
SPEED_ROLES = ("time", "date", "station", "speed", "flow", "observed")
CONFLICT_CHOICES = ("error", "first", "last")

_LANE_NAMES = {
    **dict.fromkeys(("MAINLINE", "MAIN", "GP", "GENERALPURPOSE"), "ML"),
    **{"HOV": "HV", "ONRAMP": "OR", "OFFRAMP": "FR", "FWYFWY": "FF", "COLLDIST": "CD"},
}
_ISO_DATE = re.compile(r"\d{4}([-/]?)\d\d?\1\d\d?")


@dataclass(frozen=True)
class Options:
    """The options that bear on one file. `since` and `until` are microseconds, both included."""

    lane_types: frozenset[str] | None = None
    roads: frozenset[str] | None = None
    directions: frozenset[str] | None = None
    since: int | None = None
    until: int | None = None
    timezone: tzinfo | None = None
    day_first: bool | None = None
    columns: Mapping[str, Hashable] = field(default_factory=dict)
    start: pd.Timestamp | None = None
    step: pd.Timedelta | None = None
    channel: int | None = None
    min_observed: float = 0.01
    skip_bad_files: bool = False

    def reason_to_leave_out(
        self, lane_type: str | None, road: str | None, direction: str | None
    ) -> str | None:
        """Return why a station is not wanted, or None. What is not known counts for nothing."""
        if lane_type and lane_type not in (self.lane_types or {"ML"}):
            return f"lane type {lane_type} is not chosen"
        if road and self.roads and not any(is_same_road(road, one) for one in self.roads):
            return "road is not chosen"
        if direction and self.directions and direction not in self.directions:
            return "direction is not chosen"
        return None


def as_lane_type(text: object) -> str | None:
    """Return the PeMS code of a lane type, such as ML for "mainline"; else None."""
    code = re.sub(r"[\W_]", "", str(text)).upper()
    code = _LANE_NAMES.get(code, code)
    return code if code in LANE_TYPES else None


def check_lane_types(value: object) -> frozenset[str] | None:
    """Return the codes of one lane type or several."""
    return _set_of("lane_type", value, as_lane_type, f"one of {', '.join(LANE_TYPES)}")


def check_roads(value: object) -> frozenset[str] | None:
    """Return the names of one road or several."""
    return _set_of("road", value, as_text, "a number or a name")


def check_directions(value: object) -> frozenset[str] | None:
    """Return the letters of one direction or several."""
    return _set_of("direction", value, as_direction, "N, S, E or W")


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


def check_timezone(value: object) -> tzinfo | None:
    """Return the zone of a name in the time zone database."""
    if value is None or isinstance(value, tzinfo):
        return value
    try:
        return ZoneInfo(str(value))
    except (KeyError, ValueError, OSError):
        raise InputError(
            f'There is no time zone {value!r}. Give a name such as "America/Los_Angeles".'
        ) from None


def check_columns(value: object, roles: Iterable[str]) -> dict[str, Hashable]:
    """Return a map from some of `roles` to the headings of their columns."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise TypeError(f'columns must be a dict such as {{"station": "id"}}, not {value!r}.')
    choices = tuple(roles)
    return {check_choice("A key of columns", key, choices): name for key, name in value.items()}


def _set_of(
    name: str, value: object, spell: Callable[[object], str | None], expected: str
) -> frozenset[str] | None:
    if value is None:
        return None
    items = value.split(",") if isinstance(value, str) else value
    spelt = [spell(item) for item in (items if isinstance(items, Iterable) else [items])]
    if not spelt or None in spelt:
        raise InputError(f"{name} must be {expected}, or a list of them, not {value!r}.")
    return frozenset(filter(None, spelt))
