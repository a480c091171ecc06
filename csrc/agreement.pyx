"""How well two series of signs agree."""

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint64_t


cdef extern from "agreement.h" nogil:
    enum:
        NX_SIGN_WORDS

    void nx_compare_signs(int tier, const uint64_t* a, const uint64_t* b, Py_ssize_t n_words,
                          uint64_t* scratch, int64_t* counts)


SIGN_WORDS = NX_SIGN_WORDS


def compare(
    int tier, const uint64_t[:, :, ::1] left, const int64_t[::1] left_rows,
    const uint64_t[:, :, ::1] right, const int64_t[::1] right_rows,
    uint64_t[::1] scratch, float[::1] out,
):
    """Fill `out` with (agreements - disagreements) / sqrt(their sum), for each pair of rows."""
    cdef Py_ssize_t pair
    cdef int64_t counts[2]
    with nogil:
        for pair in range(out.shape[0]):
            nx_compare_signs(
                tier, &left[left_rows[pair], 0, 0], &right[right_rows[pair], 0, 0], left.shape[2],
                &scratch[0], counts,
            )
            out[pair] = <float>((counts[0] - 2 * counts[1]) / sqrt(<double>max(counts[0], 1)))
