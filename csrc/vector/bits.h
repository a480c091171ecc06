/* Template: loops over a row of bits, which the compiler vectorises for each tier. */

NX_FUNCTION void NX(keep_onsets)(uint64_t *__restrict slow, const uint64_t *observed,
                                 ptrdiff_t n_words) {
    enum { BATCH = 256 };
    uint64_t flowing[BATCH + 1] = {(uint64_t)1 << 63};
    for (ptrdiff_t n = 0; n_words > 0; n_words -= n, slow += n, observed += n) {
        n = n_words < BATCH ? n_words : BATCH;
        for (ptrdiff_t i = 0; i < n; i++) flowing[i + 1] = observed[i] & ~slow[i];
        for (ptrdiff_t i = 0; i < n; i++)
            slow[i] &= observed[i] & (flowing[i + 1] << 1 | flowing[i] >> 63);
        flowing[0] = flowing[n];
    }
}

NX_FUNCTION int64_t NX(count_set)(const uint64_t *bits, ptrdiff_t n_words) {
    uint64_t total = 0;
    for (ptrdiff_t word = 0; word < n_words; word++) total += nx_count_bits(bits[word]);
    return (int64_t)total;
}
