/* Template: loops over one station's rates, which the compiler vectorises for each tier. */
NX_FUNCTION void NX(scale_week)(const float *week, const float *common, ptrdiff_t n, float most,
                                float *__restrict rates) {
    for (ptrdiff_t slot = 0; slot < n; slot++) {
        const float rate = week[slot] * common[slot];
        rates[slot] = most < rate ? most : rate;
    }
}

/* Zero the rates whose bit is not set. */
NX_FUNCTION void NX(keep_at_risk)(const uint64_t *at_risk, ptrdiff_t n, float *__restrict rates) {
    uint32_t bit[32];
    for (int i = 0; i < 32; i++) bit[i] = (uint32_t)1 << i;
    ptrdiff_t slot = 0;
    for (; slot + 64 <= n; slot += 64) {
        const uint32_t low = (uint32_t)at_risk[slot >> 6], high = (uint32_t)(at_risk[slot >> 6] >> 32);
        for (int i = 0; i < 32; i++) {
            rates[slot + i] = low & bit[i] ? rates[slot + i] : 0;
            rates[slot + 32 + i] = high & bit[i] ? rates[slot + 32 + i] : 0;
        }
    }
    for (; slot < n; slot++)
        if (!(at_risk[slot >> 6] >> (slot & 63) & 1)) rates[slot] = 0;
}
