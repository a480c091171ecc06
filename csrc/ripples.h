/* The vector code of ripples.pyx. */
#include "simd/portability.h"

typedef struct {
    ptrdiff_t width;         /* slots between the two rises of a bump */
    float queue_speed;       /* under it is a queue, and over it free flow */
    float least_bump;        /* as a share of the mean bump */
    float smallest_bump;     /* as a speed */
    float least_queue_ratio; /* between two speeds in a queue */
} nx_ripple_rules;

#define NX_ALSO_FLOAT
#define NX_TEMPLATE "vector/ripples.h"
#include "simd/each_tier.h"

#define nx_read_ripples(tier, ...) NX_PICK_REAL(read_ripples, tier, sizeof(float))(__VA_ARGS__)
