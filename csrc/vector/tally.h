/* Template: count how often each bit is set in the words that follow some chosen slots.
 *
 * One load brings a lag a word and an effect a bit. The loads are summed by carry-save adders into
 * eight bit planes, so an addition costs two instructions however many of its bits are set.
 */
#include "vector/swap.h"

NX_INLINE words NX(add_4)(words *planes, const uint64_t *index, const int32_t *slots, int32_t origin) {
#define AT(i) words_load(index + (slots[i] - origin))
    const words first = words_add(&planes[0], AT(0), AT(1));
    const words second = words_add(&planes[0], AT(2), AT(3));
    return words_add(&planes[1], first, second);
#undef AT
}

NX_INLINE void NX(add_16)(words *planes, const uint64_t *index, const int32_t *slots, int32_t origin) {
    words eights[2];
    for (int i = 0; i < 2; i++) {
        const words first = NX(add_4)(planes, index, slots + 8 * i, origin);
        const words second = NX(add_4)(planes, index, slots + 8 * i + 4, origin);
        eights[i] = words_add(&planes[2], first, second);
    }
    words carry = words_add(&planes[3], eights[0], eights[1]);
    for (int plane = 4; plane < 8; plane++) {
        const words next = words_and(planes[plane], carry);
        planes[plane] = words_xor(planes[plane], carry);
        carry = next;
    }
}

NX_INLINE void NX(swap_planes)(words *planes, int size, uint64_t mask) {
    for (int pair = 0; pair < 4; pair++) {
        words *low = &planes[pair + (pair & -size)];
        NX(swap_blocks)(low, low + size, size, mask);
    }
}

/* Add at most NX_TALLY_MOST slots to totals[lag][effect], for NX_WORDS lags. */
NX_INLINE void NX(tally_batch)(const uint64_t *index, int32_t origin, int32_t blank,
                               const int32_t *slots, ptrdiff_t n_slots, int32_t totals[][64]) {
    words planes[8];
    for (int plane = 0; plane < 8; plane++) planes[plane] = words_splat(0);
    for (; n_slots >= 16; slots += 16, n_slots -= 16) NX(add_16)(planes, index, slots, origin);
    if (n_slots > 0) {
        int32_t last[16];
        for (int i = 0; i < 16; i++) last[i] = i < n_slots ? slots[i] - origin : blank;
        NX(add_16)(planes, index, last, 0);
    }

    /* Transposing 8 x 8 bits turns the planes into bytes; nx_effect_bit put them in order. */
    NX(swap_planes)(planes, 4, 0x0f0f0f0f0f0f0f0fu);
    NX(swap_planes)(planes, 2, 0x3333333333333333u);
    NX(swap_planes)(planes, 1, 0x5555555555555555u);
    uint64_t by_plane[8][8], by_lag[8][8];
    for (int plane = 0; plane < 8; plane++) words_store(by_plane[plane], planes[plane]);
    for (int lag = 0; lag < NX_WORDS; lag++)
        for (int plane = 0; plane < 8; plane++) by_lag[lag][plane] = by_plane[plane][lag];
    for (int lag = 0; lag < NX_WORDS; lag++)
        for (int effect = 0; effect < 64; effect++)
            totals[lag][effect] += ((const uint8_t *)by_lag[lag])[effect];
}

/* Count in out[(lag - 1) * stride + effect] the slots that have that effect's bit `lag` slots on.
 * The index that starts at slot 0 writes the counts, and later ones add to them. */
NX_FUNCTION void NX(tally)(const nx_index *index, const int32_t *slots, ptrdiff_t n_slots,
                           int32_t *out, ptrdiff_t stride) {
    const ptrdiff_t n_effects = index->n_effects, n_lags = index->n_lags;
    for (ptrdiff_t first_lag = 0; first_lag < n_lags; first_lag += NX_WORDS) {
        const ptrdiff_t n_rows = n_lags - first_lag < NX_WORDS ? n_lags - first_lag : NX_WORDS;
        int32_t totals[8][64];
        for (ptrdiff_t row = 0; row < n_rows; row++)
            for (ptrdiff_t effect = 0; effect < n_effects; effect += 16)
                nx_prefetch(out + (first_lag + row) * stride + effect);
        memset(totals, 0, NX_WORDS * sizeof totals[0]);
        for (ptrdiff_t done = 0; done < n_slots; done += NX_TALLY_MOST) {
            const ptrdiff_t n = n_slots - done < NX_TALLY_MOST ? n_slots - done : NX_TALLY_MOST;
            NX(tally_batch)(index->rows + first_lag + 1, index->origin,
                            (int32_t)(index->blank - first_lag - 1), slots + done, n, totals);
        }
        for (ptrdiff_t row = 0; row < n_rows; row++) {
            int32_t *counts = out + (first_lag + row) * stride;
            if (index->origin > 0)
                for (ptrdiff_t effect = 0; effect < n_effects; effect++)
                    totals[row][effect] += counts[effect];
            memcpy(counts, totals[row], n_effects * sizeof *counts);
        }
    }
}
