"""Replay the record on a stretch of road with some places mended.

The state of a station is its lead: how many more vehicles have passed it than had in the record.
reference/queues.py has the same rules in plain Python.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

cdef enum:
    N_GUESSES = 3  # at the capacities, replayed side by side

GUESSES = N_GUESSES
# A lead of under this many vehicles is spent, which lets the replay skip to the next queue.
cdef double LEAST_LEAD = 1e-3


cdef inline double nearest_count(const float *flow, int64_t n_times, int64_t slot,
                                 const int64_t *shifts, Py_ssize_t n_shifts) noexcept nogil:
    """Return the first count that is known at a shift from a slot, or 0."""
    cdef Py_ssize_t k
    for k in range(n_shifts):
        if 0 <= slot + shifts[k] < n_times and flow[slot + shifts[k]] >= 0:
            return flow[slot + shifts[k]]
    return 0


cdef inline bint has_any(const double *by_guess) noexcept nogil:
    return by_guess[0] + by_guess[1] + by_guess[2] > 0


def replay(const int64_t[::1] first_cell, const int32_t[::1] slot, const float[::1] delay,
           const uint8_t[::1] is_lull, const int32_t[::1] head, double slot_hours,
           double memory, double lull_capacity,
           const int64_t[::1] stations, const int64_t[::1] rank_of, const int64_t[::1] lag,
           const uint8_t[::1] is_mended, const double[:, ::1] capacity,
           const int64_t[::1] first_edge, const int64_t[::1] edge_end, const double[::1] edge_share,
           const float[:, ::1] flow, const int64_t[::1] flow_row, const int64_t[::1] stand_ins,
           const int64_t[::1] moments, const int32_t[::1] day_of_slot,
           int64_t[::1] cursor, double[:, ::1] leads, double[:, ::1] extras,
           double[:, ::1] saving, double[:, ::1] added):
    """Add what is saved to `saving`, [day, guess], and each place's change in delay to `added`.

    `stations` are in driving order, and `lag` to `edge_share` go by rank in it. At each moment a
    station is in the slot `lag` later, which gives vehicles their time to travel. `moments` are
    those at which a mended place holds anyone up, sorted. `cursor` is scratch, and `leads` and
    `extras` (the vehicles that arrive early) are scratch that starts at 0.
    """
    cdef Py_ssize_t n_stations = stations.shape[0], n_times = flow.shape[1]
    cdef Py_ssize_t rank, guess, edge, following = 0
    cdef int64_t moment = 0, now, cell, end, head_rank, blamed
    cdef double waiting, vehicles, usable, most, kept, change
    cdef double passed[N_GUESSES]
    cdef double *lead
    cdef double *extra
    cdef bint is_queued, is_blocked, is_moving = False
    with nogil:
        for rank in range(n_stations):
            cursor[rank] = first_cell[stations[rank]]
        while is_moving or following < moments.shape[0]:
            moment = moment + 1 if is_moving else moments[following]
            while following < moments.shape[0] and moments[following] <= moment:
                following += 1
            is_moving = False
            for rank in range(n_stations):
                now, lead, extra = moment + lag[rank], &leads[rank, 0], &extras[rank, 0]
                if not 0 <= now < n_times:
                    for guess in range(N_GUESSES):
                        lead[guess] = extra[guess] = 0
                    continue
                cell, end = cursor[rank], first_cell[stations[rank] + 1]
                while cell + 16 < end and slot[cell + 16] < now:
                    cell += 16
                while cell < end and slot[cell] < now:
                    cell += 1
                cursor[rank] = cell

                is_queued = cell < end and slot[cell] == now and head[cell] >= 0
                waiting, usable, is_blocked, head_rank = 0, 1, False, -1
                if is_queued:
                    head_rank = rank_of[head[cell]]
                    # A head in a lull may be short of traffic, and so have room for more.
                    if head_rank == rank and is_lull[cell] and not is_mended[rank]:
                        usable = lull_capacity
                    else:
                        waiting = delay[cell] / slot_hours
                        is_blocked = head_rank < 0 or not is_mended[head_rank]
                if not has_any(lead) and not has_any(extra) and (
                    waiting == 0
                    or is_blocked and (head_rank < 0 or not has_any(&leads[head_rank, 0]))
                ):
                    continue

                vehicles = nearest_count(
                    &flow[flow_row[stations[rank]], 0], n_times, now, &stand_ins[0],
                    stand_ins.shape[0],
                )
                blamed = head_rank if is_blocked and head_rank >= 0 else rank
                for guess in range(N_GUESSES):
                    most = lead[guess] + max(usable * capacity[rank, guess] - vehicles, 0)
                    # In a queue a station moves only as far as its head makes room.
                    if is_blocked:
                        most = min(most, max(leads[blamed, guess], lead[guess]))
                    passed[guess] = min(waiting + extra[guess], most)
                    if passed[guess] < LEAST_LEAD:
                        passed[guess] = 0
                    if passed[guess] != extra[guess]:
                        change = (extra[guess] - passed[guess]) * slot_hours
                        saving[day_of_slot[now], guess] -= change
                        added[blamed, guess] += change
                    # The waiting vehicles are measured with noise. A dip must not end the lead.
                    kept = memory * (lead[guess] - passed[guess]) if is_queued else 0
                    lead[guess] = passed[guess] + (kept if kept > LEAST_LEAD else 0)
                    extra[guess] = 0
                is_moving |= has_any(lead)
                for edge in range(first_edge[rank], first_edge[rank + 1]):
                    for guess in range(N_GUESSES):
                        extras[edge_end[edge], guess] += edge_share[edge] * passed[guess]


def list_moments(const int64_t[::1] first_cell, const int32_t[::1] slot, const int32_t[::1] head,
                 const int64_t[::1] stations, const int64_t[::1] lag, const uint8_t[::1] is_mended,
                 const int32_t[::1] day_of_slot, const uint8_t[::1] is_replayed, int64_t[::1] out):
    """List the moments of some stations' cells that have a mended head, on the days replayed.

    Return how many. `is_mended` goes by station and ends with a spare 0, and `out` has room for
    all the cells and one more.
    """
    cdef Py_ssize_t k, cell, n = 0, no_head = is_mended.shape[0] - 1
    with nogil:
        for k in range(stations.shape[0]):
            for cell in range(first_cell[stations[k]], first_cell[stations[k] + 1]):
                if is_replayed[day_of_slot[slot[cell]]]:
                    out[n] = slot[cell] - lag[k]
                    n += is_mended[head[cell] if head[cell] >= 0 else no_head]
    return n
