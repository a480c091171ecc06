"""Sums of a series over the slots that follow events, and how far counts exceed such sums."""

from libc.math cimport fabs, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t


cdef extern from "lagged_sums.h" nogil:
    enum:
        NX_PANEL
        NX_PANEL_LAGS

    void nx_add_rows(int tier, const float* panel, int32_t origin, const int32_t* slots,
                     Py_ssize_t n_slots, float* totals)


PANEL = NX_PANEL
PANEL_LAGS = NX_PANEL_LAGS

ctypedef fused value:
    uint8_t
    float


def sum_for_pairs(
    const int64_t[::1] offsets, const int32_t[::1] indices, const value[:, ::1] series,
    const int64_t[::1] causes, const int64_t[::1] rows, Py_ssize_t first_lag, float[:, ::1] out,
):
    """Add to `out`, [pair, lag - first_lag], each pair's `series` after its cause's events."""
    cdef Py_ssize_t pair, event, start, lag, n_lags = out.shape[1], n_times = series.shape[1]
    cdef const value* row
    cdef float* totals
    with nogil:
        for pair in range(out.shape[0]):
            row, totals = &series[rows[pair], 0], &out[pair, 0]
            for event in range(offsets[causes[pair]], offsets[causes[pair] + 1]):
                start = indices[event] + first_lag
                for lag in range(max(-start, 0), min(n_lags, n_times - start)):
                    totals[lag] += row[start + lag]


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


cdef void fill_panel(const float[:, ::1] series, Py_ssize_t first, float[:, ::1] panel) noexcept nogil:
    """Lay the series side by side from slot `first` on, with zeros past their end."""
    cdef Py_ssize_t slot, row, n_slots = min(panel.shape[0], series.shape[1] - first)
    for slot in range(n_slots):
        for row in range(series.shape[0]):
            panel[slot, row] = series[row, first + slot]
    for slot in range(n_slots, panel.shape[0]):
        for row in range(series.shape[0]):
            panel[slot, row] = 0


def sum_for_panel(
    int tier, const int64_t[::1] offsets, const int32_t[::1] indices, const float[:, ::1] series,
    int64_t[::1] cursors, float[:, ::1] panel, float[:, :, ::1] out,
):
    """Add to `out`, [cause, lag - 1, row], up to PANEL series after the events of every cause.

    Time is cut into spans whose `panel`, (span + n_lags, PANEL), stays in a core's own cache.
    `cursors` start as the offsets, and n_lags is a multiple of PANEL_LAGS.
    """
    cdef Py_ssize_t n_lags = out.shape[1], span = panel.shape[0] - n_lags
    cdef Py_ssize_t origin = 0, cause, group, first, stop, end
    with nogil:
        while origin < series.shape[1]:
            fill_panel(series, origin + 1, panel)
            for cause in range(out.shape[0]):
                first = stop = cursors[cause]
                end = offsets[cause + 1]
                while stop < end and indices[stop] < origin + span:
                    stop += 1
                if stop == first:
                    continue
                cursors[cause] = stop
                for group in range(n_lags // NX_PANEL_LAGS):
                    nx_add_rows(
                        tier, &panel[group * NX_PANEL_LAGS, 0], <int32_t>origin, &indices[first],
                        stop - first, &out[cause, group * NX_PANEL_LAGS, 0],
                    )
            origin += span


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
                for window in range(windows.shape[0]):
                    before, last = windows[window, 0] - 1, windows[window, 1]
                    seen = running[last, 0] - running[before, 0]
                    due = running[last, 1] - running[before, 1] + least_expected
                    excess = seen - due
                    # Pearson's statistic bounds the deviance of an excess, and needs no logarithm.
                    if excess * fabs(excess) > deviance * due:
                        deviance = max(deviance, 2 * (seen * log(seen / due) - excess))
                out[cause, effect] = <float>sqrt(deviance)
