"""Find the slots in which each station is in a queue, and the delay in each."""

from libc.math cimport fabs, isnan
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

include "bit_rows.pxi"


cdef extern from "cells.h" nogil:
    void nx_mark_under(int tier, const float* values, Py_ssize_t n, float limit, uint64_t* under,
                       uint64_t* missing)


cdef void close_gaps(const uint64_t* slow, Py_ssize_t n_words, Py_ssize_t longest,
                     uint64_t* closed) noexcept nogil:
    """Fill the gaps of up to `longest` slots: stretch each bit so far, and shrink the runs back."""
    cdef Py_ssize_t word, step, done = 0
    memcpy(closed, slow, n_words * sizeof(uint64_t))
    while done < longest:
        step = min(done + 1, longest - done, 63)
        for word in range(n_words - 1, 0, -1):
            closed[word] |= closed[word] << step | closed[word - 1] >> (64 - step)
        closed[0] |= closed[0] << step
        done += step
    done = 0
    while done < longest:
        step = min(done + 1, longest - done, 63)
        for word in range(n_words - 1):
            closed[word] &= closed[word] >> step | closed[word + 1] << (64 - step)
        done += step


cdef int64_t bridge(const uint64_t* slow, const uint64_t* missing, int64_t slot, Py_ssize_t lull,
                    uint64_t* queued) noexcept nogil:
    """Fill the gap that holds `slot` if at most `lull` of its slots have a speed; return its end."""
    cdef int64_t first = slot, end, n_observed = 0
    while not has_bit(slow, first - 1):
        first -= 1
    end = first
    while not has_bit(slow, end):
        n_observed += not has_bit(missing, end)
        end += 1
    for slot in range(first, end if n_observed <= lull else first):
        queued[slot >> 6] |= <uint64_t>1 << (slot & 63)
    return end


cdef void mark_queued(const uint64_t* slow, const uint64_t* missing, Py_ssize_t n_words,
                      Py_ssize_t lull, Py_ssize_t outage, uint64_t[:, ::1] scratch) noexcept nogil:
    """Leave in the first row of `scratch` the slow slots, and the short gaps between two."""
    cdef uint64_t* queued = &scratch[0, 0]
    cdef uint64_t* within_outage = &scratch[1, 0]
    cdef uint64_t rest
    cdef int64_t word, slot, done = 0
    close_gaps(slow, scratch.shape[1], lull, queued)
    close_gaps(slow, scratch.shape[1], outage, within_outage)
    for word in range(n_words):
        rest = within_outage[word] & missing[word] & ~queued[word]
        while rest:
            slot = 64 * word + nx_lowest_bit(rest)
            if slot >= done:
                done = bridge(slow, missing, slot, lull, queued)
            rest &= rest - 1


cdef struct Meter:
    const float *flow  # NULL if every slot counts as one vehicle
    double highest, slowest, slowest_alone, pace, weight  # the pace is 1 / the reference speed


cdef inline double delay_of(const Meter *meter, double speed, Py_ssize_t slot) noexcept nogil:
    cdef double vehicles = 1, slowest = meter.slowest
    if meter.flow != NULL:
        vehicles = meter.flow[slot]
        slowest = max(slowest * min(vehicles / meter.highest, 1), meter.slowest_alone)
    cdef double lost = 1 / max(speed, slowest) - meter.pace
    return (lost + fabs(lost)) / 2 * vehicles * meter.weight  # at least 0, without a branch


cdef void measure(const Meter *meter, const float *speeds, float slow_limit, const int32_t *slots,
                  Py_ssize_t n_cells, float *delay, uint8_t *is_lull) noexcept nogil:
    cdef Py_ssize_t cell, k, known = 0
    for cell in range(n_cells):
        is_lull[cell] = speeds[slots[cell]] >= slow_limit
        if not isnan(speeds[slots[cell]]):
            delay[cell] = <float>delay_of(meter, speeds[slots[cell]], slots[cell])
            for k in range(known + 1, cell):
                delay[k] = delay[k - 1] + (delay[cell] - delay[known]) / (cell - known)
            known = cell


def list_cells(int tier, const float[:, ::1] speeds, const float[::1] slow_limit, Py_ssize_t lull,
               Py_ssize_t outage, const float[:, ::1] flow, const double[::1] highest, double slowest,
               double slowest_alone, const double[::1] reference, const double[::1] weight,
               uint64_t[:, ::1] scratch, uint64_t[:, ::1] queued, uint64_t[:, ::1] missing,
               int32_t[:, ::1] n_before, int64_t[::1] sizes, int32_t[::1] slots, float[::1] delay,
               uint8_t[::1] is_lull, double[::1] unqueued):
    """Fill the arrays from `queued` on, a station at a time while its speeds are in the cache.

    A gap between two slow slots is queued if it lasts at most `outage` slots, of which at most
    `lull`, which is no more, have a speed. `scratch` is three rows of zeros, each more than a word
    and `outage` bits longer than a row of `queued`.

    A slot's delay is ``vehicles * weight * (1 / speed - 1 / reference)``. No speed counts as under
    `slowest` at the `highest` flow, or under `slowest_alone` with next to none. Where the speed is
    missing, the delay is interpolated. With `flow` as None, a slot has one vehicle. Unless it is
    None, `unqueued` gains the delay of all other slots.
    """
    cdef Meter meter = Meter(NULL, 1, slowest, slowest_alone, 1, 1)
    cdef Py_ssize_t row, word, slot, first, n = 0, n_times = speeds.shape[1]
    cdef bint has_flow = flow is not None, with_unqueued = unqueued is not None
    cdef uint64_t* slow = &scratch[2, 0]
    cdef uint64_t rest
    with nogil:
        for row in range(speeds.shape[0]):
            nx_mark_under(tier, &speeds[row, 0], n_times, slow_limit[row], slow, &missing[row, 0])
            mark_queued(slow, &missing[row, 0], queued.shape[1], lull, outage, scratch)
            first = n
            for word in range(queued.shape[1]):
                rest = queued[row, word] = scratch[0, word]
                n_before[row, word] = <int32_t>(n - first)
                while rest:
                    slots[n], rest = <int32_t>(64 * word + nx_lowest_bit(rest)), rest & rest - 1
                    n += 1
            sizes[row] = n - first
            meter.flow = &flow[row, 0] if has_flow else NULL
            meter.highest, meter.pace, meter.weight = highest[row], 1 / reference[row], weight[row]
            if n > first:
                measure(
                    &meter, &speeds[row, 0], slow_limit[row], &slots[first], n - first, &delay[first],
                    &is_lull[first],
                )
            for slot in range(n_times if with_unqueued else 0):
                if speeds[row, slot] < reference[row] and not has_bit(&queued[row, 0], slot):
                    unqueued[row] += delay_of(&meter, speeds[row, slot], slot)
