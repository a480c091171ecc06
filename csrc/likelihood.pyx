"""Maximum-likelihood estimates of the spontaneous and the causal probability."""

from libc.stdint cimport int32_t


cdef extern from "likelihood.h" nogil:
    void nx_maximise_counts(int tier, Py_ssize_t n, const double* a00, const double* a01,
                            const double* a10, const double* a11, double* p_s, double* p_c)
    void nx_maximise_margins(int tier, Py_ssize_t n, double n_slots, double n_cause,
                             const int32_t* n_effect, const int32_t* a11, double* p_s, double* p_c)


def from_counts(int tier, const double[::1] a00, const double[::1] a01, const double[::1] a10,
                const double[::1] a11, double[::1] p_s, double[::1] p_c):
    """Fill `p_s` and `p_c` from the four counts."""
    with nogil:
        nx_maximise_counts(tier, p_s.shape[0], &a00[0], &a01[0], &a10[0], &a11[0], &p_s[0], &p_c[0])


def from_margins(int tier, const int32_t[::1] n_slots, const int32_t[:, ::1] n_cause,
                 const int32_t[:, ::1] n_effect, const int32_t[:, :, ::1] a11,
                 double[:, :, ::1] p_s, double[:, :, ::1] p_c):
    """Fill `p_s` and `p_c`, [cause, lag, effect], from `a11` and its margins.

    The margins are indexed [lag], [cause, lag] and [lag, effect].
    """
    cdef Py_ssize_t cause, lag
    with nogil:
        for cause in range(a11.shape[0]):
            for lag in range(a11.shape[1]):
                nx_maximise_margins(
                    tier, a11.shape[2], n_slots[lag], n_cause[cause, lag], &n_effect[lag, 0],
                    &a11[cause, lag, 0], &p_s[cause, lag, 0], &p_c[cause, lag, 0],
                )
