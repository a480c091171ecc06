"""Detectors whose speed does not move.

Just past a bottleneck a sound detector never sees a queue either. So the measure is not the
neighbours' queues, but how much their speeds vary in free flow.
"""

import numpy as np

from nexica._utils.threads import map_blocks
from nexica._utils.types import Floats
from nexica.traffic.health import limits
from nexica.traffic.health.neighbours import Neighbours
from nexica.traffic.health.sample import Sample, quantile_of

_QUARTILES_APART = 1.349  # in standard deviations of a normal distribution


def find_stuck(sample: Sample, neighbours: Neighbours) -> dict[int, str]:
    """Return what shows each stuck station to be so."""
    spread = _free_spread(sample.thinned, sample.free_flow[:, None])
    pair = neighbours.pair
    nearby = np.fmax.reduce(np.where(pair >= 0, spread[pair], np.nan))
    usual = np.fmin(nearby, quantile_of(spread, 0.5))
    limit = np.fmin(
        limits.FLAT_SHARE * usual, limits.FLAT_AT_MOST * quantile_of(sample.free_flow, 0.5)
    )
    speeds = sample.speeds
    by_block = map_blocks(
        lambda block: _daily_spread(speeds[block]), sample.blocks, sample.n_threads
    )
    daily = np.concatenate(list(by_block))
    is_flat = daily < limit[:, None]
    n_flat, n_days = is_flat.sum(axis=1), np.isfinite(daily).sum(axis=1)

    details = {}
    is_often = n_flat >= np.maximum(limits.STUCK_AT_TIMES * n_days, limits.LEAST_DAYS)
    for station in np.flatnonzero(is_often).tolist():
        flat = is_flat[station]
        if n_flat[station] < limits.STUCK_ALWAYS * n_days[station]:
            # Some sound detectors are steady in free flow, and so flat on days without a queue.
            others = speeds[station, ~flat].reshape(1, -1)
            if not _free_spread(others, quantile_of(others, 0.5))[0] > 2 * limit[station]:
                continue
        details[station] = (
            f"Its speed stays near {sample.speed_text(np.nanmedian(speeds[station, flat]))} all "
            f"day on {n_flat[station]} of the {n_days[station]} days checked, such as "
            f"{sample.time_text(int(flat.argmax()))}. Its standard deviation is then "
            f"{sample.speed_text(np.median(daily[station, flat]), 1)}; other stations have "
            f"{sample.speed_text(usual[station], 1)} even in free flow."
        )
    return details


def _free_spread(speeds: Floats, free_flow: Floats) -> Floats:
    """Return the standard deviation of each row outside queues, judged by its quartiles."""
    free = np.sort(np.where(speeds > limits.QUEUED * free_flow, speeds, np.nan), axis=1)
    ranks = np.isfinite(free).sum(axis=1, keepdims=True) * [1, 3] // 4
    low, high = np.take_along_axis(free, ranks, axis=1).T
    return np.asarray((high - low) / _QUARTILES_APART, np.float32)


def _daily_spread(speeds: Floats) -> Floats:
    """Return each day's standard deviation, (n_stations, n_days), or NaN with too few speeds."""
    below_top = np.fmax.reduce(speeds, axis=2, keepdims=True) - speeds
    n_seen = np.isfinite(speeds).sum(axis=2, dtype=np.uint16).astype(np.float32)
    n_seen[n_seen < limits.LEAST_SPEEDS_A_DAY] = np.nan
    np.fmax(below_top, 0, out=below_top)  # which makes the missing count for nothing
    mean = np.einsum("sdt->sd", below_top) / n_seen
    variance = np.einsum("sdt,sdt->sd", below_top, below_top) / n_seen - mean**2
    return np.asarray(np.sqrt(np.maximum(variance, 0)), np.float32)
