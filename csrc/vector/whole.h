/* Template: a loop that the compiler vectorises for each tier.
 *
 * Write the low and the high byte of each value times `scale`, or of INT16_MIN for NaN. Return
 * whether dividing gives back the very bits of every value. */
NX_FUNCTION int NX(to_planes)(const void *from, ptrdiff_t n, int scale, uint8_t *__restrict low,
                              uint8_t *__restrict high) {
    const real *values = from, factor = (real)scale;
    int is_lossy = 0;
    for (ptrdiff_t i = 0; i < n; i++) {
        const real value = values[i], scaled = value * factor;
        const real within = scaled > -INT16_MAX ? (scaled < INT16_MAX ? scaled : INT16_MAX) : -INT16_MAX;
        const int32_t whole = (int32_t)(within + (within < 0 ? (real)-0.5 : (real)0.5));
        const real back = (real)whole / factor;
        NX_BY_TYPE(uint32_t, uint64_t) given_bits, back_bits;
        memcpy(&given_bits, &value, sizeof value);
        memcpy(&back_bits, &back, sizeof back);
        is_lossy |= (given_bits != back_bits) & (value == value);
        const uint32_t stored = (uint32_t)(value == value ? whole : INT16_MIN);
        low[i] = (uint8_t)stored;
        high[i] = (uint8_t)(stored >> 8);
    }
    return !is_lossy;
}
