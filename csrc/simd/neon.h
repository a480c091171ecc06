/* The operations of ops.h in NEON, which every 64-bit Arm CPU has. */
#define OP(name) NX_BY_TYPE(v##name##q_f32, v##name##q_f64)
#define MASK_OP(name) NX_BY_TYPE(v##name##q_u32, v##name##q_u64)

typedef NX_BY_TYPE(float32x4_t, float64x2_t) reals;
NX_INLINE uint64_t NX(mask_bits)(NX_BY_TYPE(uint32x4_t, uint64x2_t) mask) {
    static const NX_BY_TYPE(uint32_t, uint64_t) weights[4] = {1, 2, 4, 8};
    return MASK_OP(addv)(MASK_OP(and)(mask, MASK_OP(ld1)(weights)));
}
NX_INLINE reals reals_load(const real *from) { return OP(ld1)(from); }
NX_INLINE void reals_store(real *to, reals x) { OP(st1)(to, x); }
NX_INLINE reals reals_splat(real value) { return NX_BY_TYPE(vdupq_n_f32, vdupq_n_f64)(value); }
NX_INLINE reals reals_min(reals a, reals b) { return OP(min)(a, b); }
NX_INLINE reals reals_max(reals a, reals b) { return OP(max)(a, b); }
NX_INLINE reals reals_add(reals a, reals b) { return OP(add)(a, b); }
NX_INLINE reals reals_multiply(reals a, reals b) { return OP(mul)(a, b); }
NX_INLINE uint64_t reals_less(reals a, reals b) { return NX(mask_bits)(OP(clt)(a, b)); }
NX_INLINE uint64_t reals_present(reals x) { return NX(mask_bits)(OP(ceq)(x, x)); }
NX_INLINE uint64_t reals_finite(reals x) { return reals_present(OP(sub)(x, x)); }
NX_INLINE reals reals_fill_gaps(reals x, reals *fill) {
    const NX_BY_TYPE(uint32x4_t, uint64x2_t) present = OP(ceq)(x, x);
    x = OP(bsl)(present, x, *fill);
    *fill = OP(bsl)(present, *fill, OP(neg)(*fill));
    return x;
}

typedef uint64x2_t words;
NX_INLINE words words_load(const uint64_t *from) { return vld1q_u64(from); }
NX_INLINE void words_store(uint64_t *to, words x) { vst1q_u64(to, x); }
NX_INLINE words words_splat(uint64_t word) { return vdupq_n_u64(word); }
NX_INLINE words words_and(words a, words b) { return vandq_u64(a, b); }
NX_INLINE words words_xor(words a, words b) { return veorq_u64(a, b); }
NX_INLINE words words_left(words x, int n) { return vshlq_u64(x, vdupq_n_s64(n)); }
NX_INLINE words words_right(words x, int n) { return vshlq_u64(x, vdupq_n_s64(-n)); }
#include "simd/full_adder.h"

#undef OP
#undef MASK_OP
