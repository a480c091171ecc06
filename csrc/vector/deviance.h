/* Template: the largest root deviance of a window of lags, for one cause and a run of effects.
 *
 * The loops over effects have no branches and no calls, and are left to the compiler to vectorise. */

/* The logarithm of a number from 1 up, to about 13 digits, and the same on every CPU. */
NX_INLINE double NX(logarithm)(double x) {
    /* Split x into 2 ** exponent and a rest between sqrt(1/2) and sqrt(2). */
    const uint64_t one = 0x3ff0000000000000u, root_half = 0x3fe6a09e667f3bcdu;
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits += one - root_half;
    const uint64_t high = bits >> 52 | 0x4330000000000000u, low = (bits & 0xfffffffffffffu) + root_half;
    double shifted, rest;
    memcpy(&shifted, &high, sizeof high);
    memcpy(&rest, &low, sizeof low);
    const double exponent = shifted - (4503599627370496.0 + 1023);
    const double s = (rest - 1) / (rest + 1), s2 = s * s, s4 = s2 * s2;
    const double series = (2 + s2 * (2.0 / 3)) + s4 * (2.0 / 5 + s2 * (2.0 / 7)) +
                          s4 * s4 * ((2.0 / 9 + s2 * (2.0 / 11)) + s4 * (2.0 / 13));
    return exponent * 0.6931471805599453 + s * series;
}

/* A row of `observed` and of `expected` is a lag. `running` holds 2 * NX_RUN zeros, and has room
 * for as many for each lag. */
NX_FUNCTION void NX(largest_excess)(const int32_t *observed, const float *expected, ptrdiff_t stride,
                                    ptrdiff_t n_effects, const nx_windows *windows, double *running,
                                    float *out) {
    for (ptrdiff_t lag = 0; lag < windows->n_lags; lag++) {
        double *before = running + 2 * NX_RUN * lag, *after = before + 2 * NX_RUN;
        for (ptrdiff_t i = 0; i < n_effects; i++) {
            after[i] = before[i] + observed[lag * stride + i];
            after[NX_RUN + i] = before[NX_RUN + i] + expected[lag * stride + i];
        }
    }
    double best[NX_RUN] = {0};
    for (ptrdiff_t window = 0; window < windows->n_windows; window++) {
        const double *before = running + 2 * NX_RUN * (windows->bounds[2 * window] - 1);
        const double *last = running + 2 * NX_RUN * windows->bounds[2 * window + 1];
        for (int i = 0; i < NX_RUN; i++) {
            const double due = last[NX_RUN + i] - before[NX_RUN + i] + windows->least_expected;
            const double count = last[i] - before[i], seen = count > due ? count : due;
            const double deviance = 2 * (seen * NX(logarithm)(seen / due) - (seen - due));
            best[i] = deviance > best[i] ? deviance : best[i];
        }
    }
    for (ptrdiff_t i = 0; i < n_effects; i++) out[i] = (float)sqrt(best[i]);
}
