/* The vector code of lagged_sums.pyx. */
#include "simd/portability.h"

/* A panel holds NX_PANEL series side by side, so that one slot of all of them is a cache line.
 * One pass over a list of events sums NX_PANEL_ROWS of its rows. */
enum { NX_PANEL = 16, NX_PANEL_ROWS = 4 };

#define NX_ALSO_FLOAT
#define NX_TEMPLATE "vector/panel.h"
#include "simd/each_tier.h"

#define nx_add_rows(tier, ...) NX_PICK_REAL(add_rows, tier, sizeof(float))(__VA_ARGS__)
#define nx_turn_square(tier, ...) NX_PICK_REAL(turn_square, tier, sizeof(float))(__VA_ARGS__)
