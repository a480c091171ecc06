/* The vector code of bitsets.pyx. */
#include "simd/portability.h"

#define NX_TEMPLATE "vector/bits.h"
#include "simd/each_tier.h"

#define nx_gather_square(tier, ...) NX_PICK(gather_square, tier)(__VA_ARGS__)
#define nx_keep_onsets(tier, ...) NX_PICK(keep_onsets, tier)(__VA_ARGS__)
#define nx_count_set(tier, ...) NX_PICK(count_set, tier)(__VA_ARGS__)
