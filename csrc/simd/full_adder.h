/* words_add for the instruction sets that have no three-input logic. */
NX_INLINE words words_add(words *sum, words a, words b) {
    const words odd = words_xor(a, b);
    const words carries = words_xor(words_and(a, b), words_and(odd, *sum));
    *sum = words_xor(odd, *sum);
    return carries;
}
