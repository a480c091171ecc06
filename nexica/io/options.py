"""The options of `read`, checked before any file is opened."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from zoneinfo import ZoneInfo

import pandas as pd

from nexica._utils.options import check_choice
from nexica.errors import InputError
from nexica.traffic.roads import is_same_road
from nexica.traffic.stations import as_direction, as_text

LANE_TYPES = ("ML", "HV", "OR", "FR", "FF", "CD", "CH")
SPEED_ROLES = ("time", "date", "station", "speed", "travel_time", "length", "flow", "observed")
CONFLICT_CHOICES = ("error", "first", "last")

_LANE_NAMES = {
    **dict.fromkeys(("MAINLINE", "MAIN", "GP", "GENERALPURPOSE"), "ML"),
    **{"HOV": "HV", "ONRAMP": "OR", "OFFRAMP": "FR", "FWYFWY": "FF", "COLLDIST": "CD"},
}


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
    units: str | None = None
    threads_a_file: int = 1

    @property
    def step_length(self) -> int | None:
        """The `step` in microseconds."""
        return None if self.step is None else self.step // pd.Timedelta(microseconds=1)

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
