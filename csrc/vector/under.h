/* Template: set a bit for each of `n` values that is under `limit`, and for each that is NaN. */
NX_FUNCTION void NX(mark_under)(const void *values, ptrdiff_t n, float limit, uint64_t *under,
                                uint64_t *missing) {
    const reals limits = reals_splat(limit);
    real padded[64];
    for (ptrdiff_t done = 0; done < n; done += 64) {
        const real *from = (const real *)values + done;
        if (n - done < 64) {
            for (ptrdiff_t i = 0; i < 64; i++) padded[i] = i < n - done ? from[i] : (real)INFINITY;
            from = padded;
        }
        uint64_t low = 0, present = 0;
        for (int i = 0; i < 64; i += NX_LANES) {
            const reals x = reals_load(from + i);
            low |= reals_less(x, limits) << i;
            present |= reals_present(x) << i;
        }
        *under++ = low;
        *missing++ = ~present;
    }
}
