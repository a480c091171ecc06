/* Template: loops over a row of bits, which the compiler vectorises for each tier. */
#include "vector/swap.h"

NX_INLINE void NX(swap_rows)(uint64_t square[64][8], int size, uint64_t mask) {
    for (int pair = 0; pair < 32; pair++)
        for (int lane = 0; lane < 8; lane += NX_WORDS) {
            uint64_t *low = square[pair + (pair & -size)] + lane, *high = low + 8 * size;
            words a = words_load(low), b = words_load(high);
            NX(swap_blocks)(&a, &b, size, mask);
            words_store(low, a);
            words_store(high, b);
        }
}

/* Take one group of 64 stations from each of up to 512 slots, and leave a station a row. */
NX_FUNCTION void NX(gather_square)(const uint64_t **starts, const int *shifts, ptrdiff_t n_slots,
                                   ptrdiff_t group, uint64_t square[64][8]) {
    if (n_slots < 512) memset(square, 0, 512 * sizeof(uint64_t));
    for (ptrdiff_t first = 0; first < n_slots; first += 64) {
        const ptrdiff_t n = n_slots - first < 64 ? n_slots - first : 64;
        for (ptrdiff_t i = 0; i < n; i++) {
            const uint64_t *from = starts[first + i] + group;
            const int shift = shifts[first + i];
            square[i][first >> 6] = shift ? from[0] >> shift | from[1] << (64 - shift) : from[0];
        }
    }
    NX(swap_rows)(square, 32, 0x00000000ffffffffu);
    NX(swap_rows)(square, 16, 0x0000ffff0000ffffu);
    NX(swap_rows)(square, 8, 0x00ff00ff00ff00ffu);
    NX(swap_rows)(square, 4, 0x0f0f0f0f0f0f0f0fu);
    NX(swap_rows)(square, 2, 0x3333333333333333u);
    NX(swap_rows)(square, 1, 0x5555555555555555u);
}

/* A slot is at risk if it is observed, and is the first or follows one that is observed and not
 * slow. Keep the slow bits that are at risk; if `narrow`, do the same to the observed ones. */
NX_FUNCTION void NX(keep_onsets)(uint64_t *__restrict slow, uint64_t *__restrict observed,
                                 ptrdiff_t n_words, int narrow) {
    enum { BATCH = 256 };
    uint64_t flowing[BATCH + 1] = {(uint64_t)1 << 63};
    for (ptrdiff_t n = 0; n_words > 0; n_words -= n, slow += n, observed += n) {
        n = n_words < BATCH ? n_words : BATCH;
        for (ptrdiff_t i = 0; i < n; i++) flowing[i + 1] = observed[i] & ~slow[i];
        for (ptrdiff_t i = 0; i < n; i++) {
            const uint64_t at_risk = observed[i] & (flowing[i + 1] << 1 | flowing[i] >> 63);
            slow[i] &= at_risk;
            if (narrow) observed[i] = at_risk;
        }
        flowing[0] = flowing[n];
    }
}

NX_FUNCTION int64_t NX(count_set)(const uint64_t *bits, ptrdiff_t n_words) {
    uint64_t total = 0;
    for (ptrdiff_t word = 0; word < n_words; word++) total += nx_count_bits(bits[word]);
    return (int64_t)total;
}
