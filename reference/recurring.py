"""The PeMS bottleneck rule, slot by slot, for one carriageway at five-minute steps.

Speeds are whole tenths of a mile an hour, so that ties are exact, with None for missing.
"""


def active_slots(here, ahead):
    """Under 40 mph and 20 mph faster ahead, in 5 of 7 slots: from the first such to the last."""
    hit = [
        a is not None and b is not None and a < 400 and b - a >= 200
        for a, b in zip(here, ahead, strict=True)
    ]
    active = set()
    for start in range(len(hit)):
        hits = [t for t in range(start, min(start + 7, len(hit))) if hit[t]]
        if len(hits) >= 5:
            active.update(range(hits[0], hits[-1] + 1))
    return active


def queues(speeds, miles):
    """Return {head: {slot: the stations in its queue}}, for stations in driving order."""
    linked = [miles[i + 1] - miles[i] <= 3 for i in range(len(miles) - 1)]
    active = [
        active_slots(speeds[i], speeds[i + 1]) if near else set() for i, near in enumerate(linked)
    ]

    def queue(head, t):
        for station in range(head, -1, -1):
            if station < head and (not linked[station] or t in active[station]):
                return
            speed = speeds[station][t]
            if speed is not None and speed >= 400:
                return
            if speed is not None:
                yield station

    return {head: {t: list(queue(head, t)) for t in slots} for head, slots in enumerate(active)}
