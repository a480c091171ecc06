"""List the slots in which one station is in a queue, with the delay in each."""

from libc.math cimport isnan
from libc.stdint cimport int32_t, uint8_t

# Most slots are not slow. So many are ruled out at once, in a loop that compilers vectorize.
cdef enum:
    STRIDE = 32


cdef struct Meter:
    const float *flow  # NULL if every slot counts as one vehicle
    double highest, slowest, slowest_alone, reference, weight


cdef inline double delay_of(const Meter *meter, double speed, Py_ssize_t slot) noexcept nogil:
    cdef double vehicles = 1, slowest = meter.slowest
    if meter.flow != NULL:
        vehicles = meter.flow[slot]
        slowest = max(slowest * min(vehicles / meter.highest, 1), meter.slowest_alone)
    return max(1 / max(speed, slowest) - 1 / meter.reference, 0) * vehicles * meter.weight


cdef inline Py_ssize_t next_under(const float *speeds, Py_ssize_t slot, Py_ssize_t n_times,
                                  float limit) noexcept nogil:
    """Return the first slot from `slot` on with a speed under `limit`, or `n_times`."""
    cdef Py_ssize_t k
    cdef int32_t n_under
    if slot < n_times and speeds[slot] < limit:
        return slot
    while slot + STRIDE <= n_times:
        n_under = 0
        for k in range(STRIDE):
            n_under += speeds[slot + k] < limit
        if n_under:
            break
        slot += STRIDE
    while slot < n_times and not speeds[slot] < limit:
        slot += 1
    return slot


cdef inline bint is_bridged(const float *speeds, Py_ssize_t start, Py_ssize_t stop,
                            Py_ssize_t lull, Py_ssize_t outage) noexcept nogil:
    cdef Py_ssize_t slot, n_observed = 0
    if stop - start > outage:
        return False
    for slot in range(start, stop):
        n_observed += not isnan(speeds[slot])
    return n_observed <= lull


def list_cells(const float[::1] speeds, float slow_limit, Py_ssize_t lull, Py_ssize_t outage,
               const float[::1] flow, double highest, double slowest,
               double slowest_alone, double reference, double weight, bint with_unqueued,
               int32_t[::1] slots, float[::1] delay, uint8_t[::1] is_lull):
    """Fill the last three arrays. Return the number of cells, and the delay in all other slots.

    A slot's delay is ``vehicles * weight * (1 / speed - 1 / reference)``. No speed counts as under
    `slowest` at the `highest` flow, or under `slowest_alone` with next to none. Where the speed is
    missing, the delay is interpolated.
    """
    cdef Meter meter = Meter(NULL, highest, slowest, slowest_alone, reference, weight)
    cdef Py_ssize_t n_times = speeds.shape[0], n = 0, known = 0, slow, slot, k
    cdef double unqueued = 0
    if flow.shape[0]:
        meter.flow = &flow[0]
    with nogil:
        slow = next_under(&speeds[0], 0, n_times, slow_limit)
        while slow < n_times:
            slot = slow
            if n and is_bridged(&speeds[0], slots[n - 1] + 1, slow, lull, outage):
                slot = slots[n - 1] + 1
            while slot <= slow:
                slots[n], is_lull[n] = <int32_t>slot, speeds[slot] >= slow_limit
                if not isnan(speeds[slot]):
                    delay[n] = <float>delay_of(&meter, speeds[slot], slot)
                    for k in range(known + 1, n):
                        delay[k] = delay[k - 1] + (delay[n] - delay[known]) / (n - known)
                    known = n
                n += 1
                slot += 1
            slow = next_under(&speeds[0], slot, n_times, slow_limit)
        if with_unqueued:
            k = 0
            for slot in range(n_times):
                if k < n and slots[k] == slot:
                    k += 1
                elif speeds[slot] < reference:
                    unqueued += delay_of(&meter, speeds[slot], slot)
    return n, unqueued
