/* The vector code of excess.pyx. */
#include "simd/portability.h"

/* So many effects are taken at a time. */
enum { NX_RUN = 16 };

typedef struct {
    const int64_t *bounds; /* the first and the last lag of each window */
    ptrdiff_t n_windows, n_lags;
    double least_expected;
} nx_windows;

#define NX_TEMPLATE "vector/deviance.h"
#include "simd/each_tier.h"

#define nx_largest_excess(tier, ...) NX_PICK(largest_excess, tier)(__VA_ARGS__)
