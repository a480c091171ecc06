/* The vector code of noisy_or.pyx. */
#include "simd/portability.h"

#define NX_TEMPLATE "vector/weights.h"
#include "simd/each_tier.h"

#define nx_escapes(tier, ...) NX_PICK(escapes, tier)(__VA_ARGS__)
#define nx_weights(tier, ...) NX_PICK(weights, tier)(__VA_ARGS__)
