"""Lagged intersections by walking sorted lists, at a cost that follows the events and not the slots.

Series s has the slots ``indices[offsets[s]:offsets[s + 1]]``. Lags are consecutive from
`first_lag`, which may be negative.
"""

from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint32_t, uint64_t, uintptr_t


cdef extern from "simd/portability.h" nogil:
    void nx_prefetch(uintptr_t address)


cdef enum:
    AHEAD = 8  # events; memory answers in about the time that so many take


def make_keys(const int64_t[::1] offsets, const int32_t[::1] indices, uint64_t[::1] keys):
    """Write ``slot << 32 | series`` for each event, so that sorting puts them in time order."""
    cdef Py_ssize_t series, at
    with nogil:
        for series in range(offsets.shape[0] - 1):
            for at in range(offsets[series], offsets[series + 1]):
                keys[at] = <uint64_t>indices[at] << 32 | <uint64_t>series


def find_buckets(const uint64_t[::1] keys, int shift, int64_t[::1] buckets):
    """Turn `buckets`, zeros, into the position of the first of the keys from slot ``b << shift``."""
    cdef Py_ssize_t at
    with nogil:
        for at in range(keys.shape[0]):
            buckets[(keys[at] >> 32 >> shift) + 1] += 1
        for at in range(1, buckets.shape[0]):
            buckets[at] += buckets[at - 1]


cdef inline int64_t bucket_of(int64_t slot, int shift, int64_t last) noexcept nogil:
    return min(max(slot, 0) >> shift, last)


def intersect(
    const int64_t[::1] offsets, const int32_t[::1] indices, const uint64_t[::1] keys,
    const int64_t[::1] buckets, int shift, int64_t first_lag, int32_t[:, :, ::1] out,
):
    """Add to `out`, [cause, lag, effect], the effects' events that follow each cause's.

    `keys` are the effects' events in time order, and then one that is later than any slot.
    """
    cdef Py_ssize_t cause, at, n_lags = out.shape[1], n_effects = out.shape[2]
    cdef int64_t first, last, bucket, low, n_left, half
    cdef int64_t last_bucket = buckets.shape[0] - 2, last_event = offsets[out.shape[0]] - 1
    cdef int32_t* counts
    with nogil:
        for cause in range(out.shape[0]):
            counts = &out[cause, 0, 0]
            for at in range(offsets[cause], offsets[cause + 1]):
                first = indices[min(at + 2 * AHEAD, last_event)] + first_lag
                nx_prefetch(<uintptr_t>&buckets[bucket_of(first, shift, last_bucket)])
                first = indices[min(at + AHEAD, last_event)] + first_lag
                nx_prefetch(<uintptr_t>&keys[buckets[bucket_of(first, shift, last_bucket)]])

                first = indices[at] + first_lag
                last = min(first + n_lags - 1, <int64_t>INT32_MAX)
                bucket = bucket_of(first, shift, last_bucket)
                low, n_left = buckets[bucket], buckets[bucket + 1] - buckets[bucket]
                # Bisect without a branch on the data, since a burst may crowd one bucket.
                while n_left > 1:
                    half = n_left >> 1
                    low += half * (<int64_t>(keys[low + half - 1] >> 32) < first)
                    n_left -= half
                low += n_left * (<int64_t>(keys[low] >> 32) < first)
                while <int64_t>(keys[low] >> 32) <= last:
                    counts[(<int64_t>(keys[low] >> 32) - first) * n_effects + <uint32_t>keys[low]] += 1
                    low += 1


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
    cdef Py_ssize_t pair, at, n_lags = out.shape[1], n_bits = 64 * bits.shape[1]
    cdef int64_t first, slot
    with nogil:
        for pair in range(out.shape[0]):
            for at in range(offsets[causes[pair]], offsets[causes[pair] + 1]):
                first = indices[at] + first_lag
                for slot in range(max(first, 0), min(first + n_lags, n_bits)):
                    out[pair, slot - first] += bits[rows[pair], slot >> 6] >> (slot & 63) & 1
