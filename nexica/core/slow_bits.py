"""Drive the kernel that turns speeds into slow and observed bits, in either memory order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import weekly
from nexica._utils.memory import require_memory
from nexica._utils.threads import map_blocks
from nexica.core import bits, contiguous
from nexica.core.checks import refuse_infinite
from nexica.core.config import current_tier


def mark_slow(
    speeds: NDArray[Any],
    baseline: NDArray[Any] | None,
    period: int,
    alpha: float,
    n_threads: int,
    *,
    rises: bool = False,
) -> tuple[bits.Bits, bits.Bits]:
    """Return the slow and the observed slots, against `baseline` or else the median week.

    With `rises`, a slot counts as slow if it is `alpha` over the baseline instead of under it.
    """
    slow, observed = mark_beyond(speeds, baseline, period, alpha, n_threads, rises=rises)
    slow &= observed
    return slow, observed


def mark_beyond(
    speeds: NDArray[Any],
    baseline: NDArray[Any] | None,
    period: int,
    alpha: float,
    n_threads: int,
    *,
    rises: bool = False,
) -> tuple[bits.Bits, bits.Bits]:
    """Like `mark_slow`, but a gap too may be marked as slow. `keep_onsets` clears those."""
    share = 1 + alpha if rises else 1 - alpha
    n_times, n_stations = speeds.shape
    require_memory(speeds.size // 4, "Marking the speeds", "Give fewer stations at a time.")
    tier, period = current_tier(), max(min(period, n_times), 1)
    n_weeks = contiguous.count_weeks(n_times, period)
    planes = bits.empty_bits(n_times, n_stations), bits.empty_bits(n_times, n_stations)
    if speeds.size == 0:
        return planes

    def mark(
        rows: NDArray[Any],
        week: int,
        slots: slice,
        expected: NDArray[Any] | None,
        *out: bits.Bits,
    ) -> bool:
        usual = None if expected is None else np.require(expected, np.float64, ["C", "A"])
        scratch = contiguous.strip_scratch(rows, n_weeks)
        first, n_slots = slots.start, slots.stop - slots.start
        return weekly.marks(tier, rows, week, first, n_slots, usual, share, rises, scratch, *out)

    def mark_stations(stations: slice) -> bool:
        rows = contiguous.station_series(speeds, stations)
        expected = None if baseline is None else baseline[:period, stations].T
        by_week = np.empty((2, n_weeks, bits.count_words(period) + 1), np.uint64)
        joined = (plane[stations] for plane in planes)
        return mark(rows, period, slice(0, period), expected, by_week, *joined)

    def mark_one_series() -> list[bool]:
        week = period * n_stations
        # An odd number of cache lines a week keeps the weeks out of each other's cache sets.
        by_week = np.empty((2, n_weeks, 8 * (bits.count_words(week) // 8 + 1 | 1)), np.uint64)

        def mark_slots(slots: slice) -> bool:
            expected = None if baseline is None else baseline[slots].reshape(1, -1)
            values = slice(slots.start * n_stations, slots.stop * n_stations)
            return mark(speeds.reshape(1, -1), week, values, expected, by_week)

        infinite = list(map_blocks(mark_slots, contiguous.slot_blocks(speeds, period), n_threads))
        for weeks, plane in zip(by_week, planes, strict=True):
            bits.split_stations(weeks, period, n_times, plane, n_threads)
        return infinite

    if contiguous.is_one_series(speeds):
        infinite = mark_one_series()
    else:
        copies = baseline is not None and n_weeks < 8
        blocks = contiguous.station_blocks(speeds, n_threads, copies=copies)
        infinite = list(map_blocks(mark_stations, blocks, n_threads))
    if any(infinite):
        refuse_infinite("speeds", speeds)
    return planes


def mark_depths(
    series: NDArray[np.float32], period: int, depths: Sequence[float]
) -> tuple[NDArray[np.float64], list[bits.Bits], bits.Bits]:
    """Return the median week, the slow slots at each depth, and the observed slots.

    Each has a row a station, as has `series`, which is contiguous and not infinite.
    """
    (n_stations, n_times), period = series.shape, min(period, series.shape[1])
    n_weeks, n_planes = contiguous.count_weeks(n_times, period), len(depths) + 1
    medians = np.empty((n_stations, period))
    planes = np.empty((n_planes, n_stations, bits.count_words(n_times)), np.uint64)
    by_week = np.empty((n_planes, n_weeks, bits.count_words(period) + 1), np.uint64)
    shares, scratch = 1 - np.array(depths), contiguous.strip_scratch(series, n_weeks)
    weekly.medians_and_marks(current_tier(), series, shares, scratch, by_week, medians, planes)
    *slow, observed = planes
    return medians, [plane & observed for plane in slow], observed
