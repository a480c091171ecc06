"""Lagged intersections by walking sorted lists, at a cost that follows the events and not the slots.

Series s has the slots ``indices[offsets[s]:offsets[s + 1]]``. Lags are consecutive from
`first_lag`, which may be negative.
"""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memset

include "bit_rows.pxi"


cdef enum:
    BATCH = 1024
    DIGIT = 11  # bits; so many places to write at stay in the cache


cdef inline int64_t slot_of(uint64_t key) noexcept nogil:
    return <int64_t>(key >> 32)


cdef inline Py_ssize_t digit_of(int64_t slot, int place) noexcept nogil:
    return slot >> DIGIT * place & (1 << DIGIT) - 1


def sort_keys(const int64_t[::1] offsets, const int32_t[::1] indices, int n_bits,
              uint64_t[::1] keys, uint64_t[::1] spare):
    """Fill `keys` with ``slot << 32 | series`` in time order, by radix. Slots have `n_bits`."""
    cdef int place, n_places = 2 if n_bits <= 2 * DIGIT else 3
    cdef int64_t starts[3][1 << DIGIT]
    cdef int64_t total, size
    cdef Py_ssize_t series, at, digit, n_events = offsets[offsets.shape[0] - 1]
    cdef uint64_t* source = &keys[0] if n_places == 3 else &spare[0]
    cdef uint64_t* target = &spare[0] if n_places == 3 else &keys[0]
    with nogil:
        memset(starts, 0, sizeof(starts))
        for at in range(n_events):
            for place in range(n_places):
                starts[place][digit_of(indices[at], place)] += 1
        for place in range(n_places):
            total = 0
            for digit in range(1 << DIGIT):
                size, starts[place][digit] = starts[place][digit], total
                total += size

        for series in range(offsets.shape[0] - 1):
            for at in range(offsets[series], offsets[series + 1]):
                digit = digit_of(indices[at], 0)
                source[starts[0][digit]] = <uint64_t>indices[at] << 32 | <uint64_t>series
                starts[0][digit] += 1
        for place in range(1, n_places):
            for at in range(n_events):
                digit = digit_of(slot_of(source[at]), place)
                target[starts[place][digit]] = source[at]
                starts[place][digit] += 1
            source, target = target, source


cdef inline void add_ones(int32_t** cells, Py_ssize_t n_cells) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(n_cells):
        cells[at][0] += 1


def merge(const uint64_t[::1] causes, const uint64_t[::1] effects, int64_t first_lag,
          int32_t[:, :, :] out):
    """Add to `out`, [cause, lag, effect], the events of effects that follow those of causes.

    Both are sorted keys, and `effects` ends with one that is later than any slot. The counts are
    added in batches: apart from the merge's unforeseeable branches, their cache misses overlap.
    """
    cdef int32_t* cells[BATCH]
    cdef Py_ssize_t at, near, low = 0, n_cells = 0, n_lags = out.shape[1]
    cdef Py_ssize_t stride = out.strides[1] // <Py_ssize_t>sizeof(int32_t)
    cdef int64_t first, last
    cdef int32_t* counts
    with nogil:
        for at in range(causes.shape[0]):
            first = slot_of(causes[at]) + first_lag
            if first > INT32_MAX:
                break
            last = min(first + n_lags - 1, <int64_t>INT32_MAX)
            counts = &out[<uint32_t>causes[at], 0, 0]
            while slot_of(effects[low]) < first:
                low += 1
            near = low
            while slot_of(effects[near]) <= last:
                cells[n_cells] = (
                    counts + (slot_of(effects[near]) - first) * stride + <uint32_t>effects[near]
                )
                near, n_cells = near + 1, n_cells + 1
                if n_cells == BATCH:
                    add_ones(cells, BATCH)
                    n_cells = 0
        add_ones(cells, n_cells)


def count_for_pairs(
    const int64_t[::1] cause_offsets, const int32_t[::1] cause_indices, const int64_t[::1] causes,
    const int64_t[::1] effect_offsets, const int32_t[::1] effect_indices, const int64_t[::1] effects,
    int64_t first_lag, int32_t[:, ::1] out,
):
    """Add to `out`, [pair, lag], the events of each pair's effect that follow those of its cause."""
    cdef Py_ssize_t pair, at, low, near, end
    cdef int64_t first
    with nogil:
        for pair in range(out.shape[0]):
            low, end = effect_offsets[effects[pair]], effect_offsets[effects[pair] + 1]
            for at in range(cause_offsets[causes[pair]], cause_offsets[causes[pair] + 1]):
                first = cause_indices[at] + first_lag
                while low < end and effect_indices[low] < first:
                    low += 1
                near = low
                while near < end and effect_indices[near] - first < out.shape[1]:
                    out[pair, effect_indices[near] - first] += 1
                    near += 1


def count_bits_for_pairs(
    const int64_t[::1] offsets, const int32_t[::1] indices, const int64_t[::1] causes,
    const uint64_t[:, ::1] bits, const int64_t[::1] rows, int64_t first_lag, int32_t[:, ::1] out,
):
    """Add to `out`, [pair, lag], the set bits of each pair's row that follow its cause's events."""
    cdef Py_ssize_t pair, at, lag, n_lags = out.shape[1], n_bits = 64 * bits.shape[1]
    cdef int64_t first, slot
    cdef uint64_t unset
    cdef int32_t n_inside
    with nogil:
        for pair in range(out.shape[0]):
            n_inside = 0
            for at in range(offsets[causes[pair]], offsets[causes[pair] + 1]):
                first = indices[at] + first_lag
                if n_lags < 64 and 0 <= first < n_bits - 64:
                    # Most bits are set, so count them all and take back the exceptions.
                    n_inside += 1
                    unset = ~bits_from(&bits[rows[pair], 0], first) & (<uint64_t>1 << n_lags) - 1
                    while unset:
                        out[pair, nx_lowest_bit(unset)] -= 1
                        unset &= unset - 1
                else:
                    for slot in range(max(first, 0), min(first + n_lags, n_bits)):
                        out[pair, slot - first] += has_bit(&bits[rows[pair], 0], slot)
            for lag in range(n_lags):
                out[pair, lag] += n_inside
