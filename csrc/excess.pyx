"""How far lagged counts exceed what is expected, and how series repeat themselves."""

from libc.stdint cimport int32_t, int64_t


cdef extern from "excess.h" nogil:
    enum:
        NX_RUN

    ctypedef struct nx_windows:
        const int64_t* bounds
        Py_ssize_t n_windows, n_lags
        double least_expected

    void nx_largest_excess(int tier, const int32_t* observed, const float* expected,
                           Py_ssize_t stride, Py_ssize_t n_effects,
                           const nx_windows* windows, double* running, float* out)


RUN = NX_RUN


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
    int tier, const int32_t[:, :, ::1] observed, const float[:, :, ::1] expected,
    const int64_t[:, ::1] bounds, double least_expected, double[:, :, ::1] running,
    float[:, ::1] out,
):
    """Fill `out`, [cause, effect], with the largest root deviance of a window with an excess.

    The counts are indexed [cause, lag - 1, effect], and a window's `bounds` are its first and last
    lag. `running` is (n_lags + 1, 2, RUN) zeros.
    """
    cdef Py_ssize_t cause, run, first
    cdef nx_windows windows = nx_windows(
        &bounds[0, 0], bounds.shape[0], observed.shape[1], least_expected
    )
    with nogil:
        for cause in range(out.shape[0]):
            for run in range((out.shape[1] + NX_RUN - 1) // NX_RUN):
                first = run * NX_RUN
                nx_largest_excess(
                    tier, &observed[cause, 0, first], &expected[cause, 0, first], out.shape[1],
                    min(<Py_ssize_t>NX_RUN, out.shape[1] - first), &windows, &running[0, 0, 0],
                    &out[cause, first],
                )
