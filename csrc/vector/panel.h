/* Template: add to `totals` the NX_PANEL_LAGS rows of a panel that start at each of some slots.
 *
 * It takes eight vectors at a time, which stay in registers. Each total is added up in the order
 * of the slots, so every tier rounds alike. */
NX_FUNCTION void NX(add_rows)(const void *panel, int32_t origin, const int32_t *slots,
                              ptrdiff_t n_slots, void *totals) {
    for (ptrdiff_t first = 0; first < NX_PANEL * NX_PANEL_LAGS; first += 8 * NX_LANES) {
        const real *from = (const real *)panel + first;
        real *to = (real *)totals + first;
        reals sums[8];
        for (int k = 0; k < 8; k++) sums[k] = reals_load(to + k * NX_LANES);
        for (ptrdiff_t i = 0; i < n_slots; i++) {
            const real *rows = from + (ptrdiff_t)(slots[i] - origin) * NX_PANEL;
            for (int k = 0; k < 8; k++) sums[k] = reals_add(sums[k], reals_load(rows + k * NX_LANES));
        }
        for (int k = 0; k < 8; k++) reals_store(to + k * NX_LANES, sums[k]);
    }
}
