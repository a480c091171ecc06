/* The operations of ops.h in AVX-512. */
#define OP(name) NX_BY_TYPE(_mm512_##name##_ps, _mm512_##name##_pd)
#define COMPARE NX_BY_TYPE(_mm512_cmp_ps_mask, _mm512_cmp_pd_mask)

typedef NX_BY_TYPE(__m512, __m512d) reals;
NX_INLINE reals reals_load(const real *from) { return OP(loadu)(from); }
NX_INLINE void reals_store(real *to, reals x) { OP(storeu)(to, x); }
NX_INLINE reals reals_splat(real value) { return OP(set1)(value); }
NX_INLINE reals reals_min(reals a, reals b) { return OP(min)(a, b); }
NX_INLINE reals reals_max(reals a, reals b) { return OP(max)(a, b); }
NX_INLINE reals reals_add(reals a, reals b) { return OP(add)(a, b); }
NX_INLINE reals reals_multiply(reals a, reals b) { return OP(mul)(a, b); }
NX_INLINE uint64_t reals_less(reals a, reals b) { return COMPARE(a, b, _CMP_LT_OQ); }
NX_INLINE uint64_t reals_present(reals x) { return COMPARE(x, x, _CMP_ORD_Q); }
NX_INLINE uint64_t reals_finite(reals x) { return reals_present(OP(sub)(x, x)); }
NX_INLINE reals reals_fill_gaps(reals x, reals *fill) {
    const NX_BY_TYPE(__mmask16, __mmask8) gaps = COMPARE(x, x, _CMP_UNORD_Q);
    x = OP(mask_mov)(x, gaps, *fill);
    *fill = OP(mask_xor)(*fill, gaps, *fill, reals_splat(-0.0f));
    return x;
}

typedef __m512i words;
NX_INLINE words words_load(const uint64_t *from) { return _mm512_loadu_si512(from); }
NX_INLINE void words_store(uint64_t *to, words x) { _mm512_storeu_si512(to, x); }
NX_INLINE words words_splat(uint64_t word) { return _mm512_set1_epi64((int64_t)word); }
NX_INLINE words words_and(words a, words b) { return _mm512_and_si512(a, b); }
NX_INLINE words words_xor(words a, words b) { return _mm512_xor_si512(a, b); }
NX_INLINE words words_left(words x, int n) { return _mm512_slli_epi64(x, n); }
NX_INLINE words words_right(words x, int n) { return _mm512_srli_epi64(x, n); }
NX_INLINE words words_add(words *sum, words a, words b) {
    const words majority = _mm512_ternarylogic_epi64(*sum, a, b, 0xe8);
    *sum = _mm512_ternarylogic_epi64(*sum, a, b, 0x96); /* parity */
    return majority;
}
NX_INLINE words words_count(words totals, words x) {
    return _mm512_add_epi64(totals, _mm512_popcnt_epi64(x));
}
NX_INLINE int64_t words_total(words x) { return _mm512_reduce_add_epi64(x); }

#undef OP
#undef COMPARE
