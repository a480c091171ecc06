/* The vector code of cells.pyx. */
#include "simd/portability.h"

#define NX_ALSO_FLOAT
#define NX_TEMPLATE "vector/under.h"
#include "simd/each_tier.h"

#define nx_mark_under(tier, ...) NX_PICK_REAL(mark_under, tier, sizeof(float))(__VA_ARGS__)
