"""The median week, and the slots that are slow against it.

Each row of `series` is contiguous in time and repeats every `period` values. A call covers the
slots from `first_slot` on, a strip at a time, so that the speeds are read from memory only once.
"""

from cython cimport floating
from libc.stdint cimport uint8_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset


cdef extern from "weekly.h" nogil:
    enum:
        NX_STRIP
        NX_VECTOR_BYTES

    ctypedef struct nx_strip:
        const void* values
        Py_ssize_t n_values, period, n_weeks, stride
        uintptr_t next
        bint in_order
        void* tile

    void nx_prefetch(uintptr_t address)
    void nx_join_weeks(int tier, const uint64_t* bits, Py_ssize_t stride, Py_ssize_t period,
                       Py_ssize_t n_times, uint64_t* out)
    bint nx_strip_load(int tier, size_t size, const nx_strip* strip, uint64_t* observed)
    void nx_strip_medians(int tier, size_t size, const nx_strip* strip, double* medians)
    void nx_strip_marks(int tier, size_t size, const nx_strip* strip, const double* usual,
                        double share, bint rises, uint64_t* slow)


cdef enum:
    CACHED_BYTES = 1 << 19
    STRIPS_AHEAD = 2


def scratch_size(Py_ssize_t n_weeks, Py_ssize_t item_size):
    """Return the bytes of scratch that a series of `n_weeks` needs."""
    return (n_weeks + 2) * (NX_STRIP * item_size + NX_VECTOR_BYTES)


cdef inline nx_strip strip_at(
    const floating[:, :] series, Py_ssize_t row, Py_ssize_t period, Py_ssize_t n_weeks,
    Py_ssize_t slot, uint8_t* scratch, Py_ssize_t stride,
) noexcept nogil:
    cdef nx_strip strip
    cdef Py_ssize_t turn, ahead
    cdef uintptr_t next_row = <uintptr_t>&series[row, 0] + series.strides[0]
    strip.values = &series[row, slot]
    strip.n_values = series.shape[1] - slot
    strip.period, strip.n_weeks, strip.stride = period, n_weeks, stride
    strip.tile = scratch + (-<uintptr_t>scratch) % NX_VECTOR_BYTES
    # Memory is fastest when read in order, so fetch that way whatever the cache can hold.
    strip.in_order = True
    if series.shape[1] * sizeof(floating) <= CACHED_BYTES:
        strip.next = next_row + slot * n_weeks * sizeof(floating)
    elif 2 * n_weeks * n_weeks * NX_STRIP * sizeof(floating) <= CACHED_BYTES:
        # The weeks take turns, each fetching its part of the next `n_weeks` strips.
        turn = <uint32_t>(slot >> 6) % <uint32_t>n_weeks
        ahead = turn * period + (n_weeks - turn) * NX_STRIP
        strip.next = <uintptr_t>strip.values + ahead * sizeof(floating)
    else:
        strip.in_order = False
        strip.next = <uintptr_t>strip.values + STRIPS_AHEAD * NX_STRIP * sizeof(floating)
    return strip


def medians(
    int tier, const floating[:, :] series, Py_ssize_t period, Py_ssize_t first_slot,
    uint8_t[::1] scratch, double[:, :] out,
):
    """Fill `out`, (n_rows, n_slots), and return whether a value is infinite."""
    cdef Py_ssize_t n_weeks = (series.shape[1] + period - 1) // period
    cdef Py_ssize_t row, done, n_slots = out.shape[1]
    cdef nx_strip strip
    cdef double usual[NX_STRIP]
    cdef uint64_t unwanted
    cdef bint infinite = False
    with nogil:
        for row in range(series.shape[0]):
            for done in range(0, n_slots, 64):
                strip = strip_at(series, row, period, n_weeks, first_slot + done, &scratch[0], 0)
                infinite |= nx_strip_load(tier, sizeof(floating), &strip, &unwanted)
                nx_strip_medians(tier, sizeof(floating), &strip, usual)
                memcpy(&out[row, done], usual, min(64, n_slots - done) * sizeof(double))
    return infinite


def marks(
    int tier, const floating[:, :] series, Py_ssize_t period,
    Py_ssize_t first_slot, Py_ssize_t n_slots, const double[:, ::1] baseline, double share,
    bint rises, uint8_t[::1] scratch, uint64_t[:, :, ::1] by_week,
    uint64_t[:, ::1] slow=None, uint64_t[:, ::1] observed=None,
):
    """Mark these slots as slow and as observed, and return whether a value is infinite.

    Slow is under `share` of the baseline, or over it if `rises`.
    A row's bits go to `by_week`, (2, n_weeks, words a week and one more), and then end to end to
    its row of `slow` and `observed`, if those are given. In a gap a slow bit means nothing.
    `first_slot` is a multiple of 64. `baseline` is (n_rows, n_slots), or None for the medians.
    """
    cdef Py_ssize_t row, done, word, at, n_weeks = by_week.shape[1], stride = by_week.shape[2]
    cdef Py_ssize_t n_times = series.shape[1]
    cdef nx_strip strip
    cdef double usual[NX_STRIP]
    cdef bint infinite = False, has_baseline = baseline is not None, joins = slow is not None
    with nogil:
        memset(usual, 0, sizeof(usual))
        for row in range(series.shape[0]):
            at = 0
            for done in range(0, n_slots, 64):
                word = (first_slot + done) >> 6
                strip = strip_at(series, row, period, n_weeks, 64 * word, &scratch[0], stride)
                infinite |= nx_strip_load(tier, sizeof(floating), &strip, &by_week[1, 0, word])
                if has_baseline:
                    memcpy(usual, &baseline[row, done], min(64, n_slots - done) * sizeof(double))
                else:
                    nx_strip_medians(tier, sizeof(floating), &strip, usual)
                nx_strip_marks(tier, sizeof(floating), &strip, usual, share, rises,
                               &by_week[0, 0, word])
                if not joins and word & 7 == 0:
                    for at in range(2 * n_weeks):
                        nx_prefetch(<uintptr_t>&by_week[0, 0, word] + (at * stride + 16) * 8)
                while joins and at < min((word + 1) * n_weeks, slow.shape[1]):
                    nx_prefetch(<uintptr_t>&slow[row, at])
                    nx_prefetch(<uintptr_t>&observed[row, at])
                    at += 8
            if joins:
                nx_join_weeks(tier, &by_week[0, 0, 0], stride, period, n_times, &slow[row, 0])
                nx_join_weeks(tier, &by_week[1, 0, 0], stride, period, n_times, &observed[row, 0])
    return infinite


def medians_and_marks(
    int tier, const float[:, :] series, const double[::1] shares, uint8_t[::1] scratch,
    uint64_t[:, :, ::1] by_week, double[:, ::1] medians, uint64_t[:, :, ::1] planes,
):
    """Do as `medians`, and as `marks` for each of several shares, in one reading of finite speeds.

    `planes` gets the slow bits of each share and then the observed ones, and `by_week` has as many.
    """
    cdef Py_ssize_t n_weeks = by_week.shape[1], stride = by_week.shape[2], period = medians.shape[1]
    cdef Py_ssize_t row, done, k, n_shares = shares.shape[0]
    cdef nx_strip strip
    cdef double usual[NX_STRIP]
    with nogil:
        for row in range(series.shape[0]):
            for done in range(0, period, 64):
                strip = strip_at(series, row, period, n_weeks, done, &scratch[0], stride)
                nx_strip_load(tier, sizeof(float), &strip, &by_week[n_shares, 0, done >> 6])
                nx_strip_medians(tier, sizeof(float), &strip, usual)
                memcpy(&medians[row, done], usual, min(64, period - done) * sizeof(double))
                for k in range(n_shares):
                    nx_strip_marks(tier, sizeof(float), &strip, usual, shares[k], False,
                                   &by_week[k, 0, done >> 6])
            for k in range(n_shares + 1):
                nx_join_weeks(tier, &by_week[k, 0, 0], stride, period, series.shape[1], &planes[k, row, 0])
