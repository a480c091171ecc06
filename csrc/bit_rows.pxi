# Read one row of a bit set, in which slot t is bit t % 64 of word t // 64.

from libc.stdint cimport int64_t, uint64_t


cdef extern from "simd/portability.h" nogil:
    int nx_lowest_bit(uint64_t word)
    int nx_highest_bit(uint64_t word)
    uint64_t nx_count_bits(uint64_t word)


cdef inline bint has_bit(const uint64_t* row, int64_t slot) noexcept nogil:
    return row[slot >> 6] >> (slot & 63) & 1


cdef inline uint64_t bits_from(const uint64_t* row, int64_t slot) noexcept nogil:
    """Return 64 slots from `slot` on. The row must have a word after that of `slot`."""
    return row[slot >> 6] >> (slot & 63) | row[(slot >> 6) + 1] << 1 << (63 - (slot & 63))
