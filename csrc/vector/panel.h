/* Template: add to `totals` the NX_PANEL_LAGS rows of a panel that start at each of some slots.
 *
 * It takes eight vectors at a time, which stay in registers. Each total is added up in the order
 * of the slots, so every tier rounds alike. */
NX_FUNCTION void NX(add_rows)(const float *panel, int32_t origin, const int32_t *slots,
                              ptrdiff_t n_slots, float *totals) {
    enum { N_SUMS = 8 * sizeof(words) / sizeof(float) };
    for (ptrdiff_t first = 0; first < NX_PANEL * NX_PANEL_LAGS; first += N_SUMS) {
        float sums[N_SUMS];
        for (int k = 0; k < N_SUMS; k++) sums[k] = totals[first + k];
        for (ptrdiff_t i = 0; i < n_slots; i++) {
            const float *rows = panel + (ptrdiff_t)(slots[i] - origin) * NX_PANEL + first;
            for (int k = 0; k < N_SUMS; k++) sums[k] += rows[k];
        }
        for (int k = 0; k < N_SUMS; k++) totals[first + k] = sums[k];
    }
}
