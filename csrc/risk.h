/* The vector code of risk.pyx. */
#include "simd/portability.h"

#define NX_TEMPLATE "vector/rates.h"
#include "simd/each_tier.h"

#define nx_scale_week(tier, ...) NX_PICK(scale_week, tier)(__VA_ARGS__)
#define nx_keep_at_risk(tier, ...) NX_PICK(keep_at_risk, tier)(__VA_ARGS__)
