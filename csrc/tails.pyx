"""The chance that a count is as large as it was seen to be."""

from libc.math cimport exp, isinf, lgamma, log, log1p


cdef double upper_tail(double seen, double mean, double shape) noexcept nogil:
    """Sum the probabilities of `seen`, `seen` + 1 and so on, each from the one before."""
    cdef double first, base, growth, term = 1, total = 1
    if not seen > mean:
        return 1
    if isinf(shape):
        base, growth = mean, 0
        first = seen * log(mean) - mean
    else:
        growth = mean / (mean + shape)
        base = growth * shape
        first = lgamma(seen + shape) - lgamma(shape) + seen * log(growth) + shape * log1p(-growth)
    first -= lgamma(seen + 1)
    while term > 1e-16 * total:
        term *= (base + growth * seen) / (seen + 1)
        total += term
        seen += 1
    return min(exp(first) * total, 1.0)


def upper_tails(const double[::1] seen, const double[::1] mean, const double[::1] shape,
                double[::1] out):
    """Fill `out` with negative binomial tails, which are Poisson's where `shape` is infinite."""
    cdef Py_ssize_t at
    with nogil:
        for at in range(out.shape[0]):
            out[at] = upper_tail(seen[at], mean[at], shape[at])
