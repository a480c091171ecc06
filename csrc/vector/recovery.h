/* Template: rule out, for 64 slots at a time, that traffic recovers between two stations. */

/* The lowest speed within `lull` of each slot, times `scale`. NaN is passed over. */
NX_INLINE void NX(lowest_shares)(const real *speeds, ptrdiff_t lull, real scale, real shares[64]) {
    for (int i = 0; i < 64; i++) shares[i] = (real)INFINITY;
    for (ptrdiff_t near = -lull; near <= lull; near++)
        for (int i = 0; i < 64; i++) shares[i] = speeds[near + i] < shares[i] ? speeds[near + i] : shares[i];
    for (int i = 0; i < 64; i++) shares[i] *= scale;
}

/* Return the slots in which the station ahead is slower than `mild`, or not faster by `recovery`.
 * A close call is left out, for the caller to decide in double precision. */
NX_FUNCTION uint64_t NX(never_recovers)(const void *behind, const void *ahead, ptrdiff_t lull,
                                        float free_behind, float free_ahead, float mild, float recovery) {
    const real rounding = (real)1e-3;
    real own[64], next[64];
    NX(lowest_shares)(behind, lull, 1 / free_behind, own);
    NX(lowest_shares)(ahead, lull, 1 / free_ahead, next);
    uint64_t ruled_out = 0;
    for (int i = 0; i < 64; i += NX_LANES) {
        const reals share = reals_load(next + i);
        const reals least = reals_add(reals_load(own + i), reals_splat(recovery - rounding));
        ruled_out |= (reals_less(share, reals_splat(mild - rounding)) | reals_less(share, least)) << i;
    }
    return ruled_out;
}
