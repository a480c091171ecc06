"""The regular grid of local wall-clock times that every table lies on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexica.errors import InputError

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class TimeGrid:
    """`n_times` slots of length `step` from `start`, which is naive. The step divides a day."""

    start: pd.Timestamp
    step: pd.Timedelta
    n_times: int

    def __post_init__(self) -> None:
        if not divides_a_day(self.step):
            raise InputError(
                f"The time step is {format_step(self.step)}, which does not divide a day. "
                "Resample the speeds to a step that does, such as 5 minutes."
            )

    @classmethod
    def from_index(cls, index: pd.Index) -> "TimeGrid":
        """Return the grid of an index that is already naive, sorted and evenly spaced."""
        if not isinstance(index, pd.DatetimeIndex) or index.tz is not None or len(index) < 2:
            raise InputError("A time grid needs a naive DatetimeIndex of at least two times.")
        steps = np.diff(index.to_numpy())
        if (steps != steps[0]).any():
            raise InputError("The times are not evenly spaced. Pass the table through read().")
        return cls(index[0], index[1] - index[0], len(index))

    @property
    def index(self) -> pd.DatetimeIndex:
        """The start of each slot."""
        offsets = np.arange(self.n_times) * self.step.as_unit("ns").to_timedelta64()
        return pd.DatetimeIndex(self.start.to_datetime64() + offsets, name="timestamp")

    @property
    def slots_per_day(self) -> int:
        """The number of slots in a day."""
        return _DAY // self.step

    @property
    def period(self) -> int:
        """The number of slots in a week."""
        return 7 * self.slots_per_day

    @property
    def step_minutes(self) -> float:
        """The length of a slot in minutes."""
        return self.step.total_seconds() / 60

    @property
    def first_slot_of_week(self) -> int:
        """The number of whole slots from Monday 00:00 to row 0."""
        since_midnight = self.start - self.start.normalize()
        return self.start.day_of_week * self.slots_per_day + since_midnight // self.step


def divides_a_day(step: pd.Timedelta) -> bool:
    """Return whether a whole number of steps makes a day."""
    return step > pd.Timedelta(0) and _DAY % step == pd.Timedelta(0)


def format_step(step: pd.Timedelta) -> str:
    """Return a step in words, such as "5 minutes"."""
    seconds = step.total_seconds()
    units = (("day", 86_400), ("hour", 3_600), ("minute", 60))
    unit, size = next((unit for unit in units if seconds % unit[1] == 0), ("second", 1))
    return f"{seconds / size:g} {unit}{'' if seconds == size else 's'}"
