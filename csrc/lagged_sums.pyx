"""Sums of a series over the slots that follow events."""

from libc.stdint cimport int32_t, int64_t


cdef extern from "lagged_sums.h" nogil:
    enum:
        NX_PANEL
        NX_PANEL_ROWS

    void nx_prefetch(const void* address)
    Py_ssize_t nx_add_rows(int tier, const float* panel, Py_ssize_t origin, Py_ssize_t end, int shift,
                           Py_ssize_t odd_rows, const int32_t* slots, Py_ssize_t n_slots,
                           float* totals)
    void nx_turn_square(int tier, const float* series, Py_ssize_t stride, int width, float* places)


cdef enum:
    CAUSES_AHEAD = 4  # each cause's events lie far from the last one's, so they are fetched early

PANEL = NX_PANEL
PANEL_ROWS = NX_PANEL_ROWS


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


cdef void fill_panel(
    int tier, const float[:, ::1] series, Py_ssize_t first, float[:, :, ::1] panel
) noexcept nogil:
    """Lay the series side by side from slot `first` on, with zeros past their end.

    `panel` is [slot % width, slot // width, series], and a slot has the sum of `width` from it on.
    """
    cdef Py_ssize_t width = panel.shape[0], n_series = series.shape[0], n_times = series.shape[1]
    cdef Py_ssize_t place, part, slot, row, done = 0
    cdef Py_ssize_t n_inside = min(panel.shape[1], (n_times - first - 1) // width)
    cdef float* sums
    while n_series == NX_PANEL and done + NX_PANEL <= n_inside:
        for part in range(width):
            slot = first + done * width + part
            nx_turn_square(tier, &series[0, slot], n_times, <int>width, &panel[part, done, 0])
        done += NX_PANEL
    for place in range(done, panel.shape[1]):
        for part in range(width):
            slot, sums = first + place * width + part, &panel[part, place, 0]
            if width == 2 and slot + 1 < n_times:
                for row in range(n_series):
                    sums[row] = series[row, slot] + series[row, slot + 1]
            else:
                for row in range(n_series):
                    sums[row] = series[row, slot] if slot < n_times else 0


def sum_for_panel(
    int tier, const int64_t[::1] offsets, const int32_t[::1] indices, const float[:, ::1] series,
    int64_t[::1] cursors, float[:, :, ::1] panel, float[:, :, ::1] out,
):
    """Add to `out`, [cause, bin, row], up to PANEL series after the events of every cause.

    A bin is `width` lags, 1 or 2, and the first starts at lag 1. Time is cut into spans whose
    `panel`, (width, span / width + n_bins, PANEL), stays in a core's own cache. `cursors` start as
    the offsets, and n_bins is a multiple of PANEL_ROWS.
    """
    cdef Py_ssize_t width = panel.shape[0], span = width * (panel.shape[1] - out.shape[1])
    cdef Py_ssize_t origin = 0, cause, group, first, n_left
    with nogil:
        while origin < series.shape[1] and indices.shape[0]:
            fill_panel(tier, series, origin + 1, panel)
            for cause in range(out.shape[0]):
                if cause + CAUSES_AHEAD < out.shape[0]:
                    nx_prefetch(&indices[0] + cursors[cause + CAUSES_AHEAD])
                    nx_prefetch(&indices[0] + cursors[cause + CAUSES_AHEAD] + 16)
                first, n_left = cursors[cause], offsets[cause + 1] - cursors[cause]
                for group in range(out.shape[1] // NX_PANEL_ROWS if n_left else 0):
                    cursors[cause] = first + nx_add_rows(
                        tier, &panel[0, group * NX_PANEL_ROWS, 0], origin, origin + span, width == 2,
                        panel.shape[1], &indices[first], n_left, &out[cause, group * NX_PANEL_ROWS, 0],
                    )
            origin += span
