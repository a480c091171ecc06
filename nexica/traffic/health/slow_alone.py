"""Detectors that report queues which no other detector sees.

A short queue at a true bottleneck covers one station too. So a spell of slow speeds counts against
a station only if no queue would behave so.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nexica._utils.types import Doubles, Flags, Floats, Positions
from nexica.traffic.health import limits
from nexica.traffic.health.neighbours import Neighbours
from nexica.traffic.health.sample import Sample, quantile_of
from nexica.traffic.health.spells import Spells, find_spells, slots_of


def find_slow_alone(sample: Sample, neighbours: Neighbours) -> dict[int, str]:
    """Return what shows each station that is slow alone to be so."""
    spells = find_spells(sample, neighbours)
    is_switched = _is_switched(spells)
    sides = np.stack([neighbours.upstream, neighbours.downstream])
    is_judged = np.all((sides < 0) | sample.is_highway[sides], axis=0) & (sides.max(axis=0) >= 0)
    is_alone = spells["alone"] >= np.where(is_switched, limits.ALONE_IF_SWITCHED, limits.ALONE)
    is_alone &= is_judged[spells["station"]]
    is_alone[is_alone] = is_switched[is_alone] | ~_is_passing(spells[is_alone], sample, neighbours)
    spells, is_switched = spells[is_alone], is_switched[is_alone]

    details = {}
    stations, firsts, counts = np.unique(spells["station"], return_index=True, return_counts=True)
    for at in np.flatnonzero(counts >= limits.LEAST_DAYS):
        own = slice(firsts[at], firsts[at] + counts[at])
        case = _Case(sample, neighbours, int(stations[at]), spells[own], is_switched[own])
        if detail := case.detail():
            details[case.station] = detail
    return details


def _is_passing(spells: Spells, sample: Sample, neighbours: Neighbours) -> Flags:
    """Return which spells may be a jam that came from downstream, or moved on upstream."""
    speeds = sample.speeds.reshape(len(sample.speeds), -1)
    soon = np.arange(np.ceil(limits.PASSING_MINUTES / sample.step_minutes), dtype=np.intp)
    is_passing = np.zeros(spells.size, np.bool_)
    for side, slots in (
        (neighbours.downstream, spells["start"][:, None] - soon),
        (neighbours.upstream, spells["stop"][:, None] + soon),
    ):
        others = side[spells["station"], None]
        beside = speeds[others, slots.clip(0, speeds.shape[1] - 1)]
        is_passing |= ((beside < limits.SLOW * sample.free_flow[others]) & (others >= 0)).any(
            axis=1
        )
    return is_passing


def _is_switched(spells: Spells) -> Flags:
    """Return which spells begin and end at a stroke, if queues at most stations do not.

    Real queues form and clear over some minutes. In longer slots, and in some simulators, they
    all look sudden, and then that tells nothing.
    """
    is_sudden: Flags = spells["jump"] >= limits.SUDDEN_JUMP
    n_spells = np.bincount(spells["station"])
    n_sudden = np.bincount(spells["station"], is_sudden)
    shares = (n_sudden / np.maximum(n_spells, 1))[n_spells >= limits.LEAST_DAYS]
    is_gradual = shares <= limits.SUDDEN_SHARE
    if is_gradual.sum() < max(limits.LEAST_GRADUAL_STATIONS, limits.GRADUAL_STATIONS * shares.size):
        return np.zeros(spells.size, np.bool_)
    return is_sudden


@dataclass(frozen=True, eq=False)
class _Case:
    """One station, and the spells in which it was slow alone."""

    sample: Sample
    neighbours: Neighbours
    station: int
    spells: Spells
    is_switched: Flags

    def detail(self) -> str | None:
        """Return the evidence, if enough days have a spell that no queue explains."""
        days, n_seen = self._days, self._n_days_seen
        least_days = max(limits.ALONE_DAYS * n_seen, limits.LEAST_DAYS)
        if len({*days.tolist()}) < least_days:
            return None
        objections = {
            "No queue is that short.": self._is_beside_free_flow(),
            "There is too little traffic then for a queue.": self._is_in_light_traffic(),
            "It drops and recovers at a stroke, unlike queues elsewhere.": self.is_switched,
            "It comes at all hours, as no bottleneck's queue does.": self._is_at_any_hour(),
            "A queue that lasts so long would reach the station upstream.": self._is_too_long(),
        }
        n_days = len({*days[np.any(list(objections.values()), axis=0)].tolist()})
        if n_days < least_days:
            return None
        why = max(objections, key=lambda text: objections[text].sum())
        example = self._example(int(np.argmax(self._minutes * objections[why])))
        return f"It is slow alone on {n_days} of the {n_seen} days checked. {example} {why}"

    def _is_beside_free_flow(self) -> Flags:
        upstream_km, downstream_km = self._gaps_km
        is_beside = upstream_km <= limits.SHORTEST_QUEUE_KM or downstream_km <= limits.SAME_PLACE_KM
        # Of two stations in one place, the sound one shares most of its queues with others.
        is_mostly_alone = 2 * self._slots.size >= (self._speeds[0] < limits.SLOW).sum()
        return np.full(self.spells.size, is_beside and is_mostly_alone)

    def _is_in_light_traffic(self) -> Flags:
        """Without flow, that is at night. Roadworks do not discredit a true bottleneck."""
        start, stop = self.spells["start"], self.spells["stop"]
        if self._heading_share >= 1:
            return np.zeros(start.size, np.bool_)
        if self._flow is None:
            hour = (start + stop) / 2 * self.sample.step_minutes / 60 % 24
            return np.asarray((hour >= limits.QUIET_HOURS[0]) | (hour < limits.QUIET_HOURS[1]))
        # A queue holds down the flow within it, so the station upstream must be light too.
        n_light = np.append(0, np.cumsum((self._flow < limits.LIGHT_FLOW).all(axis=0)))
        return np.asarray(2 * (n_light[stop] - n_light[start]) > stop - start)

    def _is_at_any_hour(self) -> Flags:
        """Incidents come at any hour too, but not on most days, and often their queues grow."""
        by_day = self._speeds[0].reshape(self.sample.speeds.shape[1:])
        middles = (self.spells["start"] + self.spells["stop"]) // 2 % by_day.shape[1]
        n_slow_days = (by_day[:, middles] < limits.QUEUED).sum(axis=0)
        is_odd = n_slow_days <= limits.ODD_HOUR_DAYS * self._n_days_seen
        is_odd &= self._minutes >= limits.LONG_SPELL_MINUTES
        is_often = len({*self._days[is_odd].tolist()}) >= limits.ANY_HOUR_DAYS * self._n_days_seen
        return np.asarray(is_odd & is_often & (self._heading_share < 1))

    def _is_too_long(self) -> Flags:
        is_bottleneck = self._heading_share >= limits.HEADING_SHARE or self._is_at_capacity()
        if is_bottleneck or self._trio[1] < 0:
            return np.zeros(self.spells.size, np.bool_)
        gap_km = np.nan_to_num(self._gaps_km[0], nan=limits.UNKNOWN_GAP_KM)
        longest = max(limits.LONG_SPELL_MINUTES, limits.LONG_SPELL_MINUTES_PER_KM * gap_km)
        return self._minutes >= longest

    def _is_at_capacity(self) -> bool:
        """Return whether the station seldom runs freely with more traffic than in its spells."""
        if self._flow is None:
            return False
        most = limits.CAPACITY_DROP * quantile_of(self._flow[0, self._slots], 0.5)
        is_exceeded = (self._flow[0] > most) & (self._speeds[0] >= limits.QUEUED)
        return bool(is_exceeded.sum() < self._slots.size)

    def _example(self, at: int) -> str:
        sample, start, stop = self.sample, self.spells["start"][at], self.spells["stop"][at]
        read = quantile_of(self._speeds[:, start:stop], 0.5) * sample.free_flow[self._trio]
        sides = zip(
            self._trio[1:], self._gaps_km, ("upstream", "downstream"), read[1:], strict=True
        )
        others = " and ".join(
            f"{sample.label(other)} ({_distance(km)}{side}) read {sample.speed_text(speed)}"
            for other, km, side, speed in sides
            if other >= 0
        )
        return (
            f"From {sample.time_text(*divmod(int(start), sample.speeds.shape[2]))} it read "
            f"{sample.speed_text(read[0])} for {self._minutes[at]:.0f} minutes, while {others}."
        )

    @cached_property
    def _trio(self) -> Positions:
        """The station, its witness upstream and its witness downstream."""
        up, down = self.neighbours.upstream, self.neighbours.downstream
        return np.array([self.station, up[self.station], down[self.station]])

    @property
    def _gaps_km(self) -> tuple[float, float]:
        up, down = self.neighbours.upstream_km, self.neighbours.downstream_km
        return up[self.station], down[self.station]

    @cached_property
    def _speeds(self) -> Floats:
        speeds = self.sample.relative(self._trio).reshape(3, -1)
        speeds[self._trio < 0] = np.nan
        return speeds

    @cached_property
    def _flow(self) -> Floats | None:
        """The flow here and upstream, as shares of their peaks."""
        here, upstream, _ = self._trio
        flow = self.sample.flow(np.array([here, upstream if upstream >= 0 else here]))
        if flow is None:
            return None
        peaks = quantile_of(flow.reshape(2, -1), limits.PEAK_FLOW_QUANTILE)
        return flow.reshape(2, -1) / peaks[:, None] if peaks.min() > 0 else None

    @cached_property
    def _days(self) -> Positions:
        return np.asarray(self.spells["start"] // self.sample.speeds.shape[2])

    @cached_property
    def _n_days_seen(self) -> int:
        return int(np.isfinite(self.sample.speeds[self.station]).any(axis=1).sum())

    @cached_property
    def _minutes(self) -> Doubles:
        return np.asarray((self.spells["stop"] - self.spells["start"]) * self.sample.step_minutes)

    @cached_property
    def _slots(self) -> Positions:
        return slots_of(self.spells)

    @cached_property
    def _heading_share(self) -> float:
        """How long the station heads a queue that reaches upstream, against its time alone."""
        own, upstream, downstream = self._speeds
        is_head = (own < limits.SLOW) & (upstream < limits.QUEUED) & ~(downstream < limits.QUEUED)
        return float(is_head.sum() / self._slots.size)


def _distance(km: float) -> str:
    if np.isnan(km):
        return ""
    return f"{km * 1000:.0f} m " if km < 1 else f"{km:.1f} km "
