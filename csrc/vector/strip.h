/* Template: medians and slow bits for a strip, which is the same 64 slots of every week. */
#include "vector/sort.h"

#define N_COLUMNS (NX_STRIP / NX_LANES)

/* Copy a week that may have gaps into `row`, and return a bit for each value that is not NaN.
 *
 * Gaps become +infinity and -infinity in turn, which keeps the median in the middle whatever their
 * number. With an odd number it is the lower of the middle two. */
NX_INLINE uint64_t NX(fill_week)(const real *values, reals *row, reals *fills, uint64_t *infinite) {
    uint64_t present = 0;
    for (ptrdiff_t column = 0; column < N_COLUMNS; column++) {
        const reals x = reals_load(values + column * NX_LANES);
        present |= reals_present(x) << column * NX_LANES;
        *infinite |= reals_present(x) ^ reals_finite(x);
        row[column] = reals_fill_gaps(x, &fills[column]);
    }
    return present;
}

/* Copy the strip into its tile, set a bit in `observed` for each value that is not NaN, and return
 * whether a value is infinite. */
NX_FUNCTION int NX(strip_load)(const nx_strip *strip, uint64_t *observed) {
    const real *values = strip->values;
    const ptrdiff_t period = strip->period, n_values = strip->n_values, n_weeks = strip->n_weeks;
    const ptrdiff_t n_rows = n_weeks + n_weeks % 2, stride = strip->stride;
    reals *row = strip->tile, *fills = row + n_rows * N_COLUMNS;
    uint64_t infinite = 0;
    for (ptrdiff_t column = 0; column < N_COLUMNS; column++)
        fills[column] = reals_splat((real)INFINITY);

    ptrdiff_t week = 0, at = 0;
    for (; at + NX_STRIP <= n_values; week++, at += period, row += N_COLUMNS) {
        /* Gaps are rare, and one sum tells that there are none. */
        reals sum = row[0] = reals_load(values + at);
        for (ptrdiff_t column = 1; column < N_COLUMNS; column++)
            sum = reals_add(sum, row[column] = reals_load(values + at + column * NX_LANES));
        const int is_whole = reals_finite(sum) == ((uint64_t)1 << NX_LANES) - 1;
        observed[week * stride] =
            is_whole ? UINT64_MAX : NX(fill_week)(values + at, row, fills, &infinite);
    }
    for (; week < n_rows; week++, at += period, row += N_COLUMNS) {
        real padded[NX_STRIP];
        for (ptrdiff_t i = 0; i < NX_STRIP; i++) padded[i] = (real)NAN;
        if (at < n_values) memcpy(padded, values + at, (n_values - at) * sizeof(real));
        const uint64_t present = NX(fill_week)(padded, row, fills, &infinite);
        if (week < n_weeks) observed[week * stride] = present;
    }
    return infinite != 0;
}

/* Pairing two sorted halves end to end splits them into the low and the high values. `middle` gets
 * the highest of the low, and the lowest of the high unless it holds a lower one. */
NX_INLINE void NX(split_halves)(const reals *a, const reals *b, ptrdiff_t n, reals middle[2]) {
    reals low = reals_min(a[0], b[n - 1]), high = reals_max(a[0], b[n - 1]);
    for (ptrdiff_t i = 1; i < n; i++) {
        low = reals_max(low, reals_min(a[i], b[n - 1 - i]));
        high = reals_min(high, reals_max(a[i], b[n - 1 - i]));
    }
    middle[0] = low;
    middle[1] = reals_max(low, reals_min(high, middle[1]));
}

NX_INLINE void NX(sort_weeks_of)(int n, const reals *column, reals *run, reals *middle,
                                 uintptr_t ahead, uintptr_t step) {
    reals v[16];
    for (int i = 0; i < 16; i++) v[i] = column[i < n ? i * N_COLUMNS : 0];
    for (int i = 0; i < n / 2; i++, ahead += step) nx_prefetch(ahead);
    NX(sort_run)(v, n);
    for (int i = n / 2; i < n; i++, ahead += step) nx_prefetch(ahead);
    if (middle)
        NX(split_halves)(run, v, n, middle);
    else
        for (int i = 0; i < 16; i++)
            if (i < n) run[i] = v[i];
}

/* Sort up to 16 weeks of a column of the tile into `run`, and prefetch as many vectors. Given
 * `middle`, `run` is the other half, and they are paired with it straight from the registers. */
NX_FUNCTION void NX(sort_weeks)(ptrdiff_t n, const reals *column, reals *run, reals *middle,
                                uintptr_t ahead, uintptr_t step) {
#define SIZE(n) case n: NX(sort_weeks_of)(n, column, run, middle, ahead, step); break;
    switch (n < 16 ? n : 16) {
        SIZE(1) SIZE(2) SIZE(3) SIZE(4) SIZE(5) SIZE(6) SIZE(7) SIZE(8)
        SIZE(9) SIZE(10) SIZE(11) SIZE(12) SIZE(13) SIZE(14) SIZE(15) SIZE(16)
    }
#undef SIZE
}

NX_FUNCTION void NX(split_long_halves)(ptrdiff_t half, const reals *column, reals *sorted,
                                       reals *middle, uintptr_t ahead, uintptr_t step) {
    for (ptrdiff_t first = 0; first < 2 * half; first += half) {
        for (ptrdiff_t week = first; week < first + half; week += 16)
            NX(sort_weeks)(first + half - week, column + week * N_COLUMNS, sorted + week, NULL,
                           ahead + week * step, step);
        NX(merge_runs)(sorted + first, half);
    }
    NX(split_halves)(sorted, sorted + half, half, middle);
}

/* Write the medians of a loaded strip. Memory would idle meanwhile, so this prefetches. */
NX_FUNCTION void NX(strip_medians)(const nx_strip *strip, double *medians) {
    const ptrdiff_t half = (strip->n_weeks + 1) / 2;
    const uintptr_t step = strip->in_order ? sizeof(reals) : strip->period * sizeof(real);
    const uintptr_t column_step = (strip->in_order ? 2 * half : 1) * sizeof(reals);
    reals *tile = strip->tile, *fills = tile + 2 * half * N_COLUMNS, *sorted = fills + N_COLUMNS;
    uintptr_t ahead = strip->next;
    real lower[NX_STRIP], upper[NX_STRIP];

    for (ptrdiff_t column = 0; column < N_COLUMNS; column++, ahead += column_step) {
        reals middle[2] = {fills[column], fills[column]};
        if (half <= 16) {
            NX(sort_weeks)(half, tile + column, sorted, NULL, ahead, step);
            NX(sort_weeks)(half, tile + half * N_COLUMNS + column, sorted, middle,
                           ahead + half * step, step);
        } else {
            NX(split_long_halves)(half, tile + column, sorted, middle, ahead, step);
        }
        reals_store(lower + column * NX_LANES, middle[0]);
        reals_store(upper + column * NX_LANES, middle[1]);
    }
    for (ptrdiff_t slot = 0; slot < NX_STRIP; slot++)
        medians[slot] = ((double)lower[slot] + (double)upper[slot]) * 0.5;
}

NX_INLINE void NX(mark_beyond)(const nx_strip *strip, const double *usual, double share, int rises,
                               uint64_t *slow) {
    const ptrdiff_t n_weeks = strip->n_weeks, stride = strip->stride;
    const real *row = strip->tile, sign = rises ? -1 : 1;
    real limits[NX_STRIP];
    for (ptrdiff_t slot = 0; slot < NX_STRIP; slot++)
        limits[slot] = sign * NX_BY_TYPE(nx_round_up, (double))(sign * share * usual[slot]);

    for (ptrdiff_t week = 0; week < n_weeks; week++, row += NX_STRIP, slow += stride)
        for (ptrdiff_t slot = 0; slot < NX_STRIP; slot += 16) {
            uint16_t beyond = 0; /* which AVX-512 stores straight from a mask */
            for (ptrdiff_t lane = 0; lane < 16; lane += NX_LANES) {
                const reals x = reals_load(row + slot + lane), limit = reals_load(limits + slot + lane);
                beyond |= (rises ? reals_less(limit, x) : reals_less(x, limit)) << lane;
            }
            memcpy((char *)slow + slot / 8, &beyond, sizeof beyond);
        }
}

/* Set a bit in `slow` where a value of a loaded strip is under share * usual, or over it if
 * `rises`; so may a gap. */
NX_FUNCTION void NX(strip_marks)(const nx_strip *strip, const double *usual, double share, int rises,
                                 uint64_t *slow) {
    if (rises)
        NX(mark_beyond)(strip, usual, share, 1, slow);
    else
        NX(mark_beyond)(strip, usual, share, 0, slow);
}

#if NX_BY_TYPE(0, 1) /* bits have no type, so one copy serves */
/* Put the weeks' bits end to end in `out`, and clear the rest. Each week has a spare word. */
NX_FUNCTION void NX(join_weeks)(const uint64_t *bits, ptrdiff_t stride, ptrdiff_t period,
                                ptrdiff_t n_times, uint64_t *__restrict out) {
    for (ptrdiff_t start = 0; start < n_times; start += period, bits += stride) {
        const ptrdiff_t n_bits = n_times - start < period ? n_times - start : period;
        const int shift = start & 63;
        const ptrdiff_t last = (shift + n_bits - 1) >> 6;
        uint64_t *to = out + (start >> 6);
        if (shift % 8 == 0) {
            memcpy((char *)out + start / 8, bits, (n_bits + 7) / 8);
        } else {
            to[0] = (to[0] & (((uint64_t)1 << shift) - 1)) | bits[0] << shift;
            for (ptrdiff_t word = 1; word <= last; word++)
                to[word] = bits[word] << shift | bits[word - 1] >> (64 - shift);
        }
    }
    out[(n_times - 1) >> 6] &= UINT64_MAX >> (63 - ((n_times - 1) & 63));
}
#endif

#undef N_COLUMNS
