"""Sums of a series over the slots that follow events."""

from libc.stdint cimport int32_t, int64_t


cdef extern from "lagged_sums.h" nogil:
    enum:
        NX_PANEL
        NX_PANEL_LAGS

    void nx_add_rows(int tier, const float* panel, int32_t origin, const int32_t* slots,
                     Py_ssize_t n_slots, float* totals)


PANEL = NX_PANEL
PANEL_LAGS = NX_PANEL_LAGS


def sum_for_pairs(
    const int64_t[::1] offsets, const int32_t[::1] indices, const float[:, ::1] series,
    const int64_t[::1] causes, const int64_t[::1] rows, Py_ssize_t first_lag, float[:, ::1] out,
):
    """Add to `out`, [pair, lag - first_lag], each pair's `series` after its cause's events."""
    cdef Py_ssize_t pair, event, start, lag, n_lags = out.shape[1], n_times = series.shape[1]
    cdef const float* row
    cdef float* totals
    with nogil:
        for pair in range(out.shape[0]):
            row, totals = &series[rows[pair], 0], &out[pair, 0]
            for event in range(offsets[causes[pair]], offsets[causes[pair] + 1]):
                start = indices[event] + first_lag
                for lag in range(max(-start, 0), min(n_lags, n_times - start)):
                    totals[lag] += row[start + lag]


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
