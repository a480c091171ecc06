"""Turn floats that are whole multiples of a fraction into 16 bits each."""

from cython cimport floating
from libc.stdint cimport uint8_t


cdef extern from "packing.h" nogil:
    bint nx_to_planes(int tier, size_t size, const void* values, Py_ssize_t n, int scale,
                      uint8_t* low, uint8_t* high)


cdef enum:
    STEP = 4096  # values; a wrong scale is given up after so few


def to_planes(int tier, const floating[::1] values, int scale, uint8_t[:, ::1] planes):
    """Fill `planes` with the two bytes of each value times `scale`; return whether none is lost."""
    cdef Py_ssize_t done = 0, n
    cdef bint is_exact = True
    with nogil:
        while is_exact and done < values.shape[0]:
            n = min(<Py_ssize_t>STEP, values.shape[0] - done)
            is_exact = nx_to_planes(
                tier, sizeof(floating), &values[done], n, scale, &planes[0, done], &planes[1, done]
            )
            done += n
    return is_exact
