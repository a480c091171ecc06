"""List slowdowns, give each its parent, and follow the parents to a root."""

from libc.math cimport isnan
from libc.stdint cimport int32_t, int64_t, uint8_t


cdef extern from "simd/portability.h" nogil:
    void nx_prefetch(const void* address)


cdef enum:
    UNVISITED = -1
    ON_PATH = -2
    SLOTS_AHEAD = 48  # slow slots lie too far apart for the CPU to foresee the next


def list_slowdowns(const float[:, ::1] speeds, const double[:, ::1] usual, double threshold,
                   const int64_t[::1] slow_offsets, const int32_t[::1] slow, Py_ssize_t max_gap,
                   const float[:, ::1] flow, double min_speed, int64_t[::1] offsets,
                   int32_t[:, ::1] spans, float[::1] crossing, double[::1] delay):
    """Join each station's `slow` slots into runs. `offsets` starts with 0.

    The rows of `spans` are each run's start, stop and number of slow slots. `usual` repeats.
    With `flow` as None, no delay is measured.
    """
    cdef Py_ssize_t row, at, slot, gap, n = 0, stop, week_start, period = usual.shape[1]
    cdef bint goes_on, has_flow = flow is not None
    cdef double speed, expected, before
    with nogil:
        for row in range(speeds.shape[0]):
            stop, week_start = -max_gap - 1, 0
            for at in range(slow_offsets[row], slow_offsets[row + 1]):
                slot = slow[min(at + SLOTS_AHEAD, slow_offsets[row + 1] - 1)]
                nx_prefetch(&speeds[row, slot])
                if has_flow:
                    nx_prefetch(&flow[row, slot])
                slot = slow[at]
                while slot >= week_start + period:
                    week_start += period
                speed, expected = speeds[row, slot], usual[row, slot - week_start]
                goes_on = slot - stop <= max_gap
                for gap in range(stop, slot if goes_on else stop):
                    goes_on = goes_on and isnan(speeds[row, gap])
                if not goes_on:
                    spans[0, n], spans[2, n], crossing[n], delay[n] = <int32_t>slot, 0, 0, 0
                    if slot > 0:
                        before = speeds[row, slot - 1]
                        before /= usual[row, (slot - week_start or period) - 1]
                        if before > speed / expected:
                            crossing[n] = <float>((before - threshold) / (before - speed / expected))
                    n += 1
                stop = slot + 1
                spans[1, n - 1] = <int32_t>stop
                spans[2, n - 1] += 1
                if has_flow and flow[row, slot] >= 0:
                    delay[n - 1] += flow[row, slot] * (
                        1 / max(speed, min_speed) - 1 / max(expected, min_speed)
                    )
            offsets[row + 1] = n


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
                  const float[:, ::1] speeds, const int64_t[::1] row_of, const float[::1] free_flow,
                  const int64_t[::1] ahead_offsets, const int64_t[::1] ahead,
                  const uint8_t[::1] is_proven, float queued, float recovery,
                  const int64_t[::1] orphans, const int32_t[::1] stations, int32_t[::1] visitor,
                  int32_t[::1] parent, int32_t[::1] head):
    """Walk from each orphan to the head of the queue that it joined; give it a parent and a head.

    `speeds` has the rows `row_of` each station, and `visitor` holds -1 for each. Return False on
    coming to a station whose row is -1.
    """
    cdef Py_ssize_t k, station, slot, here, step, candidate, other
    cdef float pace, other_pace
    with nogil:
        for k in range(orphans.shape[0]):
            slot, station = start[orphans[k]], stations[k]
            here, parent[k], head[k] = station, -1, <int32_t>station
            pace = speeds[row_of[here], slot] / free_flow[here]
            while parent[k] < 0:
                visitor[here] = <int32_t>k
                step = -1
                for candidate in range(ahead_offsets[here], ahead_offsets[here + 1]):
                    other = ahead[candidate]
                    if row_of[other] < 0:
                        with gil:
                            return False
                    other_pace = speeds[row_of[other], slot] / free_flow[other]
                    if other_pace >= queued or visitor[other] == k:
                        continue
                    if not is_proven[candidate] and head[k] == station and span_at(
                        start, stop, offsets[other], offsets[other + 1], slot
                    ) >= 0:
                        continue
                    if other_pace < pace + recovery:
                        step, pace, head[k] = other, other_pace, <int32_t>other
                        break
                    if isnan(other_pace) and candidate == ahead_offsets[here]:
                        step = other
                if step < 0:
                    break
                here = step
                parent[k] = <int32_t>span_at(start, stop, offsets[here], offsets[here + 1], slot)
    return True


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
