"""The free-flow speed: how fast traffic runs when nothing holds it up."""

import numpy as np

from nexica._utils.types import Floats
from nexica.traffic.series import Series

# High enough to lie above any daily queue, and low enough to pass over a detector's wild readings.
FREE_FLOW_QUANTILE = 0.85

_SAMPLED_STATIONS, _SAMPLED_SLOTS = 200, 1000


def free_flow_of(speeds: Floats) -> Floats:
    """Return the 85th percentile of each row, (n_rows, 1), or NaN where it has no speed."""
    rows = np.array(speeds, order="C")
    rows.sort(axis=1)
    ranks = (np.isfinite(rows).sum(axis=1) * FREE_FLOW_QUANTILE).astype(np.intp)
    return np.take_along_axis(rows, ranks[:, None], axis=1)


def sample_slots(speeds: Floats) -> Floats:
    """Return about a thousand columns of (n_stations, n_times) speeds, from all times of day."""
    return speeds[:, :: speeds.shape[1] // _SAMPLED_SLOTS | 1]


def network_free_flow(speeds: Series) -> float:
    """Return the free-flow speed of a sample of all stations pooled, or NaN if it has no speed."""
    sample = sample_slots(speeds[:: max(len(speeds) // _SAMPLED_STATIONS, 1)])
    return float(free_flow_of(sample.reshape(1, -1))[0, 0]) if sample.size else np.nan
