"""Bit sets, one row per station: slot t is bit t % 64 of word t // 64. Spare bits are zero."""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy


cdef extern from "bitsets.h" nogil:
    int nx_lowest_bit(uint64_t word)
    void nx_gather_square(int tier, const uint64_t** starts, const int* shifts, Py_ssize_t n_slots,
                          Py_ssize_t group, uint64_t[64][8] square)
    void nx_keep_onsets(int tier, uint64_t* slow, uint64_t* observed, Py_ssize_t n_words, bint narrow)
    int64_t nx_count_set(int tier, const uint64_t* bits, Py_ssize_t n_words)


cdef enum:
    LINE = 8  # words in a cache line
    BATCH = 256


def split_stations(int tier, const uint64_t[:, ::1] by_week, Py_ssize_t period, Py_ssize_t n_times,
                   Py_ssize_t first_word, Py_ssize_t stop_word, uint64_t[:, ::1] out):
    """Fill ``out[:, first_word:stop_word]`` from bits in C order.

    Row w of `by_week` has bit ``slot * n_stations + station`` of week w, and then a spare word.
    """
    cdef Py_ssize_t n_stations = out.shape[0], word = first_word
    cdef Py_ssize_t n_words, n_slots, group, i, week, slot, bit
    cdef const uint64_t* starts[64 * LINE]
    cdef int shifts[64 * LINE]
    cdef uint64_t square[64][LINE]
    with nogil:
        while word < stop_word:
            n_words = min(<Py_ssize_t>LINE, stop_word - word)
            n_slots = min(64 * n_words, n_times - 64 * word)
            week, slot = 64 * word // period, 64 * word % period
            for i in range(n_slots):
                if slot == period:
                    week, slot = week + 1, 0
                bit = slot * n_stations
                slot += 1
                starts[i] = &by_week[week, bit >> 6]
                shifts[i] = bit & 63
            for group in range((n_stations + 63) // 64):
                nx_gather_square(tier, starts, shifts, n_slots, group, square)
                for i in range(min(64, n_stations - 64 * group)):
                    memcpy(&out[64 * group + i, word], square[i], n_words * sizeof(uint64_t))
            word += LINE


def keep_onsets(int tier, uint64_t[:, ::1] slow, uint64_t[:, ::1] observed, bint narrow):
    """Clear the slow bits, and if `narrow` the observed bits, of the slots that are not at risk."""
    cdef Py_ssize_t station
    with nogil:
        for station in range(slow.shape[0] if slow.shape[1] else 0):
            nx_keep_onsets(tier, &slow[station, 0], &observed[station, 0], slow.shape[1], narrow)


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
