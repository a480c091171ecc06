/* Template: sort an array of vectors, each lane on its own, with min/max networks.
 *
 * Runs of up to 16 are sorted in registers. Places from `n` on count as +infinity, so a comparator
 * that touches one does nothing; where `n` is a constant, the compiler drops it.
 */
NX_INLINE void NX(order)(reals *v, ptrdiff_t n, ptrdiff_t i, ptrdiff_t j) {
    if (j >= n) return;
    const reals a = v[i], b = v[j];
    v[i] = reals_min(a, b);
    v[j] = reals_max(a, b);
}

/* Batcher's odd-even merges of the places at, at + step, at + 2 * step, ... */
NX_INLINE void NX(merge_4)(reals *v, int n, int at, int step) {
    NX(order)(v, n, at, at + 2 * step);
    NX(order)(v, n, at + step, at + 3 * step);
    NX(order)(v, n, at + step, at + 2 * step);
}

NX_INLINE void NX(merge_8)(reals *v, int n, int at, int step) {
    NX(merge_4)(v, n, at, 2 * step);
    NX(merge_4)(v, n, at + step, 2 * step);
    for (int i = 1; i < 7; i += 2) NX(order)(v, n, at + i * step, at + (i + 1) * step);
}

NX_INLINE void NX(sort_run)(reals v[16], int n) {
    for (int i = 0; i < 16; i += 2) NX(order)(v, n, i, i + 1);
    for (int i = 0; i < 16; i += 4) NX(merge_4)(v, n, i, 1);
    for (int i = 0; i < 16; i += 8) NX(merge_8)(v, n, i, 1);
    if (n > 8) {
        for (int i = 0; i < 2; i++) NX(merge_8)(v, n, i, 2);
        for (int i = 1; i < 15; i += 2) NX(order)(v, n, i, i + 1);
    }
}

/* Sort up to 16 vectors that rise and then fall, at half the cost of sorting any 16. */
NX_INLINE void NX(sort_bitonic_run)(reals *run, ptrdiff_t n) {
    reals v[16];
    for (int i = 0; i < 16; i++) v[i] = i < n ? run[i] : reals_splat((real)INFINITY);
    for (int i = 0; i < 8; i++) NX(order)(v, 16, i, i + 8);
    for (int i = 0; i < 8; i++) NX(order)(v, 16, i + (i & 4), i + (i & 4) + 4);
    for (int i = 0; i < 8; i++) NX(order)(v, 16, i + (i & 6), i + (i & 6) + 2);
    for (int i = 0; i < 8; i++) NX(order)(v, 16, 2 * i, 2 * i + 1);
    for (int i = 0; i < 16; i++)
        if (i < n) run[i] = v[i];
}

/* Bitonic merge of the sorted v[:half] and v[half:n], where half is a power of two from 16 up. */
NX_FUNCTION void NX(merge_two)(reals *v, ptrdiff_t half, ptrdiff_t n) {
    for (ptrdiff_t j = half; j < n; j++) NX(order)(v, n, 2 * half - 1 - j, j);
    for (ptrdiff_t gap = half / 2; gap >= 16; gap /= 2)
        for (ptrdiff_t start = 0; start + gap < n; start += 2 * gap)
            for (ptrdiff_t i = start; i < start + gap; i++) NX(order)(v, n, i, i + gap);
    ptrdiff_t start = 0;
    for (; start + 16 <= n; start += 16) NX(sort_bitonic_run)(v + start, 16);
    if (start + 1 < n) NX(sort_bitonic_run)(v + start, n - start);
}

/* Sort `n` vectors of which each run of 16 is sorted. */
NX_INLINE void NX(merge_runs)(reals *v, ptrdiff_t n) {
    for (ptrdiff_t half = 16; half < n; half *= 2)
        for (ptrdiff_t start = 0; start + half < n; start += 2 * half)
            NX(merge_two)(v + start, half, n - start < 2 * half ? n - start : 2 * half);
}
