"""List slowdowns, give each its parent, and follow the parents to a root."""

from libc.math cimport isnan
from libc.stdint cimport int32_t, int64_t, uint8_t

cdef enum:
    UNVISITED = -1
    ON_PATH = -2


cdef inline Py_ssize_t next_slow(const float[::1] speeds, const double[::1] usual,
                                 double threshold, Py_ssize_t slot) noexcept nogil:
    """Return the first slow slot from `slot` on, or the number of slots."""
    cdef Py_ssize_t week_start = slot - slot % usual.shape[0], week_stop
    while slot < speeds.shape[0]:
        week_stop = min(week_start + usual.shape[0], speeds.shape[0])
        while slot < week_stop:
            if speeds[slot] < threshold * usual[slot - week_start]:
                return slot
            slot += 1
        week_start = week_stop
    return slot


def list_slowdowns(const float[::1] speeds, const double[::1] usual, double threshold,
                   Py_ssize_t max_gap, const float[::1] flow, double typical_flow,
                   double min_speed, int32_t[:, ::1] spans, double[:, ::1] measures):
    """List one station's runs of slow slots, and return their number.

    A row of `spans` is (start, stop), and of `measures` (crossing, delay). `usual` repeats. With an
    empty `flow`, the delay is the number of slow slots.
    """
    cdef Py_ssize_t slot, gap, n = 0, stop = 0, period = usual.shape[0]
    cdef bint goes_on
    cdef double speed, expected, before, vehicles
    with nogil:
        slot = next_slow(speeds, usual, threshold, 0)
        while slot < speeds.shape[0]:
            speed, expected = speeds[slot], usual[slot % period]
            goes_on = n > 0 and slot - stop <= max_gap
            for gap in range(stop, slot if goes_on else stop):
                goes_on = goes_on and isnan(speeds[gap])
            if not goes_on:
                spans[n, 0] = <int32_t>slot
                measures[n, 0] = measures[n, 1] = 0
                if slot > 0:
                    before = speeds[slot - 1] / usual[(slot - 1) % period]
                    if before > speed / expected:
                        measures[n, 0] = (before - threshold) / (before - speed / expected)
                n += 1
            stop = slot + 1
            spans[n - 1, 1] = <int32_t>stop
            if flow.shape[0] == 0:
                measures[n - 1, 1] += 1
            else:
                vehicles = flow[slot] if flow[slot] >= 0 else typical_flow
                measures[n - 1, 1] += vehicles * (
                    1 / max(speed, min_speed) - 1 / max(expected, min_speed)
                )
            slot = next_slow(speeds, usual, threshold, stop)
    return n


def choose_parents(const int64_t[::1] offsets, const int32_t[::1] start, const int32_t[::1] stop,
                   const float[::1] crossing, const int64_t[::1] cause, const int64_t[::1] effect,
                   const float[::1] slack, const float[:, ::1] triggers, Py_ssize_t grace,
                   float[::1] best, int32_t[::1] parent):
    """Offer each slowdown of an effect the recent ones of its cause, and keep the best offer."""
    cdef Py_ssize_t still_slow = triggers.shape[1] - 1
    cdef Py_ssize_t candidate, child, first, following, offered, age
    cdef bint is_recent, is_slow
    cdef float weight
    with nogil:
        for candidate in range(cause.shape[0]):
            first = following = offsets[cause[candidate]]
            for child in range(offsets[effect[candidate]], offsets[effect[candidate] + 1]):
                while (following < offsets[cause[candidate] + 1]
                       and start[following] <= start[child]):
                    following += 1
                for offered in range(following - 1, first - 1, -1):
                    age = start[child] - start[offered]
                    is_recent, is_slow = age < still_slow, start[child] < stop[offered] + grace
                    if not (is_recent or is_slow):
                        break
                    if age == 0 and not crossing[offered] - crossing[child] < slack[candidate]:
                        continue
                    weight = triggers[candidate, age] if is_recent else 0
                    if is_slow:
                        weight += triggers[candidate, still_slow]
                    if weight > best[child]:
                        best[child] = weight
                        parent[child] = <int32_t>offered


cdef Py_ssize_t span_at(const int32_t[::1] start, const int32_t[::1] stop, Py_ssize_t first,
                        Py_ssize_t last, Py_ssize_t slot) noexcept nogil:
    """Return the slowdown in first..last-1 that covers `slot`, or -1."""
    cdef Py_ssize_t low = first, high = last, middle
    while low < high:
        middle = (low + high) // 2
        if stop[middle] <= slot:
            low = middle + 1
        else:
            high = middle
    return low if low < last and start[low] <= slot else -1


def follow_queues(const int64_t[::1] offsets, const int32_t[::1] start, const int32_t[::1] stop,
                  const float[:, ::1] speeds, const float[::1] free_flow,
                  const int64_t[::1] ahead_offsets, const int64_t[::1] ahead,
                  const uint8_t[::1] is_proven, float queued, float recovery, Py_ssize_t first,
                  Py_ssize_t last, int32_t[::1] visitor, int32_t[::1] parent, int32_t[::1] head):
    """Walk from each orphan of the stations first..last-1 to the head of the queue that it joined.

    `speeds` is [station, slot], and `visitor` holds -1 for each station.
    """
    cdef Py_ssize_t station, orphan, slot, here, step, candidate, other, found
    cdef float pace, other_pace
    with nogil:
        for station in range(first, last):
            for orphan in range(offsets[station], offsets[station + 1]):
                slot, here = start[orphan], station
                pace = speeds[here, slot] / free_flow[here]
                while parent[orphan] < 0:
                    visitor[here] = <int32_t>orphan
                    step = -1
                    for candidate in range(ahead_offsets[here], ahead_offsets[here + 1]):
                        other = ahead[candidate]
                        if visitor[other] == orphan:
                            continue
                        if not is_proven[candidate] and head[orphan] == station and span_at(
                            start, stop, offsets[other], offsets[other + 1], slot
                        ) >= 0:
                            continue
                        other_pace = speeds[other, slot] / free_flow[other]
                        if other_pace < queued and other_pace < pace + recovery:
                            step, pace, head[orphan] = other, other_pace, <int32_t>other
                            break
                        if isnan(other_pace) and candidate == ahead_offsets[here]:
                            step = other
                    if step < 0:
                        break
                    here = step
                    found = span_at(start, stop, offsets[here], offsets[here + 1], slot)
                    parent[orphan] = <int32_t>found


def find_roots(const float[::1] crossing, int32_t[::1] parent, int32_t[::1] root):
    """Fill `root`, which starts at -1. A loop of parents is cut at its earliest crossing."""
    cdef int32_t first, node, top, earliest
    with nogil:
        for first in range(<int32_t>parent.shape[0]):
            top = first
            while root[top] == UNVISITED and parent[top] >= 0:
                root[top] = ON_PATH
                top = parent[top]
            if root[top] == ON_PATH:
                earliest, node = top, parent[top]
                while node != top:
                    if crossing[node] < crossing[earliest] or (
                        crossing[node] == crossing[earliest] and node < earliest
                    ):
                        earliest = node
                    node = parent[node]
                # The cut takes part of the loop off this path, so unmark the loop for later.
                node = earliest
                while root[node] == ON_PATH:
                    root[node] = UNVISITED
                    node = parent[node]
                parent[earliest] = -1
                node = top
                while node != earliest:
                    root[node] = ON_PATH
                    node = parent[node]
                top = earliest
            if root[top] == UNVISITED:
                root[top] = top
            node = first
            while root[node] == ON_PATH:
                root[node] = root[top]
                node = parent[node]


def add_up(const int64_t[::1] offsets, const int32_t[::1] stop, const double[::1] delay,
           const int32_t[::1] tree, const int32_t[::1] head, int32_t[::1] last_station,
           int32_t[::1] reach, int32_t[::1] end, double[::1] elsewhere):
    """Total each tree of slowdowns. `last_station` starts at -1, and the totals at 0."""
    cdef Py_ssize_t station, run, k
    with nogil:
        for station in range(offsets.shape[0] - 1):
            for run in range(offsets[station], offsets[station + 1]):
                k = tree[run]
                end[k] = max(end[k], stop[run])
                if station != head[k]:
                    elsewhere[k] += delay[run]
                    reach[k] += last_station[k] != station
                    last_station[k] = <int32_t>station
