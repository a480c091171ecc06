/* The vector code of likelihood.pyx. */
#include "simd/portability.h"

/* The paper's closed form, rearranged as 1 - p_c = (a10 / n_cause) / (1 - p_s).
 *
 * That shows that the only way out of the unit square is p_c < 0, which needs a10 > 0. The edge
 * p_c = 1 then has likelihood zero, so the edge p_c = 0 is always the better of the two.
 * Where the counts say nothing, 0 / 0 gives the NaN. */
static NX_ALWAYS_INLINE void nx_maximise(double a00, double a01, double a10, double a11,
                                         double *p_s, double *p_c) {
    const double n_cause = a10 + a11, failures = 2 * a00 + a01, successes = a01 + n_cause;
    const double trials = failures + successes;
    const double scale = n_cause * failures, excess = scale - a10 * trials;
    const int on_edge = excess < 0;
    *p_s = (successes + (on_edge ? a11 : 0)) / (trials + (on_edge ? n_cause : 0));
    *p_c = (on_edge ? 0 : excess) / (on_edge ? 1 : scale);
}

#define NX_TEMPLATE "vector/maximum.h"
#include "simd/each_tier.h"

#define nx_maximise_counts(tier, ...) NX_PICK(maximise_counts, tier)(__VA_ARGS__)
#define nx_maximise_margins(tier, ...) NX_PICK(maximise_margins, tier)(__VA_ARGS__)
