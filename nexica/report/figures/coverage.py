"""How much of the data is there, day by day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica.report.lookup import Lookup
from nexica.traffic.overview import Overview


@dataclass(frozen=True)
class Coverage:
    """What was observed, over the kept stations.

    Attributes
    ----------
    start : Timestamp
    shares : ndarray of shape (n_days,)
        The share of speeds that are present on each day from `start`.
    minutes : tuple of float
        The times of day, in minutes, before and after which there is never a speed.
    """

    start: pd.Timestamp
    shares: NDArray[np.float64]
    minutes: tuple[float, float]

    @property
    def n_days(self) -> int:
        """How many days have any speed."""
        return int(np.count_nonzero(self.shares))


def coverage(lookup: Lookup) -> Coverage:
    """Count the observed speeds."""
    n_stations, n_times = lookup.speeds.shape
    n_missing = n_stations - Overview.of(lookup.speeds).n_observed
    per_day = lookup.grid.slots_per_day
    days, slots = np.divmod(np.arange(n_times) + lookup.grid.first_slot_of_week % per_day, per_day)
    shares = 1 - np.bincount(days, n_missing) / (np.bincount(days) * n_stations)
    seen, step = slots[n_missing < n_stations], lookup.grid.step_minutes
    minutes = seen.min(initial=per_day) * step, (seen.max(initial=0) + 1) * step
    return Coverage(lookup.date(0), shares, minutes)
