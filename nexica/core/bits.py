"""Bit sets of slots, (n_stations, n_words): slot t is bit t % 64 of word t // 64."""

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import bitsets
from nexica._utils.memory import require_memory
from nexica._utils.threads import run_blocks, split
from nexica.core.config import current_tier

Bits = NDArray[np.uint64]

BLOCK_WORDS = 2**18


def count_words(n_bits: int) -> int:
    """Return the words that hold `n_bits`."""
    return -(-n_bits // 64)


def empty_bits(n_times: int, n_stations: int) -> Bits:
    """Allocate bit sets, without clearing them."""
    return np.empty((n_stations, count_words(n_times)), np.uint64)


def row_blocks(bits: Bits) -> list[slice]:
    """Cut the stations of `bits` into blocks for threads."""
    return split(len(bits), BLOCK_WORDS // max(bits.shape[1], 1))


def split_stations(by_week: Bits, period: int, n_times: int, out: Bits, n_threads: int) -> None:
    """Fill `out` from bits in C order, which have one row per week and a spare word in each row."""

    def fill(words: slice) -> None:
        bitsets.split_stations(
            current_tier(), by_week, period, n_times, words.start, words.stop, out
        )

    run_blocks(fill, split(out.shape[1], 8 * max(BLOCK_WORDS // (8 * len(out)), 1)), n_threads)


def pack(flags: NDArray[np.bool_], n_threads: int) -> Bits:
    """Turn booleans, (n_times, n_stations), into bit sets."""
    n_times, n_stations = flags.shape
    bits = empty_bits(n_times, n_stations)
    if flags.size == 0:
        return bits
    if flags.flags.c_contiguous and not flags.flags.f_contiguous:
        flat = np.empty((1, count_words(flags.size) + 1), np.uint64)
        _pack_rows(flags.reshape(1, -1), flat)
        split_stations(flat, n_times, n_times, bits, n_threads)
    else:
        run_blocks(lambda rows: _pack_rows(flags.T[rows], bits[rows]), row_blocks(bits), n_threads)
    return bits


def _pack_rows(flags: NDArray[np.bool_], out: Bits) -> None:
    packed, out_bytes = np.packbits(flags, axis=1, bitorder="little"), out.view(np.uint8)
    out_bytes[:, : packed.shape[1]] = packed
    out_bytes[:, packed.shape[1] :] = 0


def unpack(bits: Bits, n_times: int) -> NDArray[np.bool_]:
    """Turn bit sets into booleans, (n_times, n_stations), in Fortran order."""
    require_memory(n_times * len(bits), "The table of booleans", "Use detect_events.")
    rows = np.unpackbits(bits.view(np.uint8), axis=1, count=n_times, bitorder="little")
    return rows.view(np.bool_).T


def complement(bits: Bits, n_times: int) -> Bits:
    """Return the slots that are not in `bits`."""
    return _clear_spare(~bits, n_times)


def are_same_slots(first: Bits | None, second: Bits | None, n_times: int) -> bool:
    """Tell whether two bit sets are equal, where None stands for every slot."""
    if first is not None and second is not None:
        return np.array_equal(first, second)
    given = second if first is None else first
    return given is None or not complement(given, n_times).any()


def cut(bits: Bits, first: int, stop: int) -> Bits:
    """Return the slots from `first` up to `stop`, numbered from 0."""
    words, shift = bits[:, first // 64 :], np.uint64(first % 64)
    moved = words >> shift
    if shift:
        moved[:, :-1] |= words[:, 1:] << (np.uint64(64) - shift)
    return _clear_spare(moved[:, : count_words(stop - first)].copy(), stop - first)


def held_for(bits: Bits, n_slots: int) -> Bits:
    """Return the slots that are set, as are the `n_slots` before them."""
    unset, n_covered = ~bits, 0
    while n_covered < n_slots:
        step = min(n_covered + 1, n_slots - n_covered, 63)
        carried = unset[:, :-1] >> np.uint64(64 - step)
        unset |= unset << np.uint64(step)
        unset[:, 1:] |= carried
        n_covered += step
    return ~unset


def are_set(bits: Bits, rows: NDArray[np.intp], slots: NDArray[np.int32]) -> NDArray[np.bool_]:
    """Tell whether each row has each slot."""
    return np.asarray(bits[rows, slots >> 6] >> (slots & 63).astype(np.uint64) & np.uint64(1), bool)


def _clear_spare(bits: Bits, n_times: int) -> Bits:
    if n_times % 64:
        bits[:, -1] &= np.uint64(2 ** (n_times % 64) - 1)
    return bits


def count_slots(bits: Bits, n_threads: int) -> NDArray[np.int64]:
    """Count the set bits of each station."""
    sizes, tier = np.empty(len(bits), np.int64), current_tier()
    run_blocks(
        lambda rows: bitsets.count_slots(tier, bits[rows], sizes[rows]), row_blocks(bits), n_threads
    )
    return sizes


def keep_onsets(slow: Bits, observed: Bits, n_threads: int, *, narrow: bool = False) -> None:
    """Clear the slow bits of the slots that are not at risk of an onset.

    A slot is at risk if it is observed, and is the first or follows one that is observed and not
    slow. With `narrow`, `observed` is left holding just those slots.
    """
    tier = current_tier()

    def sift(rows: slice) -> None:
        bitsets.keep_onsets(tier, slow[rows], observed[rows], narrow)

    run_blocks(sift, row_blocks(slow), n_threads)


def list_slots(bits: Bits, n_threads: int) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Return the offsets and the sorted slot numbers of the set bits."""
    offsets = np.zeros(len(bits) + 1, np.int64)
    np.cumsum(count_slots(bits, n_threads), out=offsets[1:])
    require_memory(4 * int(offsets[-1]), "The list of events", "Give fewer stations at a time.")
    indices = np.empty(offsets[-1], np.int32)

    def fill(rows: slice) -> None:
        bitsets.list_slots(bits[rows], indices[offsets[rows.start] : offsets[rows.stop]])

    run_blocks(fill, row_blocks(bits), n_threads)
    return offsets, indices
