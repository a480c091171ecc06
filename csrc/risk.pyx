"""Weekly rates that hold only in the slots in which a station is at risk.

Stations are at risk most of the time, so the sums start from all slots and visit the exceptions.
"""

from libc.math cimport ceil, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from "risk.h" nogil:
    int nx_lowest_bit(uint64_t word)
    void nx_scale_week(int tier, const float* week, const float* common, Py_ssize_t n, float most,
                       float* rates)
    void nx_keep_at_risk(int tier, const uint64_t* at_risk, Py_ssize_t n, float* rates)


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
    int tier, const uint64_t[:, ::1] at_risk, const float[:, ::1] weeks, const float[::1] common,
    float most, float[:, ::1] out,
):
    """Fill `out`, [station, slot], with week * common up to `most`, and 0 where not at risk."""
    cdef Py_ssize_t row, start, n, period = weeks.shape[1], n_times = common.shape[0]
    with nogil:
        for row in range(out.shape[0] if n_times else 0):
            start = 0
            while start < n_times:
                n = min(period, n_times - start)
                nx_scale_week(tier, &weeks[row, 0], &common[start], n, most, &out[row, start])
                start += period
            nx_keep_at_risk(tier, &at_risk[row, 0], n_times, &out[row, 0])


cdef void sum_around(const double* values, Py_ssize_t n, Py_ssize_t width, double* out) noexcept nogil:
    """Sum the `width` values around each, on a circle."""
    cdef Py_ssize_t k, leaving = (n * width - width // 2) % n, entering = leaving
    cdef double total = 0
    for k in range(width):
        total += values[entering]
        entering = entering + 1 if entering + 1 < n else 0
    for k in range(n):
        out[k] = total
        total += values[entering] - values[leaving]
        entering = entering + 1 if entering + 1 < n else 0
        leaving = leaving + 1 if leaving + 1 < n else 0


def fit_profiles(
    const int64_t[:, ::1] seen, const int64_t[:, ::1] chances, const double[::1] mean,
    Py_ssize_t width, double prior_days, Py_ssize_t peak_width, double peak_z, double quantum,
    double[:, ::1] scratch, float[:, ::1] out,
):
    """Fill each row of `out`, a day, with a smooth rate in multiples of `quantum`, up to 1.

    Smoothing flattens a queue that starts by the clock, and two of those would pass for a link. So
    where the onsets within `peak_width` exceed the smooth rate by `peak_z`, it is raised to them.
    """
    cdef Py_ssize_t row, k, n = out.shape[1]
    cdef double prior = prior_days * width
    cdef double* onsets = &scratch[0, 0]
    cdef double* trials = &scratch[1, 0]
    cdef double* n_seen = &scratch[2, 0]
    cdef double* due = &scratch[3, 0]
    cdef double* rates = &scratch[4, 0]
    with nogil:
        for row in range(out.shape[0]):
            for k in range(n):
                onsets[k], trials[k] = seen[row, k], chances[row, k]
            sum_around(onsets, n, width, n_seen)
            sum_around(trials, n, width, due)
            for k in range(n):
                rates[k] = (n_seen[k] + prior * mean[row]) / (due[k] + prior)
                trials[k] *= rates[k]
            sum_around(onsets, n, peak_width, n_seen)
            sum_around(trials, n, peak_width, due)
            for k in range(n):
                due[k] = max(due[k], 0)
                if 2 * (sqrt(n_seen[k]) - sqrt(due[k] + 0.5)) > peak_z:
                    rates[k] *= n_seen[k] / due[k]
                out[row, k] = <float>(ceil(min(rates[k], 1) / quantum) * quantum)
