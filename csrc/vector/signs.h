/* Template: count the slots in which two series both have a sign, and those in which they differ.
 *
 * A series is `n_words` words that say where it has a sign, then as many that say where that is
 * plus. `scratch` holds n_words / 4 words. */
#ifdef NX_HAS_BIT_COUNTS

/* Each vector that is loaded serves a whole row or column of the tile. */
NX_INLINE void NX(count_tile)(const uint64_t *const *a, int n_a, const uint64_t *const *b, int n_b,
                              ptrdiff_t n_words, int64_t *counts) {
    words totals[2 * NX_TILE_ROWS * NX_TILE_COLUMNS];
    for (int k = 0; k < 2 * n_a * n_b; k++) totals[k] = words_splat(0);
    for (ptrdiff_t at = 0, plus = n_words; at < n_words; at += NX_WORDS, plus += NX_WORDS)
        for (int i = 0; i < n_a; i++)
            for (int j = 0; j < n_b; j++) {
                const words both = words_and(words_load(a[i] + at), words_load(b[j] + at));
                const words differ = words_xor(words_load(a[i] + plus), words_load(b[j] + plus));
                words *pair = totals + 2 * (i * n_b + j);
                pair[0] = words_count(pair[0], both);
                pair[1] = words_count(pair[1], words_and(both, differ));
            }
    for (int k = 0; k < 2 * n_a * n_b; k++) counts[k] = words_total(totals[k]);
}

NX_FUNCTION void NX(compare_signs)(const uint64_t *a, const uint64_t *b, ptrdiff_t n_words,
                                   uint64_t *scratch, int64_t counts[2]) {
    (void)scratch;
    NX(count_tile)(&a, 1, &b, 1, n_words, counts);
}

NX_FUNCTION void NX(compare_tile)(const uint64_t **a, const uint64_t **b, ptrdiff_t n_words,
                                  uint64_t *scratch, int64_t *counts) {
    (void)scratch;
    NX(count_tile)(a, NX_TILE_ROWS, b, NX_TILE_COLUMNS, n_words, counts);
}

#else

/* Carry-save adders boil eight vectors down to one before any bits are counted. */
NX_INLINE words NX(add_8)(words *planes, const words *x) {
    words fours[2];
    for (int i = 0; i < 2; i++) {
        const words first = words_add(&planes[0], x[4 * i], x[4 * i + 1]);
        const words second = words_add(&planes[0], x[4 * i + 2], x[4 * i + 3]);
        fours[i] = words_add(&planes[1], first, second);
    }
    return words_add(&planes[2], fours[0], fours[1]);
}

/* Compilers know this form, and make it one instruction in the tiers that have one. */
NX_INLINE uint64_t NX(count_bits)(uint64_t word) {
    word -= (word >> 1) & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + ((word >> 2) & 0x3333333333333333u);
    return ((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0fu) * 0x0101010101010101u >> 56;
}

NX_FUNCTION void NX(compare_signs)(const uint64_t *a, const uint64_t *b, ptrdiff_t n_words,
                                   uint64_t *scratch, int64_t counts[2]) {
    const ptrdiff_t n_eights = n_words / 8;
    words planes[2][3];
    for (int i = 0; i < 6; i++) planes[i / 3][i % 3] = words_splat(0);
    for (ptrdiff_t done = 0; done < n_eights; done += NX_WORDS) {
        words both[8], differ[8];
        for (int i = 0; i < 8; i++) {
            const ptrdiff_t at = 8 * done + i * NX_WORDS, plus = n_words + at;
            both[i] = words_and(words_load(a + at), words_load(b + at));
            differ[i] = words_and(both[i], words_xor(words_load(a + plus), words_load(b + plus)));
        }
        words_store(scratch + done, NX(add_8)(planes[0], both));
        words_store(scratch + n_eights + done, NX(add_8)(planes[1], differ));
    }
    for (int kind = 0; kind < 2; kind++) {
        uint64_t rest[3][NX_WORDS], total = 0;
        for (int plane = 0; plane < 3; plane++) words_store(rest[plane], planes[kind][plane]);
        for (int i = 0; i < NX_WORDS; i++)
            total += NX(count_bits)(rest[0][i]) + 2 * NX(count_bits)(rest[1][i]) +
                     4 * NX(count_bits)(rest[2][i]);
        for (ptrdiff_t i = 0; i < n_eights; i++)
            total += 8 * NX(count_bits)(scratch[kind * n_eights + i]);
        counts[kind] = (int64_t)total;
    }
}

NX_FUNCTION void NX(compare_tile)(const uint64_t **a, const uint64_t **b, ptrdiff_t n_words,
                                  uint64_t *scratch, int64_t *counts) {
    for (int i = 0; i < NX_TILE_ROWS; i++)
        for (int j = 0; j < NX_TILE_COLUMNS; j++, counts += 2)
            NX(compare_signs)(a[i], b[j], n_words, scratch, counts);
}

#endif
