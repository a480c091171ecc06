/* The vector code of parents.pyx. */
#include "simd/portability.h"

#define NX_ALSO_FLOAT
#define NX_TEMPLATE "vector/recovery.h"
#include "simd/each_tier.h"

#define nx_never_recovers(tier, ...) NX_PICK_REAL(never_recovers, tier, sizeof(float))(__VA_ARGS__)
