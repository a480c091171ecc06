"""Granger's test of one station with many, from sums of products that all pairs share.

A pair's Gram matrix has the columns [first at lags 0..max_lag, 1, second at lags 0..max_lag]. Only
its upper triangle is kept.
"""

from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

# A column is redundant once the columns before it leave only this share of its sum of squares.
cdef double REDUNDANT = 1e-11


def fit_pairs(Py_ssize_t first, const double[:, ::1] values, const int32_t[:, ::1] runs,
              const int64_t[::1] offsets, const int64_t[::1] spoiled, const double[::1] sums,
              const double[:, :, ::1] products, double[:, :, ::1] scratch, int64_t[::1] columns,
              double[:, :, ::1] gain, double[:, :, ::1] n_rows):
    """Fill `gain` and `n_rows`, [cause, effect, order - 1], for `first` and each later station.

    Row t of a station is ``values[t : t + max_lag + 1]``, latest last, with zeros in the gaps.
    `runs` counts the observed values at the end of each row, and is -1 where the row has none at
    all. `spoiled` lists the rows with any gap, and `offsets` groups them by station. With
    ``size = 2 * max_lag + 3``, `scratch` is (max_lag + 3, size, size) and `columns` is (size,).
    """
    cdef Py_ssize_t max_lag = gain.shape[2], width = max_lag + 1, size = scratch.shape[1]
    cdef Py_ssize_t second, k, t, order, area = size * size
    cdef double* gram = &scratch[0, 0, 0]
    cdef double* work = &scratch[1, 0, 0]
    cdef double* row = &scratch[2, 0, 0]
    cdef double* unusable = &scratch[3, 0, 0]  # by the lowest order that cannot use the rows

    with nogil:
        for second in range(first + 1, values.shape[0]):
            memset(unusable, 0, max_lag * area * sizeof(double))
            for k in range(offsets[first], offsets[first + 1]):
                t = spoiled[k]
                add_row(&values[first, t], &values[second, t], runs[first, t], runs[second, t],
                        width, row, unusable)
            for k in range(offsets[second], offsets[second + 1]):
                t = spoiled[k]
                if runs[first, t] == width:
                    add_row(&values[first, t], &values[second, t], width, runs[second, t],
                            width, row, unusable)

            sum_all_rows(first, second, sums, products, runs.shape[1], gram)
            for order in range(1, max_lag + 1):
                for k in range(area):
                    gram[k] -= unusable[(order - 1) * area + k]
                n_rows[first, second, order - 1] = gram[width * size + width]
                n_rows[second, first, order - 1] = gram[width * size + width]
                gain[first, second, order - 1] = relative_gain(
                    gram, size, 0, width + 1, order, &columns[0], row, work)
                gain[second, first, order - 1] = relative_gain(
                    gram, size, width + 1, 0, order, &columns[0], row, work)


cdef void sum_all_rows(Py_ssize_t first, Py_ssize_t second, const double[::1] sums,
                       const double[:, :, ::1] products, double n_rows,
                       double* gram) noexcept nogil:
    """Fill `gram` with gaps counting as zero: a sum then depends on the lags' difference alone."""
    cdef Py_ssize_t width = products.shape[0], size = 2 * width + 1, theirs = width + 1, a, b
    gram[width * size + width] = n_rows
    for a in range(width):
        gram[a * size + width] = sums[first]
        gram[width * size + theirs + a] = sums[second]
        for b in range(a, width):
            gram[a * size + b] = products[b - a, first, first]
            gram[(theirs + a) * size + theirs + b] = products[b - a, second, second]
            gram[a * size + theirs + b] = products[b - a, first, second]
            gram[b * size + theirs + a] = products[b - a, second, first]


cdef inline void add_row(const double* ours, const double* theirs, Py_ssize_t our_run,
                         Py_ssize_t their_run, Py_ssize_t width, double* row,
                         double* unusable) noexcept nogil:
    """Add a row's products to the matrix of the lowest order for which its past is too short."""
    cdef Py_ssize_t size = 2 * width + 1, start = width, stop = width + 1, a, b
    cdef double* total = unusable + (max(min(our_run, their_run), 1) - 1) * size * size
    cdef double factor
    # Deep inside a gap a station's columns are zero, and most spoiled rows lie there.
    if our_run >= 0:
        start = 0
        for a in range(width):
            row[a] = ours[width - 1 - a]
    row[width] = 1
    if their_run >= 0:
        stop = size
        for a in range(width):
            row[width + 1 + a] = theirs[width - 1 - a]
    for a in range(start, stop):
        factor = row[a]
        for b in range(a, stop):
            total[a * size + b] += factor * row[b]


cdef double relative_gain(const double* gram, Py_ssize_t size, Py_ssize_t cause, Py_ssize_t effect,
                          Py_ssize_t order, int64_t* columns, double* floors,
                          double* work) noexcept nogil:
    """Return (restricted - full) / full residual sum of squares, or NaN if there is no test.

    `cause` and `effect` are the stations' columns at lag 0. Regressors are eliminated one by one,
    the cause's last, so the difference is a sum of squares and suffers no cancellation.
    """
    cdef Py_ssize_t last = 2 * order + 1, step, a, b
    cdef double explained = 0, factor
    cdef bint informative = False
    columns[0] = size // 2
    for a in range(1, order + 1):
        columns[a] = effect + a
        columns[order + a] = cause + a
    columns[last] = effect
    for a in range(last + 1):
        for b in range(a, last + 1):
            work[a * size + b] = gram[min(columns[a], columns[b]) * size
                                      + max(columns[a], columns[b])]
        floors[a] = REDUNDANT * abs(work[a * size + a])

    for step in range(last):
        if work[step * size + step] <= floors[step]:
            continue
        for a in range(step + 1, last + 1):
            factor = work[step * size + a] / work[step * size + step]
            for b in range(a, last + 1):
                work[a * size + b] -= factor * work[step * size + b]
        if step > order:
            explained += work[step * size + last] ** 2 / work[step * size + step]
            informative = True
    if informative and work[last * size + last] > floors[last]:
        return explained / work[last * size + last]
    return NAN
