/* The operations of ops.h in AVX2. */
#define OP(name) NX_BY_TYPE(_mm256_##name##_ps, _mm256_##name##_pd)

typedef NX_BY_TYPE(__m256, __m256d) reals;
NX_INLINE reals reals_load(const real *from) { return OP(loadu)(from); }
NX_INLINE void reals_store(real *to, reals x) { OP(storeu)(to, x); }
NX_INLINE reals reals_splat(real value) { return OP(set1)(value); }
NX_INLINE reals reals_min(reals a, reals b) { return OP(min)(a, b); }
NX_INLINE reals reals_max(reals a, reals b) { return OP(max)(a, b); }
NX_INLINE reals reals_add(reals a, reals b) { return OP(add)(a, b); }
NX_INLINE reals reals_multiply(reals a, reals b) { return OP(mul)(a, b); }
NX_INLINE uint64_t reals_less(reals a, reals b) { return OP(movemask)(OP(cmp)(a, b, _CMP_LT_OQ)); }
NX_INLINE uint64_t reals_present(reals x) { return OP(movemask)(OP(cmp)(x, x, _CMP_ORD_Q)); }
NX_INLINE uint64_t reals_finite(reals x) { return reals_present(OP(sub)(x, x)); }
NX_INLINE reals reals_fill_gaps(reals x, reals *fill) {
    const reals gaps = OP(cmp)(x, x, _CMP_UNORD_Q);
    x = OP(blendv)(x, *fill, gaps);
    *fill = OP(xor)(*fill, OP(and)(gaps, reals_splat(-0.0f)));
    return x;
}

typedef __m256i words;
NX_INLINE words words_load(const uint64_t *from) { return _mm256_loadu_si256((const words *)from); }
NX_INLINE void words_store(uint64_t *to, words x) { _mm256_storeu_si256((words *)to, x); }
NX_INLINE words words_splat(uint64_t word) { return _mm256_set1_epi64x((int64_t)word); }
NX_INLINE words words_and(words a, words b) { return _mm256_and_si256(a, b); }
NX_INLINE words words_xor(words a, words b) { return _mm256_xor_si256(a, b); }
NX_INLINE words words_left(words x, int n) { return _mm256_slli_epi64(x, n); }
NX_INLINE words words_right(words x, int n) { return _mm256_srli_epi64(x, n); }
#include "simd/full_adder.h"

#undef OP
