/* The vector code of weekly.pyx. */
#include "simd/portability.h"

enum { NX_STRIP = 64, NX_VECTOR_BYTES = 64 };

typedef struct {
    const void *values; /* the strip's first slot in the first week */
    ptrdiff_t n_values; /* from there to the end of the series */
    ptrdiff_t period, n_weeks;
    ptrdiff_t stride; /* of the bits, which have a word a week */
    uintptr_t next;   /* where to prefetch as much as a strip holds; it need not exist */
    int in_order;     /* whether to do so in one piece, and not a piece a week */
    void *tile;       /* aligned scratch: the weeks made even, a row of fills, a column to sort */
} nx_strip;

/* The least float that is not under `limit`. A float is under both or under neither, so float
 * lanes decide as float64 would. */
static NX_ALWAYS_INLINE float nx_round_up(double limit) {
    float nearest = (float)limit;
    int32_t bits;
    memcpy(&bits, &nearest, sizeof bits);
    bits += nearest < limit ? (bits < 0 ? -1 : 1) : 0;
    memcpy(&nearest, &bits, sizeof bits);
    return nearest;
}

#define NX_TEMPLATE "vector/strip.h"
#define NX_ALSO_FLOAT
#include "simd/each_tier.h"

#define nx_join_weeks(tier, ...) NX_PICK(join_weeks, tier)(__VA_ARGS__)
#define nx_strip_load(tier, size, ...) NX_PICK_REAL(strip_load, tier, size)(__VA_ARGS__)
#define nx_strip_medians(tier, size, ...) NX_PICK_REAL(strip_medians, tier, size)(__VA_ARGS__)
#define nx_strip_marks(tier, size, ...) NX_PICK_REAL(strip_marks, tier, size)(__VA_ARGS__)
