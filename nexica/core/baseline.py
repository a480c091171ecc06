"""The median week."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexica._kernels import weekly
from nexica._utils.memory import require_memory
from nexica._utils.options import check_integer
from nexica._utils.threads import map_blocks, resolve_threads
from nexica.core import contiguous
from nexica.core.checks import as_speeds, refuse_infinite
from nexica.core.config import current_tier


def median_week(
    speeds: ArrayLike, *, period: int = 2016, n_threads: int | None = None
) -> NDArray[np.float64]:
    """Return the median of the observed speeds in each slot of the week.

    Parameters
    ----------
    speeds : array of shape (n_times, n_stations)
        NaN is missing. The last week may be partial.
    period : int, default 2016
        Slots in a week; 2016 at five minutes.
    n_threads : int, optional
        By default, the CPUs that this process may use.

    Returns
    -------
    ndarray of shape (period, n_stations)
        Row 0 is the slot of the first row of `speeds`. NaN where nothing was observed. It is
        float64, which holds the mean of two float32 speeds without rounding.

    References
    ----------
    The Nexica paper, section 4.1, "Detecting Traffic Slowdown Events".

    Examples
    --------
    >>> import nexica
    >>> nexica.median_week([[60], [30], [62], [34], [10], [35]], period=2)[:, 0].tolist()
    [60.0, 34.0]
    """
    table = as_speeds("speeds", speeds)
    period = check_integer("period", period, minimum=1)
    n_threads, tier = resolve_threads(n_threads), current_tier()
    n_times, n_stations = table.shape
    require_memory(8 * period * n_stations, "The median week", "Give a shorter period.")

    is_one_series = contiguous.is_one_series(table)
    baseline = np.empty((period, n_stations), order="C" if is_one_series else "F")
    baseline[n_times:] = np.nan
    if table.size == 0:
        return baseline
    n_slots = min(period, n_times)
    n_weeks = contiguous.count_weeks(n_times, n_slots)

    def of_slots(slots: slice) -> bool:
        flat, out = table.reshape(1, -1), baseline[slots].reshape(1, -1)
        first, scratch = slots.start * n_stations, contiguous.strip_scratch(flat, n_weeks)
        return weekly.medians(tier, flat, n_slots * n_stations, first, scratch, out)

    def of_stations(stations: slice) -> bool:
        rows, out = contiguous.station_series(table, stations), baseline[:n_slots, stations].T
        return weekly.medians(tier, rows, n_slots, 0, contiguous.strip_scratch(rows, n_weeks), out)

    if is_one_series:
        infinite = map_blocks(of_slots, contiguous.slot_blocks(table, n_slots), n_threads)
    else:
        infinite = map_blocks(of_stations, contiguous.station_blocks(table, n_threads), n_threads)
    if any(list(infinite)):
        refuse_infinite("speeds", table)
    return baseline
