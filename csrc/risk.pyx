"""Weekly rates that hold only in the slots in which a station is at risk.

Stations are at risk most of the time, so each loop starts from all slots and visits the exceptions.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from "simd/portability.h" nogil:
    int nx_lowest_bit(uint64_t word)


cdef inline uint64_t exceptions(
    const uint64_t[:, ::1] at_risk, Py_ssize_t row, Py_ssize_t word, Py_ssize_t n_times
) noexcept nogil:
    """Return the slots of a word that are not at risk."""
    cdef Py_ssize_t n_left = n_times - 64 * word
    if n_left >= 64:
        return ~at_risk[row, word]
    return ~at_risk[row, word] & ((<uint64_t>1 << n_left) - 1)


def subtract_by_phase(const uint64_t[:, ::1] at_risk, const int32_t[::1] phases, int64_t[:, ::1] out):
    """Take 1 from `out`, [station, phase], for each slot that is not at risk."""
    cdef Py_ssize_t row, word
    cdef uint64_t rest
    with nogil:
        for row in range(at_risk.shape[0]):
            for word in range(at_risk.shape[1]):
                rest = exceptions(at_risk, row, word, phases.shape[0])
                while rest:
                    out[row, phases[64 * word + nx_lowest_bit(rest)]] -= 1
                    rest &= rest - 1


def subtract_by_slot(
    const uint64_t[:, ::1] at_risk, const int32_t[::1] phases, const float[:, ::1] profiles,
    double[::1] out,
):
    """Take from each slot of `out` the profiles of the stations that are not at risk in it."""
    cdef Py_ssize_t row, word, slot
    cdef uint64_t rest
    with nogil:
        for row in range(at_risk.shape[0]):
            for word in range(at_risk.shape[1]):
                rest = exceptions(at_risk, row, word, phases.shape[0])
                while rest:
                    slot = 64 * word + nx_lowest_bit(rest)
                    out[slot] -= profiles[row, phases[slot]]
                    rest &= rest - 1


def expand(
    const uint64_t[:, ::1] at_risk, const float[:, ::1] weeks, const float[::1] common, float most,
    float[:, ::1] out,
):
    """Fill `out`, [station, slot], with week * common up to `most`, and 0 where not at risk."""
    cdef Py_ssize_t row, start, slot, word, period = weeks.shape[1], n_times = common.shape[0]
    cdef uint64_t rest
    cdef const float* week
    cdef const float* factors
    cdef float* rates
    with nogil:
        for row in range(out.shape[0]):
            start = 0
            while start < n_times:
                week, factors, rates = &weeks[row, 0], &common[start], &out[row, start]
                for slot in range(min(period, n_times - start)):
                    rates[slot] = min(week[slot] * factors[slot], most)
                start += period
            for word in range(at_risk.shape[1]):
                rest = exceptions(at_risk, row, word, n_times)
                while rest:
                    out[row, 64 * word + nx_lowest_bit(rest)] = 0
                    rest &= rest - 1
