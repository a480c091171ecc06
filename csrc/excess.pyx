"""How far lagged counts exceed what is expected, and how series repeat themselves."""

from libc.math cimport fabs, log, sqrt
from libc.stdint cimport int32_t, int64_t


def count_repeats(const int64_t[::1] offsets, const int32_t[::1] indices, int64_t[:, ::1] out):
    """Add to `out`, [station, lag], the pairs of a station's own events that lie so far apart."""
    cdef Py_ssize_t station, first, second
    with nogil:
        for station in range(out.shape[0]):
            for first in range(offsets[station], offsets[station + 1]):
                for second in range(first, offsets[station + 1]):
                    if indices[second] - indices[first] >= out.shape[1]:
                        break
                    out[station, indices[second] - indices[first]] += 1


def largest_excess(
    const int32_t[:, :, :] observed, const float[:, :, :] expected, const int64_t[:, ::1] windows,
    double least_expected, double[:, ::1] running, float[:, :] out,
):
    """Fill `out`, [cause, effect], with the largest root deviance of a window with an excess.

    The counts are indexed [cause, lag - 1, effect], and a window is its first and last lag.
    `running` is (n_lags + 1, 2) zeros, for the sums of both up to each lag.
    """
    cdef Py_ssize_t cause, effect, window, lag, before, last
    cdef double seen, due, excess, deviance
    with nogil:
        for cause in range(out.shape[0]):
            for effect in range(out.shape[1]):
                seen = due = deviance = 0
                for lag in range(observed.shape[1]):
                    seen += observed[cause, lag, effect]
                    due += expected[cause, lag, effect]
                    running[lag + 1, 0], running[lag + 1, 1] = seen, due
                for window in range(windows.shape[0] if seen else 0):
                    before, last = windows[window, 0] - 1, windows[window, 1]
                    seen = running[last, 0] - running[before, 0]
                    due = running[last, 1] - running[before, 1] + least_expected
                    excess = seen - due
                    # Pearson's statistic bounds the deviance of an excess, and needs no logarithm.
                    if excess * fabs(excess) > deviance * due:
                        deviance = max(deviance, 2 * (seen * log(seen / due) - excess))
                out[cause, effect] = <float>sqrt(deviance)
