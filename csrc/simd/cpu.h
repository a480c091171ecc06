/* The tiers of vector code, and the best one that this CPU and its operating system can run. */
#ifndef NX_CPU_H
#define NX_CPU_H

#include "simd/portability.h"

enum { NX_PORTABLE, NX_AVX2, NX_AVX512 };

#ifdef NX_X86

#ifdef _MSC_VER
#include <intrin.h>
#define nx_cpuid(leaf, out) __cpuidex((int *)(out), leaf, 0)
#define nx_saved_registers() _xgetbv(0)
#else
#include <cpuid.h>
#define nx_cpuid(leaf, out) __cpuid_count(leaf, 0, (out)[0], (out)[1], (out)[2], (out)[3])
static inline uint32_t nx_saved_registers(void) {
    uint32_t low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

static inline int nx_has_all(uint64_t found, uint32_t wanted) { return (found & wanted) == wanted; }

static inline int nx_best_tier(void) {
    const uint32_t osxsave_avx = 1u << 27 | 1u << 28, avx2 = 1u << 5;
    const uint32_t avx512_f_dq_bw_vl = 1u << 16 | 1u << 17 | 1u << 30 | 1u << 31;
    const uint32_t ymm_state = 0x06, zmm_state = 0xe6;
    uint32_t vendor[4], basic[4], extended[4];

    nx_cpuid(0, vendor);
    nx_cpuid(1, basic);
    if (vendor[0] < 7 || !nx_has_all(basic[2], osxsave_avx)) return NX_PORTABLE;
    nx_cpuid(7, extended);
    /* A CPU may have wide registers that the operating system does not save. */
    const uint64_t saved = nx_saved_registers();
    if (!nx_has_all(extended[1], avx2) || !nx_has_all(saved, ymm_state)) return NX_PORTABLE;
    if (!nx_has_all(extended[1], avx512_f_dq_bw_vl) || !nx_has_all(saved, zmm_state)) return NX_AVX2;
    /* The first CPUs with AVX-512 lack this, and lower their clock to run it. */
    const uint32_t avx512_vpopcntdq = 1u << 14;
    return nx_has_all(extended[2], avx512_vpopcntdq) ? NX_AVX512 : NX_AVX2;
}

#else

static inline int nx_best_tier(void) { return NX_PORTABLE; }

#endif
#endif
