/* Template: one step of transposing a square of bits. */

/* Exchange the blocks of `size` bits that `mask` picks in `high` with those above them in `low`. */
NX_INLINE void NX(swap_blocks)(words *low, words *high, int size, uint64_t mask) {
    const words change = words_and(words_xor(words_right(*low, size), *high), words_splat(mask));
    *low = words_xor(*low, words_left(change, size));
    *high = words_xor(*high, change);
}
