/* The operations of ops.h on one lane, for any other CPU. */
typedef real reals;
NX_INLINE reals reals_load(const real *from) { return *from; }
NX_INLINE void reals_store(real *to, reals x) { *to = x; }
NX_INLINE reals reals_splat(real value) { return value; }
NX_INLINE reals reals_min(reals a, reals b) { return a < b ? a : b; }
NX_INLINE reals reals_max(reals a, reals b) { return a > b ? a : b; }
NX_INLINE reals reals_add(reals a, reals b) { return a + b; }
NX_INLINE reals reals_multiply(reals a, reals b) { return a * b; }
NX_INLINE uint64_t reals_less(reals a, reals b) { return a < b; }
NX_INLINE uint64_t reals_present(reals x) { return x == x; }
NX_INLINE uint64_t reals_finite(reals x) { return reals_present(x - x); }
NX_INLINE reals reals_fill_gaps(reals x, reals *fill) {
    if (x == x) return x;
    *fill = -*fill;
    return -*fill;
}

typedef uint64_t words;
NX_INLINE words words_load(const uint64_t *from) { return *from; }
NX_INLINE void words_store(uint64_t *to, words x) { *to = x; }
NX_INLINE words words_splat(uint64_t word) { return word; }
NX_INLINE words words_and(words a, words b) { return a & b; }
NX_INLINE words words_xor(words a, words b) { return a ^ b; }
NX_INLINE words words_left(words x, int n) { return x << n; }
NX_INLINE words words_right(words x, int n) { return x >> n; }
#include "simd/full_adder.h"
