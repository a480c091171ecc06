"""How much of the data is there, day by day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica.report.lookup import Lookup


@dataclass(frozen=True)
class Coverage:
    """The share of speeds that were observed on each day from `start`, over the kept stations."""

    start: pd.Timestamp
    shares: NDArray[np.float64]


def coverage(lookup: Lookup) -> Coverage:
    """Count the observed speeds, a station at a time so that no large mask is made."""
    n_times, n_stations = lookup.speeds.shape
    n_missing = np.zeros(n_times, np.int32)
    for speeds in lookup.speeds.T:
        n_missing += np.isnan(speeds)
    per_day = lookup.grid.slots_per_day
    days = (np.arange(n_times) + lookup.grid.first_slot_of_week % per_day) // per_day
    shares = 1 - np.bincount(days, n_missing) / (np.bincount(days) * n_stations)
    return Coverage(lookup.grid.start.normalize(), shares)
