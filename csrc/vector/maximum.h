/* Template: loops over nx_maximise, which the compiler vectorises for each tier. */
NX_FUNCTION void NX(maximise_counts)(ptrdiff_t n, const double *a00, const double *a01,
                                     const double *a10, const double *a11,
                                     double *__restrict p_s, double *__restrict p_c) {
    for (ptrdiff_t i = 0; i < n; i++) nx_maximise(a00[i], a01[i], a10[i], a11[i], p_s + i, p_c + i);
}

NX_FUNCTION void NX(maximise_margins)(ptrdiff_t n, double n_slots, double n_cause,
                                      const int32_t *n_effect, const int32_t *a11,
                                      double *__restrict p_s, double *__restrict p_c) {
    for (ptrdiff_t start = 0; start < n; start += 32) {
        /* The divisions leave time to fetch the lines that are about to be written. */
        for (ptrdiff_t ahead = start + 256; ahead < start + 288; ahead += 8) {
            nx_prefetch((uintptr_t)p_s + ahead * sizeof(double));
            nx_prefetch((uintptr_t)p_c + ahead * sizeof(double));
        }
        for (ptrdiff_t i = start; i < (n < start + 32 ? n : start + 32); i++) {
            const double a01 = n_effect[i] - a11[i];
            nx_maximise(n_slots - n_cause - a01, a01, n_cause - a11[i], a11[i], p_s + i, p_c + i);
        }
    }
}
