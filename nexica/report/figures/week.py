"""The evidence for a station: one week of its speeds over its usual week."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.core.baseline import median_week
from nexica.report.lookup import Lookup, window


@dataclass(frozen=True)
class Week:
    """Speeds from a Monday's midnight, each of shape (period,), and the slots of the onsets."""

    start: pd.Timestamp
    speeds: NDArray[np.float32]
    baseline: NDArray[np.float32]
    onsets: Positions


def baseline_name(lookup: Lookup) -> str:
    """Say what the speeds were compared with."""
    return "Median week" if lookup.found.baseline is None else "Predicted speed"


def week(lookup: Lookup, station: int, slot: int | None = None) -> Week:
    """Return the week around `slot`; by default, the one that shows the station at its worst."""
    period, lead_in = lookup.grid.period, lookup.grid.first_slot_of_week
    speeds = lookup.speeds[station]
    onsets = lookup.onsets[lookup.slowdowns_at[station]]
    if slot is None:
        slot = _telling_slot(lookup, station, onsets)
    first = slot - (slot + lead_in) % period

    if lookup.found.baseline is None:
        medians = median_week(speeds[:, None], period=period, n_threads=1)
        baseline = np.roll(medians[:, 0], lead_in).astype(np.float32)
    else:
        baseline = window(lookup.found.baseline.iloc[:, station].to_numpy(), first, period)
    inside = np.sort(onsets[(onsets >= first) & (onsets < first + period)]) - first
    return Week(lookup.time(first), window(speeds, first, period), baseline, inside)


def _telling_slot(lookup: Lookup, station: int, onsets: Positions) -> int:
    """Return a slot of the station's worst cascade, else of its week with most onsets or data."""
    period, lead_in = lookup.grid.period, lookup.grid.first_slot_of_week
    starts = lookup.cascade_starts[lookup.cascades_from[station]]
    if starts.size:
        # The first and last weeks of a record are often cut short, so another is preferred.
        firsts = starts - (starts + lead_in) % period
        n_inside = np.minimum(firsts + period, lookup.grid.n_times) - np.maximum(firsts, 0)
        return int(starts[n_inside.argmax()])
    slots = onsets if onsets.size else np.flatnonzero(np.isfinite(lookup.speeds[station]))
    if not slots.size:
        return 0
    weeks = (slots + lead_in) // period
    return int(slots[weeks == np.bincount(weeks).argmax()][0])
