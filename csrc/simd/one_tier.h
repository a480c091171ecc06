/* The body of the loop in each_tier.h. NX_BY_TYPE(a, b) is `a` for float and `b` for double. */
#define real double
#define NX_BY_TYPE(for_float, for_double) for_double
#include NX_INSTRUCTIONS
#include NX_TEMPLATE
#undef real
#undef NX_BY_TYPE

#ifdef NX_ALSO_FLOAT
#define real float
#define NX_BY_TYPE(for_float, for_double) for_float
#include NX_INSTRUCTIONS
#include NX_TEMPLATE
#undef real
#undef NX_BY_TYPE
#endif

#undef NX_TIER
#undef NX_TARGET
#undef NX_INSTRUCTIONS
