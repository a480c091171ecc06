"""Detectors that read too high or too low on an open road, against both their neighbours."""

import numpy as np

from nexica._utils.types import Floats
from nexica.traffic.free_flow import free_flow_of
from nexica.traffic.health import limits
from nexica.traffic.health.neighbours import Neighbours, follow
from nexica.traffic.health.sample import Sample, quantile_of

_MEDIAN_DEVIATION = 0.6745  # in standard deviations of a normal distribution
_LEAST_SPEEDS = 50
_LEAST_PAIRS = 10


def find_biased(sample: Sample, neighbours: Neighbours) -> dict[int, str]:
    """Return what shows each biased station to be so.

    Each half of the record is judged too, since a detector may lose its calibration part way.
    """
    first, second = np.array_split(sample.thinned, 2, axis=1)
    periods = {"": sample.thinned}
    if sample.days.size >= 2 * limits.LEAST_DAYS:
        middle = sample.time_text(sample.days.size // 2)
        periods |= {f" before {middle}": first, f" after {middle}": second}
    details: dict[int, str] = {}
    for when, speeds in periods.items():
        details = _biased_in(sample, neighbours, speeds, when) | details
    return details


def _biased_in(sample: Sample, neighbours: Neighbours, speeds: Floats, when: str) -> dict[int, str]:
    free_flow = free_flow_of(speeds)[:, 0]
    is_known = (np.isfinite(speeds).sum(axis=1) >= _LEAST_SPEEDS) & (free_flow > 0)
    level = np.log(np.where(is_known, free_flow, np.nan))
    level_at = np.append(level, np.nan)  # so that -1 gives NaN
    pair, up, down = neighbours.pair, neighbours.upstream, neighbours.downstream
    against_each = level - level_at[pair]
    bias = against_each.mean(axis=0)

    limit = np.where(neighbours.is_between, limits.BIAS, limits.BIAS_AT_AN_END)
    steps = np.abs(level - level_at[up])
    if np.isfinite(steps).sum() >= _LEAST_PAIRS:
        spread = quantile_of(steps, 0.5) / _MEDIAN_DEVIATION
        limit = np.maximum(limit, limits.BIAS_IN_SPREADS * spread)
    # A sound station between two biased ones agrees with those beyond them.
    beyond = (level - level_at[np.stack([follow(up, up), follow(down, down)])]) * np.sign(bias)
    is_biased = (
        (np.abs(bias) >= limit)
        & (against_each * np.sign(bias) >= limits.BIAS_AGAINST_EACH).all(axis=0)
        & ~(np.fmax.reduce(beyond) < limits.BIAS_AGAINST_EACH)
        & sample.is_highway[pair].all(axis=0)
    )
    return {
        station: (
            f"On an open road it reads {sample.speed_text(free_flow[station])}{when}, where "
            + " and ".join(
                f"{sample.label(other)} reads {sample.speed_text(free_flow[other])}"
                for other in pair[:, station]
            )
            + ". Check its calibration, unless the road itself differs there."
        )
        for station in np.flatnonzero(is_biased).tolist()
        if not (
            -limits.NARROW_BIAS < bias[station] < 0 and _heads_queues(sample, neighbours, station)
        )
    }


def _heads_queues(sample: Sample, neighbours: Neighbours, station: int) -> bool:
    """Return whether queues often end here, as at a tunnel or a bend, where traffic is slower."""
    three = [neighbours.upstream[station], station, neighbours.downstream[station]]
    if min(three) < 0:
        return False
    behind, here, ahead = sample.thinned[three].reshape(3, -1) / sample.free_flow[three, None]
    is_head = (behind < limits.HEAD_SLOW) & (here < limits.HEAD_SLOW) & (ahead > limits.HEAD_FREE)
    return bool(is_head.sum() > limits.HEAD_SHARE * np.isfinite(here).sum())
