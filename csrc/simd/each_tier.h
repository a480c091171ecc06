/* Compile the header that NX_TEMPLATE names once a tier, with `real` as double.
 * If NX_ALSO_FLOAT is defined, do it for float too. No include guard: this is a loop. */
#include "simd/ops.h"

#define NX_TIER portable
#define NX_TARGET
#if defined(NX_X86)
#define NX_INSTRUCTIONS "simd/sse2.h"
#elif defined(NX_ARM)
#define NX_INSTRUCTIONS "simd/neon.h"
#else
#define NX_INSTRUCTIONS "simd/scalar.h"
#endif
#include "simd/one_tier.h"

#ifdef NX_X86
#define NX_TIER avx2
#define NX_TARGET NX_ENABLE("avx2")
#define NX_INSTRUCTIONS "simd/avx2.h"
#include "simd/one_tier.h"

#define NX_TIER avx512
#define NX_TARGET NX_ENABLE("avx512f,avx512dq,avx512bw,avx512vl,avx512vpopcntdq")
#define NX_INSTRUCTIONS "simd/avx512.h"
#define NX_HAS_BIT_COUNTS
#include "simd/one_tier.h"
#undef NX_HAS_BIT_COUNTS
#endif
