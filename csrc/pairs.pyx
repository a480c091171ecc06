"""Lagged intersections of sorted event lists.

Station s has the slots ``indices[offsets[s]:offsets[s + 1]]``. The events of 64 effects are spread
into a time-ordered index of bits, and each cause's sorted slots walk it, which intersects one list
with 64 others at several lags at once. The cost does not grow with the effects' density.
"""

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memset


cdef extern from "pairs.h" nogil:
    enum:
        NX_WORDS_MOST

    ctypedef struct nx_index:
        const uint64_t* rows
        int32_t origin
        Py_ssize_t blank, n_effects, n_lags

    uint64_t nx_effect_bit(Py_ssize_t effect)
    void nx_tally(int tier, const nx_index* index, const int32_t* slots, Py_ssize_t n_slots,
                  int32_t* out, Py_ssize_t stride)


cdef inline int64_t first_from(
    const int32_t[::1] indices, int64_t low, int64_t high, int64_t slot
) noexcept nogil:
    """Return the first position in low..high whose index is at least `slot`."""
    cdef int64_t middle
    if low == high or indices[low] >= slot:
        return low
    if indices[high - 1] < slot:
        return high
    while low < high:
        middle = (low + high) >> 1
        if indices[middle] < slot:
            low = middle + 1
        else:
            high = middle
    return low


def index_size(Py_ssize_t span, Py_ssize_t n_lags):
    """Return the words of scratch that `intersect` needs."""
    return span + n_lags + NX_WORDS_MOST


def intersect(
    int tier, const int64_t[::1] cause_offsets, const int32_t[::1] cause_indices,
    const int64_t[::1] effect_offsets, const int32_t[::1] effect_indices,
    int64_t first_lag, int64_t span, uint64_t[::1] scratch, int32_t[:, :, :] out,
):
    """Count in `out`, (n_causes, n_lags, n_effects), the cause's slots with an effect `lag` later.

    Lags are consecutive from `first_lag`, which may be negative. The index holds `span` slots at a
    time, so that it stays in the cache.
    """
    cdef Py_ssize_t group, effect, cause, stride = out.strides[1] // <Py_ssize_t>sizeof(int32_t)
    cdef int64_t origin, base, following, at, stop, end
    cdef uint64_t bit
    cdef nx_index index
    index.rows = &scratch[0]
    index.n_lags = out.shape[1]
    index.blank = span + index.n_lags
    with nogil:
        for group in range((out.shape[2] + 63) // 64):
            index.n_effects = min(64, out.shape[2] - 64 * group)
            origin = 0
            while origin != INT64_MAX:
                index.origin = <int32_t>origin
                base = origin + first_lag - 1  # the effects' slot in row 0
                memset(&scratch[0], 0, scratch.shape[0] * sizeof(uint64_t))
                for effect in range(index.n_effects):
                    bit = nx_effect_bit(effect)
                    end = effect_offsets[64 * group + effect + 1]
                    at = first_from(effect_indices, effect_offsets[64 * group + effect], end, base)
                    for at in range(at, first_from(effect_indices, at, end, base + index.blank)):
                        scratch[effect_indices[at] - base] |= bit

                # The next span starts at the next cause event, which skips long silences.
                following = INT64_MAX
                for cause in range(out.shape[0]):
                    end = cause_offsets[cause + 1]
                    at = first_from(cause_indices, cause_offsets[cause], end, origin)
                    stop = first_from(cause_indices, at, end, origin + span)
                    if at < stop or origin == 0:
                        nx_tally(tier, &index, &cause_indices[at] if at < stop else NULL, stop - at,
                                 &out[cause, 0, 64 * group], stride)
                    if stop < end:
                        following = min(following, cause_indices[stop])
                origin = following


def count_before(const int64_t[::1] offsets, const int32_t[::1] indices,
                 const int64_t[::1] stations, const int64_t[::1] bounds, int32_t[:, ::1] out):
    """Fill `out`, [place in `stations`, bound], with the number of events before each bound."""
    cdef Py_ssize_t row, station, i
    cdef int64_t start
    with nogil:
        for row in range(out.shape[0]):
            station = stations[row]
            start = offsets[station]
            for i in range(out.shape[1]):
                out[row, i] = <int32_t>(
                    first_from(indices, start, offsets[station + 1], bounds[i]) - start
                )


cdef inline int64_t widen_station(
    const int32_t* events, int64_t n_events, int64_t tau, const uint64_t* observed, int32_t* out
) noexcept nogil:
    cdef int64_t at, slot, unlisted = 0, n_listed = 0
    for at in range(n_events):
        for slot in range(max(events[at] - tau, unlisted), <int64_t>events[at] + 1):
            out[n_listed] = <int32_t>slot
            n_listed += 1 if observed == NULL else observed[slot >> 6] >> (slot & 63) & 1
        unlisted = <int64_t>events[at] + 1
    return n_listed


cdef inline int64_t widen_by_one(
    const int32_t* events, int64_t n_events, int32_t* out
) noexcept nogil:
    """The usual case, without a branch."""
    cdef int64_t at, n_listed = 0
    cdef int32_t event, last = -1
    for at in range(n_events):
        event = events[at]
        out[n_listed] = event - 1
        n_listed += event - 1 > last
        out[n_listed] = last = event
        n_listed += 1
    return n_listed


def widen(const int64_t[::1] offsets, const int32_t[::1] indices, int64_t tau,
          const uint64_t[:, ::1] observed, int64_t[::1] out_offsets, int32_t[::1] out_indices):
    """List the slots that have an event at most `tau` later, and are `observed` if that is given.

    `out_indices` has room for every slot that could be listed, and one more.
    """
    cdef Py_ssize_t station
    cdef int64_t first, n_events, n_listed = 0
    cdef bint masks = observed is not None
    with nogil:
        out_offsets[0] = 0
        for station in range(offsets.shape[0] - 1):
            first, n_events = offsets[station], offsets[station + 1] - offsets[station]
            if n_events and tau == 1 and not masks:
                n_listed += widen_by_one(&indices[first], n_events, &out_indices[n_listed])
            elif n_events:
                n_listed += widen_station(&indices[first], n_events, tau,
                                          &observed[station, 0] if masks else NULL,
                                          &out_indices[n_listed])
            out_offsets[station + 1] = n_listed
