"""The median week, and the slots that are slow against it.

Each row of `series` is contiguous in time and repeats every `period` values. A call covers the
slots from `first_slot` on, a strip at a time, so that the speeds are read from memory only once.
"""

from cython cimport floating
from libc.stdint cimport uint8_t, uint64_t, uintptr_t


cdef extern from "weekly.h" nogil:
    enum:
        NX_STRIP
        NX_VECTOR_BYTES

    ctypedef struct nx_strip:
        const void* values
        Py_ssize_t n_values, n_slots, period, n_weeks
        uintptr_t next

    bint nx_strip_medians(int tier, size_t size, const nx_strip* strip, void* scratch,
                          double* medians)
    void nx_strip_marks(int tier, size_t size, const nx_strip* strip, const double* usual,
                        double share, uint64_t* slow, uint64_t* observed, Py_ssize_t row_size)


def scratch_size(Py_ssize_t n_weeks):
    """Return the bytes of scratch that medians over `n_weeks` need."""
    return (n_weeks + 2) * NX_VECTOR_BYTES


cdef inline void* aligned(uint8_t* scratch) noexcept nogil:
    return scratch + (-<uintptr_t>scratch) % NX_VECTOR_BYTES


cdef inline nx_strip strip_at(
    const floating[:, :] series, Py_ssize_t row, Py_ssize_t period,
    Py_ssize_t slot, Py_ssize_t stop,
) noexcept nogil:
    cdef nx_strip strip
    strip.values = &series[row, slot]
    strip.n_values = series.shape[1] - slot
    strip.n_slots = min(<Py_ssize_t>NX_STRIP, stop - slot)
    strip.period = period
    strip.n_weeks = (series.shape[1] + period - 1) // period
    if slot + NX_STRIP < period:
        strip.next = <uintptr_t>strip.values + NX_STRIP * sizeof(floating)
    else:
        strip.next = <uintptr_t>&series[row, 0] + series.strides[0]
    return strip


def medians(
    int tier, const floating[:, :] series, Py_ssize_t period, Py_ssize_t first_slot,
    uint8_t[::1] scratch, double[:, :] out,
):
    """Fill `out`, (n_rows, n_slots), and return whether a value is infinite."""
    cdef Py_ssize_t row, slot, stop = first_slot + out.shape[1]
    cdef nx_strip strip
    cdef bint infinite = False
    with nogil:
        for row in range(series.shape[0]):
            slot = first_slot
            while slot < stop:
                strip = strip_at(series, row, period, slot, stop)
                infinite |= nx_strip_medians(
                    tier, sizeof(floating), &strip, aligned(&scratch[0]),
                    &out[row, slot - first_slot],
                )
                slot += NX_STRIP
    return infinite


def marks(
    int tier, const floating[:, :] series, Py_ssize_t period,
    Py_ssize_t first_slot, Py_ssize_t n_slots, const double[:, ::1] baseline, double share,
    uint8_t[::1] scratch, uint64_t[:, :, ::1] slow, uint64_t[:, :, ::1] observed,
):
    """Fill the bits of `slow` and `observed`, (n_rows, n_weeks, words a week), for these slots.

    `first_slot` is a multiple of 64. `baseline` is (n_rows, n_slots); with None the medians take
    its place, and the result is whether a value is infinite.
    """
    cdef Py_ssize_t row, slot, stop = first_slot + n_slots
    cdef nx_strip strip
    cdef double strip_medians[NX_STRIP]
    cdef const double* usual = strip_medians
    cdef bint infinite = False, has_baseline = baseline is not None
    with nogil:
        for row in range(series.shape[0]):
            slot = first_slot
            while slot < stop:
                strip = strip_at(series, row, period, slot, stop)
                if has_baseline:
                    usual = &baseline[row, slot - first_slot]
                else:
                    infinite |= nx_strip_medians(
                        tier, sizeof(floating), &strip, aligned(&scratch[0]), strip_medians
                    )
                nx_strip_marks(
                    tier, sizeof(floating), &strip, usual, share,
                    &slow[row, 0, slot // 64], &observed[row, 0, slot // 64], slow.shape[2],
                )
                slot += NX_STRIP
    return infinite
