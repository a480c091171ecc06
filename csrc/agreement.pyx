"""How well two series of signs agree."""

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint64_t


cdef extern from "agreement.h" nogil:
    enum:
        NX_SIGN_WORDS
        NX_TILE_ROWS
        NX_TILE_COLUMNS

    void nx_compare_signs(int tier, const uint64_t* a, const uint64_t* b, Py_ssize_t n_words,
                          uint64_t* scratch, int64_t* counts)
    void nx_compare_tile(int tier, const uint64_t** a, const uint64_t** b, Py_ssize_t n_words,
                         uint64_t* scratch, int64_t* counts)


SIGN_WORDS = NX_SIGN_WORDS


cdef inline float z_of(const int64_t* counts) noexcept nogil:
    return <float>((counts[0] - 2 * counts[1]) / sqrt(<double>max(counts[0], 1)))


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
            out[pair] = z_of(counts)


def compare_all(
    int tier, const uint64_t[:, :, ::1] signs, const int64_t[::1] rows, const int64_t[::1] columns,
    uint64_t[::1] scratch, float[:, ::1] out,
):
    """Do as `compare` for each of a few `rows` with each of `columns`."""
    cdef Py_ssize_t n_rows = rows.shape[0], n_columns = columns.shape[0], top, left, down, across, i, j
    cdef const uint64_t* a[NX_TILE_ROWS]
    cdef const uint64_t* b[NX_TILE_COLUMNS]
    cdef int64_t counts[NX_TILE_ROWS][NX_TILE_COLUMNS][2]
    with nogil:
        for across in range((n_columns + NX_TILE_COLUMNS - 1) // NX_TILE_COLUMNS):
            left = across * NX_TILE_COLUMNS
            for j in range(NX_TILE_COLUMNS):
                b[j] = &signs[columns[min(left + j, n_columns - 1)], 0, 0]
            for down in range((n_rows + NX_TILE_ROWS - 1) // NX_TILE_ROWS):
                top = down * NX_TILE_ROWS
                for i in range(NX_TILE_ROWS):
                    a[i] = &signs[rows[min(top + i, n_rows - 1)], 0, 0]
                nx_compare_tile(tier, a, b, signs.shape[2], &scratch[0], &counts[0][0][0])
                for i in range(min(<Py_ssize_t>NX_TILE_ROWS, n_rows - top)):
                    for j in range(min(<Py_ssize_t>NX_TILE_COLUMNS, n_columns - left)):
                        out[top + i, left + j] = z_of(counts[i][j])
