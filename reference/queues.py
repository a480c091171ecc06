"""Queues and their replay, slot by slot. Stations are numbers, and a cell is (station, slot)."""

from itertools import pairwise
from math import inf, isnan

import numpy as np

from nexica.discovery.queues import tuning
from nexica.traffic.volumes import SLOWEST_MPH


def queued_slots(speeds, limit, lull, outage):
    """The slow slots of one station, and the short gaps between two of them."""
    slow = [t for t, speed in enumerate(speeds) if speed < limit]
    queued = set(slow)
    for before, after in pairwise(slow):
        gap = range(before + 1, after)
        if len(gap) <= outage and sum(not isnan(speeds[t]) for t in gap) <= lull:
            queued.update(gap)
    return queued


def delays(speeds, flow, queued, *, miles, reference_mph, highest_flow):
    """Vehicle-hours in each queued slot of one station, interpolated where it has no speed."""

    def measured(t):
        slowest = max(SLOWEST_MPH * min(flow[t] / highest_flow, 1), tuning.CRAWL_MPH)
        return flow[t] * miles * max(1 / max(speeds[t], slowest) - 1 / reference_mph, 0)

    known = sorted(t for t in queued if not isnan(speeds[t]))
    return np.interp(sorted(queued), known, [measured(t) for t in known])


def heads(speeds, free_flow, onward, suspects, *, reach_km, step_minutes):
    """Return each queued cell's head, or None. `onward` lists each station's (next, km).

    The graph must have no ring.
    """
    lull, outage = (int(m / step_minutes) for m in (tuning.LULL_MINUTES, tuning.OUTAGE_MINUTES))
    queued = [
        queued_slots(row, tuning.SLOW_SHARE * free, lull, outage)
        for row, free in zip(speeds, free_flow, strict=True)
    ]

    def lowest_share(station, t):
        near = speeds[station][max(t - lull, 0) : t + lull + 1]
        return float(min((v for v in near if not isnan(v)), default=inf)) / float(
            free_flow[station]
        )

    def is_recovery(behind, ahead, t):
        share = lowest_share(ahead, t)
        is_mild = tuning.MILD_SHARE < share < inf
        return is_mild and share - lowest_share(behind, t) > tuning.RECOVERY_SHARE

    def holder(origin, t, station, so_far=0.0):
        branches = []
        for ahead, km in onward[station]:
            if so_far + km > reach_km:
                continue
            if ahead not in suspects:
                if t in queued[ahead] and not is_recovery(origin, ahead, t):
                    branches.append((ahead, so_far + km))
                    continue
                if t not in queued[ahead] and not isnan(speeds[ahead][t]):
                    continue
            if found := holder(origin, t, ahead, so_far + km):
                branches.append(found)
        return min(branches, key=lambda found: lowest_share(found[0], t), default=None)

    def head(station, t):
        if found := holder(station, t, station):
            return head(found[0], t)

        def is_front(slot):
            return slot in queued[station] and not holder(station, slot, station)

        first = last = t
        while is_front(first - 1):
            first -= 1
        while is_front(last + 1):
            last += 1
        for earlier in range(first - 1, -1, -1):
            if found := holder(station, earlier, station):
                slots_on_the_way = found[1] / (tuning.SLOWEST_WAVE_KMH * step_minutes / 60)
                if last - earlier <= 2 + slots_on_the_way:
                    return head(found[0], earlier)
                break
        return None if station in suspects else station

    return {(s, t): head(s, t) for s, slots in enumerate(queued) for t in slots}


def replay(cells, flow, capacity, onward, lag, mended, *, slot_hours, memory):
    """Return the total delay of a replay at the stations of `onward`, which are in driving order.

    `cells` maps a cell to (delay, head, is_lull), `onward` lists each station's (next, share), and
    `flow` has no gaps. A mended place has no limit in `capacity`.

    A lead is how many more vehicles have passed than had in the record.
    """
    n_times, total = len(flow[0]), 0.0
    lead = dict.fromkeys(onward, 0.0)
    for moment in range(-max(lag.values()), n_times):
        arriving = dict.fromkeys(onward, 0.0)
        for station in onward:
            t = moment + lag[station]
            if not 0 <= t < n_times:
                lead[station] = 0.0
                continue
            delay, head, is_lull = cells.get((station, t), (0.0, None, False))
            is_resting = head == station and is_lull and station not in mended
            is_held = head is not None and not is_resting

            limit = capacity[station] * (tuning.LULL_CAPACITY if is_resting else 1)
            most = lead[station] + max(limit - flow[station][t], 0)
            if is_held and head not in mended:
                most = min(most, max(lead[station], lead.get(head, 0.0)))
            passed = min(is_held * delay / slot_hours + arriving[station], most)

            total += delay + (arriving[station] - passed) * slot_hours
            fading = memory * max(lead[station] - passed, 0) if head is not None else 0
            lead[station] = passed + fading
            for ahead, share in onward[station]:
                arriving[ahead] += share * passed
    return total
