/* Finds the bytes that give delimited text its structure, 64 at a time. */
#ifndef NX_DELIMITED_H
#define NX_DELIMITED_H

#include "simd/portability.h"

/* Bit i says whether text[i] == wanted. Every CPU of each family has these instructions, and wider
   ones would gain nothing: the time goes to the fields. */
static NX_ALWAYS_INLINE uint64_t nx_find_byte(const uint8_t *text, uint8_t wanted) {
    uint64_t found = 0;
#if defined(NX_X86)
    for (int at = 0; at < 64; at += 16) {
        __m128i bytes = _mm_loadu_si128((const __m128i *)(text + at));
        __m128i equal = _mm_cmpeq_epi8(bytes, _mm_set1_epi8((char)wanted));
        found |= (uint64_t)(uint32_t)_mm_movemask_epi8(equal) << at;
    }
#else
    const uint64_t ones = 0x0101010101010101u, low_bits = 0x7f * ones;
    for (int at = 0; at < 64; at += 8) {
        uint64_t word;
        memcpy(&word, text + at, 8);
        word ^= wanted * ones;
        uint64_t is_zero = ~(((word & low_bits) + low_bits) | word | low_bits);
        found |= (((is_zero >> 7) * 0x0102040810204080u) >> 56) << at;
    }
#endif
    return found;
}

#endif
