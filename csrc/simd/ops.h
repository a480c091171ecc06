/* The vector operations that a template may use, and how its copies are named and picked.
 *
 * A template is a header that each_tier.h compiles once a tier. It wraps the names that it defines
 * in NX(), which adds the tier and the type `real`, and starts each function with NX_FUNCTION or
 * NX_INLINE. Each instruction set has one header that defines all of the operations below.
 */
#ifndef NX_OPS_H
#define NX_OPS_H

#include "simd/cpu.h"

#define NX_PASTE(name, tier, type) name##_##tier##_##type
#define NX_EXPAND(name, tier, type) NX_PASTE(name, tier, type)
#define NX(name) NX_EXPAND(nx_##name, NX_TIER, real)
#define NX_FUNCTION static NX_TARGET NX_NEVER_INLINE
#define NX_INLINE static NX_TARGET NX_ALWAYS_INLINE

#ifdef NX_X86
#define NX_PICK_TYPED(name, tier, type)            \
    ((tier) == NX_AVX512 ? nx_##name##_avx512_##type \
     : (tier) == NX_AVX2 ? nx_##name##_avx2_##type   \
                         : nx_##name##_portable_##type)
#else
#define NX_PICK_TYPED(name, tier, type) nx_##name##_portable_##type
#endif

/* The copy of a function for a tier; and for a tier and the size of `real`. */
#define NX_PICK(name, tier) NX_PICK_TYPED(name, tier, double)
#define NX_PICK_REAL(name, tier, size) \
    ((size) == sizeof(float) ? NX_PICK_TYPED(name, tier, float) : NX_PICK_TYPED(name, tier, double))

/* A vector of NX_LANES reals. Loads and stores need no alignment. */
#define reals NX(reals)
#define NX_LANES ((ptrdiff_t)(sizeof(reals) / sizeof(real)))
#define reals_load NX(reals_load)
#define reals_store NX(reals_store)
#define reals_splat NX(reals_splat)
#define reals_min NX(reals_min)             /* of vectors without NaN */
#define reals_max NX(reals_max)             /* likewise */
#define reals_add NX(reals_add)
#define reals_multiply NX(reals_multiply)
#define reals_fill_gaps NX(reals_fill_gaps) /* (x, &fill): fill where x is NaN, and negate it there */
#define reals_less NX(reals_less)           /* (a, b): a bit a lane, set where a < b */
#define reals_present NX(reals_present)     /* a bit a lane, set where it is not NaN */
#define reals_finite NX(reals_finite)       /* likewise, where it is not infinite either */

/* A vector of NX_WORDS 64-bit words. */
#define words NX(words)
#define NX_WORDS ((ptrdiff_t)(sizeof(words) / sizeof(uint64_t)))
#define words_load NX(words_load)
#define words_store NX(words_store)
#define words_splat NX(words_splat)
#define words_and NX(words_and)
#define words_xor NX(words_xor)
#define words_left NX(words_left)
#define words_right NX(words_right)
#define words_add NX(words_add) /* (&sum, a, b): a full adder on each bit; returns the carries */

/* These two exist only where NX_HAS_BIT_COUNTS is defined. */
#define words_count NX(words_count) /* (totals, x): add each word's set bits to its total */
#define words_total NX(words_total) /* the sum of the words */

#endif
