"""Detectors that report queues which no other detector sees.

A short queue at a true bottleneck covers one station too. So a spell of slow speeds counts against
a station only if no queue would behave so: it misses a detector next to it, it stands on a nearly
empty road, or it lasts long without growing at a place that shows no sign of being a bottleneck.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nexica._utils.threads import map_blocks
from nexica._utils.types import Flags, Floats, Positions
from nexica.traffic.health import limits
from nexica.traffic.health.neighbours import Neighbours
from nexica.traffic.health.sample import Sample, quantile_of


@dataclass(frozen=True, eq=False)
class _Spells:
    """Runs of slow slots in which the neighbours ran freely. Slots count through the sample."""

    station: Positions
    start: Positions
    stop: Positions

    def slots(self, chosen: Flags) -> Positions:
        """Return every slot of some spells."""
        runs = zip(self.start[chosen], self.stop[chosen], strict=True)
        return np.concatenate([np.empty(0, np.intp), *(np.arange(*run) for run in runs)])


def find_slow_alone(sample: Sample, neighbours: Neighbours) -> dict[int, str]:
    """Return what shows each station that is slow alone to be so."""
    sides = np.stack([neighbours.upstream, neighbours.downstream])
    is_judged = (sides >= 0).any(axis=0) & ((sides < 0) | sample.is_highway[sides]).all(axis=0)
    n_slots = sample.speeds.shape[2]

    def judge(block: slice) -> dict[int, str]:
        stations = np.flatnonzero(is_judged[block]) + block.start
        spells = _spells_alone(sample, stations, sides)
        days = np.unique(spells.station * sample.days.size + spells.start // n_slots)
        often, n_days = np.unique(days // sample.days.size, return_counts=True)
        details = {}
        for station in often[n_days >= limits.LEAST_DAYS].tolist():
            own = spells.station == station
            own_spells = _Spells(spells.station[own], spells.start[own], spells.stop[own])
            if detail := _judge(sample, neighbours, station, own_spells):
                details[station] = detail
        return details

    by_block = map_blocks(judge, sample.blocks, sample.n_threads)
    return {station: detail for details in by_block for station, detail in details.items()}


def _spells_alone(sample: Sample, stations: Positions, sides: Positions) -> _Spells:
    speeds = sample.speeds.reshape(len(sample.speeds), -1)
    is_slow = speeds[stations] < limits.SLOW * sample.free_flow[stations, None]
    rows, slots = np.divmod(np.flatnonzero(is_slow), speeds.shape[1])
    at = stations[rows]
    least = np.maximum(speeds[at, slots] / sample.free_flow[at] + limits.FASTER_BY, limits.QUEUED)
    is_alone = np.ones(at.size, np.bool_)
    for side in sides:
        other = side[at]
        is_alone &= (other < 0) | (speeds[other, slots] >= least * sample.free_flow[other])
    is_first = (np.diff(slots, prepend=-2) != 1) | (np.diff(rows, prepend=-1) != 0)
    firsts = np.flatnonzero(is_first | (slots % sample.speeds.shape[2] == 0))
    lengths = np.diff(firsts, append=slots.size)
    is_kept = np.add.reduceat(is_alone, firsts, dtype=np.intp) >= limits.ALONE_SHARE * lengths
    is_kept &= lengths * sample.step_minutes >= limits.SHORTEST_SPELL_MINUTES
    firsts, lengths = firsts[is_kept], lengths[is_kept]
    return _Spells(at[firsts], slots[firsts], slots[firsts] + lengths)


def _judge(sample: Sample, neighbours: Neighbours, station: int, spells: _Spells) -> str | None:
    """Return the detail, if enough days have a spell that no queue explains."""
    n_slots = sample.speeds.shape[2]
    n_seen = int(np.isfinite(sample.speeds[station]).any(axis=1).sum())

    def n_days(chosen: Flags) -> int:
        return len({*(spells.start[chosen] // n_slots).tolist()})

    least_days = max(limits.ALONE_DAYS * n_seen, limits.LEAST_DAYS)
    if n_days(spells.start >= 0) < least_days:
        return None
    upstream, gap_km = int(neighbours.upstream[station]), neighbours.upstream_km[station]
    trio = np.array([station, upstream, neighbours.downstream[station]])
    speeds = sample.relative(trio).reshape(3, -1)
    speeds[trio < 0] = np.nan
    flow = sample.flow(np.array([station, upstream if upstream >= 0 else station]))
    flow = None if flow is None else flow.reshape(2, -1)

    minutes = (spells.stop - spells.start) * sample.step_minutes
    gap = limits.UNKNOWN_GAP_KM if np.isnan(gap_km) else gap_km
    is_long = minutes >= max(limits.LONG_SPELL_MINUTES, limits.LONG_SPELL_MINUTES_PER_KM * gap)
    if upstream < 0 or _is_bottleneck(speeds, flow, spells.slots(minutes > 0)):
        is_long[:] = False
    is_beside = gap_km <= limits.SHORTEST_QUEUE_KM
    is_beside |= neighbours.downstream_km[station] <= limits.SAME_PLACE_KM
    is_beside &= minutes.sum() >= (speeds[0] < limits.SLOW).sum() * sample.step_minutes / 2
    objections = {
        "No queue is that short.": np.full(minutes.size, is_beside),
        "There is too little traffic then for a queue.": _is_quiet(sample, flow, spells),
        "A queue that lasts so long would reach the station upstream.": is_long,
    }
    is_unexplained = np.any(list(objections.values()), axis=0)
    if n_days(is_unexplained) < least_days:
        return None

    why = max(objections, key=lambda text: objections[text].sum())
    longest = np.argmax(minutes * objections[why])
    during = slice(spells.start[longest], spells.stop[longest])
    read = np.nanmedian(speeds[trio >= 0, during], axis=1) * sample.free_flow[trio[trio >= 0]]
    places = [_place(gap_km, "upstream"), _place(neighbours.downstream_km[station], "downstream")]
    witnesses = [
        (other, place) for other, place in zip(trio[1:], places, strict=True) if other >= 0
    ]
    others = " and ".join(
        f"{sample.label(other)} ({place}) read {sample.speed_text(speed)}"
        for (other, place), speed in zip(witnesses, read[1:], strict=True)
    )
    return (
        f"It is slow alone on {n_days(is_unexplained)} of the {n_seen} days checked. From "
        f"{sample.time_text(*divmod(int(during.start), n_slots))} it read "
        f"{sample.speed_text(read[0])} for {minutes[longest]:.0f} minutes, while {others}. {why}"
    )


def _is_bottleneck(speeds: Floats, flow: Floats | None, alone: Positions) -> bool:
    """Return whether a station also heads longer queues, or is slow when it carries the most."""
    own, upstream, downstream = speeds
    is_head = (own < limits.SLOW) & (upstream < limits.QUEUED) & ~(downstream < limits.QUEUED)
    if is_head.sum() >= limits.HEADING_SHARE * alone.size:
        return True
    if flow is None or not (capacity := quantile_of(flow[0, alone], 0.5)) > 0:
        return False
    is_exceeded = (flow[0] > limits.CAPACITY_DROP * capacity) & (own >= limits.QUEUED)
    return bool(is_exceeded.sum() < alone.size)


def _is_quiet(sample: Sample, flow: Floats | None, spells: _Spells) -> NDArray[np.bool_]:
    """Return which spells come in light traffic. Without flow, that is at night."""
    if flow is None or not (peak := quantile_of(flow, limits.PEAK_FLOW_QUANTILE)).min() > 0:
        middle = (spells.start + spells.stop) / 2 % sample.speeds.shape[2]
        hour = middle * sample.step_minutes / 60
        return (hour >= limits.QUIET_HOURS[0]) | (hour < limits.QUIET_HOURS[1])
    # A queue holds down the flow within it, so the station upstream must be light too.
    is_light = (flow < limits.LIGHT_FLOW * peak[:, None]).all(axis=0)
    n_light = np.append(0, np.cumsum(is_light))
    return 2 * (n_light[spells.stop] - n_light[spells.start]) > spells.stop - spells.start


def _place(km: float, side: str) -> str:
    if np.isnan(km):
        return side
    return f"{km * 1000:.0f} m {side}" if km < 1 else f"{km:.1f} km {side}"
