"""Which tiers of vector code can run here."""


cdef extern from "simd/cpu.h":
    int nx_best_tier()


BEST_TIER = nx_best_tier()
