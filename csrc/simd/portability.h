/* Everything that differs between compilers. */
#ifndef NX_PORTABILITY_H
#define NX_PORTABILITY_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "nexica reads bit sets both as bytes and as words, so it needs a little-endian CPU."
#endif

/* Defining NX_SCALAR builds the code that CPUs other than these two get. */
#if defined(NX_SCALAR)
#elif defined(__x86_64__) || defined(_M_X64)
#define NX_X86 1
#include <immintrin.h>
#elif defined(__aarch64__) || defined(_M_ARM64)
#define NX_ARM 1
#include <arm_neon.h>
#endif

#if defined(__GNUC__) || defined(__clang__)

#define NX_ALWAYS_INLINE inline __attribute__((always_inline))
#define NX_NEVER_INLINE __attribute__((noinline))
#define NX_ENABLE(features) __attribute__((target(features)))
#define nx_prefetch(address) __builtin_prefetch((const void *)(address), 0, 2)
#define nx_lowest_bit(word) __builtin_ctzll(word)
#define nx_highest_bit(word) (63 - __builtin_clzll(word))

#else

#include <intrin.h>
#define NX_ALWAYS_INLINE __forceinline
#define NX_NEVER_INLINE __declspec(noinline)
#define NX_ENABLE(features) /* MSVC accepts any intrinsic anywhere. */
#ifdef NX_X86
#define nx_prefetch(address) _mm_prefetch((const char *)(address), _MM_HINT_T1)
#else
#define nx_prefetch(address) ((void)(address))
#endif

static inline int nx_lowest_bit(uint64_t word) {
    unsigned long position;
    _BitScanForward64(&position, word);
    return (int)position;
}

static inline int nx_highest_bit(uint64_t word) {
    unsigned long position;
    _BitScanReverse64(&position, word);
    return (int)position;
}

#endif

/* Baseline x86-64 has no such instruction, and this form vectorises. */
static inline uint64_t nx_count_bits(uint64_t word) {
    word -= (word >> 1) & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + ((word >> 2) & 0x3333333333333333u);
    word = (word + (word >> 4)) & 0x0f0f0f0f0f0f0f0fu;
    word += word >> 8;
    word += word >> 16;
    return (word + (word >> 32)) & 0x7f;
}

#endif
