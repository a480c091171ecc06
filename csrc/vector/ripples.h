/* Template: read the signs of one station's ripples off its speeds, 64 slots at a time.
 *
 * The loops over a word's slots are left to the compiler to vectorise. Each slot of a word has its
 * own running total, so every tier rounds alike. */

/* Set the signs of the 64 values that lie further than `least` from 0. */
NX_INLINE void NX(pack_signs)(const real *values, real least, uint64_t *has_sign, uint64_t *is_plus) {
    const reals high = reals_splat(least), low = reals_splat(-least);
    uint64_t plus = 0, minus = 0;
    for (int i = 0; i < 64; i += NX_LANES) {
        plus |= reals_less(high, reals_load(values + i)) << i;
        minus |= reals_less(reals_load(values + i), low) << i;
    }
    *has_sign = plus | minus;
    *is_plus = plus;
}

/* Fill `bumps`, with 0 outside free flow, and return their mean size within it. */
NX_INLINE real NX(measure_bumps)(const real *speeds, ptrdiff_t n_words, ptrdiff_t width,
                                 real queue_speed, real *bumps) {
    real sizes[64] = {0};
    int32_t counts[64] = {0};
    for (ptrdiff_t word = 0; word < n_words; word++, speeds += 64, bumps += 64)
        for (int i = 0; i < 64; i++) {
            const real a = speeds[i], b = speeds[i + 1], c = speeds[i + width], d = speeds[i + width + 1];
            const int is_free = (a > queue_speed) & (b > queue_speed) & (c > queue_speed) & (d > queue_speed);
            const real bump = is_free ? (b - a) - (d - c) : 0;
            bumps[i] = bump;
            sizes[i] += (real)fabs(bump);
            counts[i] += is_free;
        }
    double size = 0, count = 0;
    for (int i = 0; i < 64; i++) size += sizes[i], count += counts[i];
    return (real)(size / (count > 1 ? count : 1));
}

/* `speeds` has NaN for `width` + 1 slots past its words. Both kinds of sign are laid out as in
 * signs.h, and `bumps` is scratch for as many slots as the words hold. */
NX_FUNCTION void NX(read_ripples)(const void *speeds, ptrdiff_t n_words, const nx_ripple_rules *rules,
                                  void *bumps, uint64_t *in_free_flow, uint64_t *in_queues) {
    const real queue_speed = rules->queue_speed, ratio = rules->least_queue_ratio;
    const real mean = NX(measure_bumps)(speeds, n_words, rules->width, queue_speed, bumps);
    const real by_mean = rules->least_bump * mean;
    const real least = by_mean > rules->smallest_bump ? by_mean : rules->smallest_bump;
    for (ptrdiff_t word = 0; word < n_words; word++) {
        const real *from = (const real *)speeds + 64 * word;
        real steps[64];
        for (int i = 0; i < 64; i++) {
            const real a = from[i], b = from[i + 1];
            const real step = b > a * ratio ? 1 : a > b * ratio ? -1 : 0;
            steps[i] = (a < queue_speed) & (b < queue_speed) ? step : 0;
        }
        NX(pack_signs)(steps, 0, in_queues + word, in_queues + n_words + word);
        NX(pack_signs)((const real *)bumps + 64 * word, least, in_free_flow + word,
                       in_free_flow + n_words + word);
    }
}
