/* Template: add to `totals` the NX_PANEL_ROWS rows of a panel that start at each of some slots.
 * Stop at the first slot from `end` on, and return how many were taken.
 *
 * The rows of the odd slots lie `odd_rows` after those of the even ones if `shift` is 1, and in
 * turn with them if it is 0. It takes up to eight vectors at a time, which stay in registers. Each
 * total is added up in the order of the slots, so every tier rounds alike. */
NX_FUNCTION ptrdiff_t NX(add_rows)(const void *panel, ptrdiff_t origin, ptrdiff_t end, int shift,
                                   ptrdiff_t odd_rows, const int32_t *slots, ptrdiff_t n_slots,
                                   void *totals) {
    ptrdiff_t i = 0;
    const ptrdiff_t size = NX_PANEL * NX_PANEL_ROWS, n = size / NX_LANES < 8 ? size / NX_LANES : 8;
    for (ptrdiff_t first = 0; first < size; first += n * NX_LANES) {
        const real *from = (const real *)panel + first;
        real *to = (real *)totals + first;
        reals sums[8];
        for (int k = 0; k < n; k++) sums[k] = reals_load(to + k * NX_LANES);
        for (i = 0; i < n_slots && slots[i] < end; i++) {
            const ptrdiff_t slot = slots[i] - origin;
            const real *rows = from + ((slot & shift) * odd_rows + (slot >> shift)) * NX_PANEL;
            for (int k = 0; k < n; k++) sums[k] = reals_add(sums[k], reals_load(rows + k * NX_LANES));
        }
        for (int k = 0; k < n; k++) reals_store(to + k * NX_LANES, sums[k]);
    }
    return i;
}

/* Lay NX_PANEL series side by side for NX_PANEL places, each `width` slots after the last.
 * With a width of 2, a place has the sum of its slot and the next. */
NX_FUNCTION void NX(turn_square)(const void *series, ptrdiff_t stride, int width, void *places) {
    real square[NX_PANEL][NX_PANEL], *__restrict out = places;
    for (int row = 0; row < NX_PANEL; row++) {
        const real *from = (const real *)series + row * stride;
        if (width == 2)
            for (int i = 0; i < NX_PANEL; i++) square[row][i] = from[2 * i] + from[2 * i + 1];
        else
            for (int i = 0; i < NX_PANEL; i++) square[row][i] = from[i];
    }
    for (int i = 0; i < NX_PANEL; i++)
        for (int row = 0; row < NX_PANEL; row++) out[i * NX_PANEL + row] = square[row][i];
}
