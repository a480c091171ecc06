/* The vector code of agreement.pyx. */
#include "simd/portability.h"

/* Series are padded to this many words: eight of the widest vectors. */
enum { NX_SIGN_WORDS = 64 };
/* The pairs that are compared at once. Their totals fill half of the registers. */
enum { NX_TILE_ROWS = 4, NX_TILE_COLUMNS = 2 };

#define NX_TEMPLATE "vector/signs.h"
#include "simd/each_tier.h"

#define nx_compare_signs(tier, ...) NX_PICK(compare_signs, tier)(__VA_ARGS__)
#define nx_compare_tile(tier, ...) NX_PICK(compare_tile, tier)(__VA_ARGS__)
