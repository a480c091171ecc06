"""Slowdowns and tracing, written to be read rather than to be fast."""

import math
from typing import NamedTuple

import numpy as np


class Slowdown(NamedTuple):
    station: int
    start: int
    stop: int
    crossing: float
    delay: float


def slowdowns(station, speeds, usual, alpha, max_gap, flow=None, min_speed=1):
    speeds, usual = speeds.astype(float), np.resize(usual, len(speeds))
    runs = []
    for t in np.flatnonzero(speeds < (1 - alpha) * usual):
        between = speeds[runs[-1][-1] + 1 : t] if runs else None
        if runs and len(between) <= max_gap and np.isnan(between).all():
            runs[-1].append(t)
        else:
            runs.append([t])

    def crossing(t):
        before, now = speeds[t - 1] / usual[t - 1], speeds[t] / usual[t]
        return (before - (1 - alpha)) / (before - now) if t > 0 and before > now else 0

    def delay(t):
        if flow is None:
            return 1
        vehicles = float(flow[t]) if flow[t] >= 0 else 0
        return vehicles * (1 / max(speeds[t], min_speed) - 1 / max(usual[t], min_speed))

    return [
        Slowdown(station, run[0], run[-1] + 1, crossing(run[0]), sum(map(delay, run)))
        for run in runs
    ]


def parents(rows, candidates, floor, grace):
    """Return each slowdown's parent. A candidate is (cause, effect, slack, triggers)."""
    chosen = []
    for child in rows:
        best, parent = floor[child.station], -1
        for cause, effect, slack, triggers in candidates:
            for k, other in reversed(list(enumerate(rows))):
                age = child.start - other.start
                if (other.station, child.station) != (cause, effect) or age < 0:
                    continue
                if age == 0 and other.crossing - child.crossing >= slack:
                    continue
                weight = triggers[age] if age < len(triggers) - 1 else 0
                weight += triggers[-1] if child.start < other.stop + grace else 0
                if weight > best:
                    best, parent = weight, k
        chosen.append(parent)
    return chosen


def queue_head(orphan, rows, pace, ahead, proven, queued, recovery):
    """Return the orphan's parent and head. `pace` is [slot, station], a share of free flow."""
    going = {row.station: k for k, row in enumerate(rows) if row.start <= orphan.start < row.stop}
    now, path = pace[orphan.start], [orphan.station]
    head = orphan.station
    while True:
        steps = [other for other in ahead[path[-1]] if other not in path]
        if head == orphan.station:
            steps = [other for other in steps if other not in going or proven[path[-1], other]]
        slow = [other for other in steps if now[other] < min(queued, now[head] + recovery)]
        if slow:
            head = slow[0]
            path.append(head)
        elif steps and steps[0] == ahead[path[-1]][0] and math.isnan(now[steps[0]]):
            path.append(steps[0])
        else:
            return -1, head
        if path[-1] in going:
            return going[path[-1]], head


def root(rows, parent, k):
    """Follow the parents from `k`. In a loop, the earliest crossing is the root."""
    path = [k]
    while parent[path[-1]] >= 0:
        above = parent[path[-1]]
        if above in path:
            return min(path[path.index(above) :], key=lambda j: (rows[j].crossing, j))
        path.append(above)
    return path[-1]
