"""Bit sets of slots: a row a station, slot t at bit t % 64 of word t // 64, spare bits zero."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset


cdef extern from "bitsets.h" nogil:
    int nx_lowest_bit(uint64_t word)
    void nx_keep_onsets(int tier, uint64_t* slow, const uint64_t* observed, Py_ssize_t n_words)
    int64_t nx_count_set(int tier, const uint64_t* bits, Py_ssize_t n_words)


cdef enum:
    LINE = 8  # words in a cache line
    BATCH = 256


cdef inline void swap_corners(uint64_t[64][LINE] square, int size, uint64_t mask) noexcept nogil:
    cdef int pair, row, lane
    cdef uint64_t change
    for pair in range(32):
        row = pair + (pair & -size)
        for lane in range(LINE):
            change = ((square[row][lane] >> size) ^ square[row + size][lane]) & mask
            square[row][lane] ^= change << size
            square[row + size][lane] ^= change


cdef inline void transpose(uint64_t[64][LINE] square) noexcept nogil:
    """Transpose LINE matrices of 64 x 64 bits side by side, which vectorises."""
    swap_corners(square, 32, 0x00000000FFFFFFFFULL)
    swap_corners(square, 16, 0x0000FFFF0000FFFFULL)
    swap_corners(square, 8, 0x00FF00FF00FF00FFULL)
    swap_corners(square, 4, 0x0F0F0F0F0F0F0F0FULL)
    swap_corners(square, 2, 0x3333333333333333ULL)
    swap_corners(square, 1, 0x5555555555555555ULL)


def split_stations(const uint64_t[:, ::1] by_week, Py_ssize_t period, Py_ssize_t n_times,
                   Py_ssize_t first_word, Py_ssize_t stop_word, uint64_t[:, ::1] out):
    """Fill ``out[:, first_word:stop_word]`` from bits in C order.

    Row w of `by_week` has bit ``slot * n_stations + station`` of week w, and then a spare word.
    """
    cdef Py_ssize_t n_stations = out.shape[0], word = first_word
    cdef Py_ssize_t n_words, n_slots, group, i, time, bit
    cdef const uint64_t* starts[64 * LINE]
    cdef int shifts[64 * LINE]
    cdef uint64_t square[64][LINE]
    with nogil:
        while word < stop_word:
            n_words = min(<Py_ssize_t>LINE, stop_word - word)
            n_slots = min(64 * n_words, n_times - 64 * word)
            for i in range(n_slots):
                time = 64 * word + i
                bit = <uint64_t>time % <uint64_t>period * n_stations
                starts[i] = &by_week[<uint64_t>time // <uint64_t>period, bit >> 6]
                shifts[i] = bit & 63
            for group in range((n_stations + 63) // 64):
                if n_slots < 64 * LINE:
                    memset(square, 0, sizeof(square))
                for i in range(n_slots):
                    square[i & 63][i >> 6] = (
                        starts[i][group] >> shifts[i]
                        | starts[i][group + 1] << 1 << (63 - shifts[i])
                    )
                transpose(square)
                for i in range(min(64, n_stations - 64 * group)):
                    memcpy(&out[64 * group + i, word], square[i], n_words * sizeof(uint64_t))
            word += LINE


def keep_onsets(int tier, uint64_t[:, ::1] slow, const uint64_t[:, ::1] observed):
    """Clear each slow bit unless it comes first, or after a slot that is observed and not slow."""
    cdef Py_ssize_t station
    with nogil:
        for station in range(slow.shape[0] if slow.shape[1] else 0):
            nx_keep_onsets(tier, &slow[station, 0], &observed[station, 0], slow.shape[1])


def count_slots(int tier, const uint64_t[:, ::1] bits, int64_t[::1] out):
    """Count the set bits of each station."""
    cdef Py_ssize_t station
    with nogil:
        for station in range(bits.shape[0]):
            out[station] = bits.shape[1] and nx_count_set(tier, &bits[station, 0], bits.shape[1])


def list_slots(const uint64_t[:, ::1] bits, int32_t[::1] out):
    """Write the slots of the set bits in order, station after station."""
    cdef Py_ssize_t station, batch, word, i, n_busy, n_written = 0, n_words = bits.shape[1]
    cdef int32_t busy[BATCH]
    cdef const uint64_t* row
    cdef uint64_t rest
    with nogil:
        for station in range(bits.shape[0]):
            for batch in range((n_words + BATCH - 1) // BATCH):
                # Whether a word is empty cannot be predicted, so sift them without a branch.
                row, n_busy = &bits[station, 0], 0
                for word in range(batch * BATCH, min((batch + 1) * BATCH, n_words)):
                    busy[n_busy] = <int32_t>word
                    n_busy += row[word] != 0
                for i in range(n_busy):
                    rest = row[busy[i]]
                    while rest:
                        out[n_written] = 64 * busy[i] + nx_lowest_bit(rest)
                        n_written += 1
                        rest &= rest - 1
