"""Replay the record on a stretch of road with some places mended.

The state of a station is its lead: how many more vehicles have passed it than had in the record.
reference/queues.py has the same rules in plain Python.
"""

from libc.math cimport INFINITY, NAN, isnan
from libc.stdint cimport int32_t, int64_t, uint8_t

cdef enum:
    N_GUESSES = 3  # guesses at the capacities, replayed side by side

GUESSES = N_GUESSES
# A lead of under this many vehicles is spent, which lets the replay skip to the next queue.
cdef double LEAST_LEAD = 1e-3


cdef inline int64_t first_from(const int32_t[::1] slot, int64_t low, int64_t high,
                               int64_t wanted) noexcept nogil:
    """Return the first cell in low..high whose slot is not before `wanted`."""
    cdef int64_t middle
    if low == high or slot[low] >= wanted:
        return low
    low += 1
    if low == high or slot[low] >= wanted:
        return low
    while low < high:
        middle = (low + high) // 2
        if slot[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline double nearest_count(const float[:, ::1] flow, int64_t row, int64_t slot,
                                 const int64_t[::1] shifts) noexcept nogil:
    """Return the first count that is known at a shift from a slot, or NaN."""
    cdef Py_ssize_t k
    for k in range(shifts.shape[0]):
        if 0 <= slot + shifts[k] < flow.shape[1] and flow[row, slot + shifts[k]] >= 0:
            return flow[row, slot + shifts[k]]
    return NAN


def replay(const int64_t[::1] first_cell, const int32_t[::1] slot, const float[::1] delay,
           const uint8_t[::1] is_lull, const int32_t[::1] head, double slot_hours,
           double memory, double lull_capacity,
           const int64_t[::1] stations, const int64_t[::1] rank_of, const int64_t[::1] lag,
           const uint8_t[::1] is_mended, const double[:, ::1] capacity,
           const int64_t[::1] first_edge, const int64_t[::1] edge_end, const double[::1] edge_share,
           const float[:, ::1] flow, const int64_t[::1] flow_row, const int64_t[::1] stand_ins,
           const int64_t[::1] moments, const int32_t[::1] day_of_slot,
           int64_t[::1] cursor, double[:, ::1] lead, double[:, ::1] extra,
           double[:, ::1] saving, double[:, ::1] added):
    """Add what is saved to `saving`, [day, guess], and each place's change in delay to `added`.

    `stations` are in driving order, and `lag` to `edge_share` go by rank in it. At each moment a
    station is in the slot `lag` later, which gives vehicles their time to travel. `moments` are
    those at which a mended place holds anyone up, sorted. `cursor`, `lead` and `extra` are scratch.
    """
    cdef Py_ssize_t n_stations = stations.shape[0], n_times = flow.shape[1]
    cdef Py_ssize_t rank, guess, edge, following = 0
    cdef int64_t moment = 0, now, cell, head_rank, blamed, station
    cdef double waiting, vehicles, limit, ahead, most, passed, kept, change
    cdef bint is_queued, in_lull, is_held, is_blocked, is_moving = False
    with nogil:
        for rank in range(n_stations):
            cursor[rank] = first_cell[stations[rank]]
            for guess in range(N_GUESSES):
                lead[rank, guess] = extra[rank, guess] = 0
        while is_moving or following < moments.shape[0]:
            moment = moment + 1 if is_moving else moments[following]
            while following < moments.shape[0] and moments[following] <= moment:
                following += 1
            is_moving = False
            for rank in range(n_stations):
                now, station = moment + lag[rank], stations[rank]
                if not 0 <= now < n_times:
                    for guess in range(N_GUESSES):
                        lead[rank, guess] = extra[rank, guess] = 0
                    continue
                cell = cursor[rank] = first_from(slot, cursor[rank], first_cell[station + 1], now)
                is_queued = cell < first_cell[station + 1] and slot[cell] == now and head[cell] >= 0
                if not is_queued and is_idle(lead, extra, rank):
                    continue
                head_rank = rank_of[head[cell]] if is_queued else -1
                # A head in a lull may be short of traffic, and so have room for more.
                in_lull = head_rank == rank and is_lull[cell] and not is_mended[rank]
                is_held = is_queued and not in_lull
                is_blocked = is_held and (head_rank < 0 or not is_mended[head_rank])
                blamed = head_rank if is_blocked and head_rank >= 0 else rank
                waiting = delay[cell] / slot_hours if is_held else 0
                vehicles = nearest_count(flow, flow_row[station], now, stand_ins)
                for guess in range(N_GUESSES):
                    most = INFINITY
                    if not isnan(vehicles):
                        limit = capacity[rank, guess] * (lull_capacity if in_lull else 1)
                        most = lead[rank, guess] + max(limit - vehicles, 0)
                    # In a queue a station moves only as far as its head makes room.
                    if is_blocked:
                        ahead = 0 if head_rank < 0 else lead[head_rank, guess]
                        most = min(most, max(ahead, lead[rank, guess]))
                    passed = min(waiting + extra[rank, guess], most)
                    if passed < LEAST_LEAD:
                        passed = 0
                    change = (extra[rank, guess] - passed) * slot_hours
                    saving[day_of_slot[now], guess] -= change
                    added[blamed, guess] += change
                    # The waiting vehicles are measured with noise. A dip must not end the lead.
                    kept = memory * (lead[rank, guess] - passed) if is_queued else 0
                    lead[rank, guess] = passed + (kept if kept > LEAST_LEAD else 0)
                    extra[rank, guess] = 0
                    if lead[rank, guess] > 0:
                        is_moving = True
                        for edge in range(first_edge[rank], first_edge[rank + 1]):
                            extra[edge_end[edge], guess] += edge_share[edge] * passed


cdef inline bint is_idle(double[:, ::1] lead, double[:, ::1] extra, Py_ssize_t rank) noexcept nogil:
    cdef Py_ssize_t guess
    for guess in range(N_GUESSES):
        if lead[rank, guess] > 0 or extra[rank, guess] > 0:
            return False
    return True
