/* Template: the loops over onsets in a step of EM, which the compiler vectorises for each tier. */
NX_INLINE double NX(fires)(double background, double scale, double most) {
    return most < scale * background ? most : scale * background;
}

/* The chance that the background does not fire, at each onset. */
NX_FUNCTION void NX(escapes)(const double *background, ptrdiff_t n, double scale, double most,
                             double *__restrict out) {
    for (ptrdiff_t i = 0; i < n; i++) out[i] = 1 - NX(fires)(background[i], scale, most);
}

/* Turn each chance that nothing fires into 1 / its complement; return the background's share of
 * the onsets. Every tier keeps the same eight running totals, and so rounds alike. */
NX_FUNCTION double NX(weights)(const double *background, ptrdiff_t n, double scale, double most,
                               double *__restrict escapes) {
    for (ptrdiff_t i = 0; i < n; i++) escapes[i] = 1 / (1e-300 > 1 - escapes[i] ? 1e-300 : 1 - escapes[i]);
    reals sums[8 / NX_LANES];
    double totals[8], total = 0;
    for (int k = 0; k < 8 / NX_LANES; k++) sums[k] = reals_splat(0);
    ptrdiff_t i = 0;
    for (; i + 8 <= n; i += 8)
        for (int k = 0; k < 8 / NX_LANES; k++) {
            const reals scaled = reals_multiply(reals_load(background + i + k * NX_LANES), reals_splat(scale));
            const reals fires = reals_min(scaled, reals_splat(most));
            sums[k] = reals_add(sums[k], reals_multiply(fires, reals_load(escapes + i + k * NX_LANES)));
        }
    for (int k = 0; k < 8 / NX_LANES; k++) reals_store(totals + k * NX_LANES, sums[k]);
    for (int k = 0; k < 8; k++) total += totals[k];
    for (; i < n; i++) total += NX(fires)(background[i], scale, most) * escapes[i];
    return total;
}
