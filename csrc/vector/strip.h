/* Template: medians and slow bits for a strip, which is the same few slots of every week. */
#include "vector/sort.h"

/* Copy what is left of the series from `at` on, and make up `n` values with NaN. */
NX_INLINE const real *NX(pad)(const nx_strip *strip, ptrdiff_t at, real *padded, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i++) padded[i] = (real)NAN;
    if (at < strip->n_values)
        memcpy(padded, (const real *)strip->values + at, (strip->n_values - at) * sizeof(real));
    return padded;
}

/* Write the strip's medians, and return whether a value is infinite. `scratch` is aligned, and
 * holds a vector a week and one more.
 *
 * Gaps become +infinity and -infinity in turn, which keeps the median in the middle whatever their
 * number. With an odd number it is the lower of the middle two. */
NX_FUNCTION int NX(strip_medians)(const nx_strip *strip, void *scratch, double *medians) {
    const real *values = strip->values;
    const ptrdiff_t period = strip->period, half = (strip->n_weeks + 1) / 2;
    const ptrdiff_t last_whole = strip->n_values - NX_LANES;
    const uintptr_t ahead = strip->next;
    const reals infinity = reals_splat((real)INFINITY);
    reals *weeks = scratch, peak = reals_splat(0);
    real lower[NX_STRIP], upper[NX_STRIP], padded[NX_LANES_MOST];

    for (ptrdiff_t slot = 0; slot < strip->n_slots; slot += NX_LANES) {
        reals fill = infinity;
        ptrdiff_t week = 0, at = slot;
        for (; at <= last_whole; week++, at += period) {
            nx_prefetch(ahead + at * sizeof(real));
            const reals x = reals_load(values + at);
            peak = reals_peak(peak, x);
            weeks[week] = reals_fill_gaps(x, &fill);
        }
        for (; week < 2 * half; week++, at += period) {
            const reals x = reals_load(NX(pad)(strip, at, padded, NX_LANES));
            peak = reals_peak(peak, x);
            weeks[week] = reals_fill_gaps(x, &fill);
        }

        /* Pairing two sorted halves end to end splits them into the low and the high values. */
        NX(sort)(weeks, half);
        NX(sort)(weeks + half, half);
        reals low = reals_splat((real)-INFINITY), high = fill;
        for (ptrdiff_t i = 0; i < half; i++) {
            const reals a = weeks[i], b = weeks[2 * half - 1 - i];
            low = reals_max(low, reals_min(a, b));
            high = reals_min(high, reals_max(a, b));
        }
        reals_store(lower + slot, low);
        reals_store(upper + slot, reals_max(low, high));
    }
    for (ptrdiff_t slot = 0; slot < strip->n_slots; slot++)
        medians[slot] = ((double)lower[slot] + (double)upper[slot]) * 0.5;
    return reals_less(peak, infinity) != reals_present(peak);
}

/* Set a bit in `slow` where a value is under share * usual, and in `observed` where it is not NaN.
 * Both have `row_size` words a week. Bits past the strip's last slot mean nothing. */
NX_FUNCTION void NX(strip_marks)(const nx_strip *strip, const double *usual, double share,
                                 uint64_t *slow, uint64_t *observed, ptrdiff_t row_size) {
    const ptrdiff_t n_slots = strip->n_slots, n_words = (n_slots + 63) / 64;
    const ptrdiff_t n_weeks = strip->n_weeks, period = strip->period, n_values = strip->n_values;
    const real *values = strip->values;
    real limits[NX_STRIP], padded[64];

    for (ptrdiff_t slot = 0; slot < n_slots; slot++)
        limits[slot] = NX_BY_TYPE(nx_round_up, (double))(share * usual[slot]);
    for (ptrdiff_t slot = n_slots; slot < 64 * n_words; slot++) limits[slot] = 0;

    for (ptrdiff_t word = 0; word < n_words; word++)
        for (ptrdiff_t week = 0; week < n_weeks; week++) {
            const ptrdiff_t at = week * period + 64 * word;
            const real *from = at + 64 <= n_values ? values + at : NX(pad)(strip, at, padded, 64);
            uint64_t under = 0, present = 0;
            for (ptrdiff_t lane = 0; lane < 64; lane += NX_LANES) {
                const reals x = reals_load(from + lane);
                under |= reals_less(x, reals_load(limits + 64 * word + lane)) << lane;
                present |= reals_present(x) << lane;
            }
            slow[week * row_size + word] = under;
            observed[week * row_size + word] = present;
        }
}
