/* The vector code of packing.pyx. */
#include "simd/portability.h"

#define NX_ALSO_FLOAT
#define NX_TEMPLATE "vector/whole.h"
#include "simd/each_tier.h"

#define nx_to_planes(tier, size, ...) NX_PICK_REAL(to_planes, tier, size)(__VA_ARGS__)
