/* The vector code of pairs.pyx. */
#include "simd/portability.h"

/* Eight bit planes count to 255, and slots are added 16 at a time. */
enum { NX_TALLY_MOST = 240, NX_WORDS_MOST = 8 };

/* The events of up to 64 effects in time order, as a word a slot. */
typedef struct {
    const uint64_t *rows;
    int32_t origin;  /* the slot of row 0 */
    ptrdiff_t blank; /* the first of NX_WORDS_MOST empty rows */
    ptrdiff_t n_effects, n_lags;
} nx_index;

static inline uint64_t nx_effect_bit(ptrdiff_t effect) {
    return (uint64_t)1 << (effect % 8 * 8 + effect / 8);
}

#define NX_TEMPLATE "vector/tally.h"
#include "simd/each_tier.h"

#define nx_tally(tier, ...) NX_PICK(tally, tier)(__VA_ARGS__)
