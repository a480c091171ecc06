"""Control of the false discovery rate over many tests."""

import numpy as np
from numpy.typing import NDArray


def q_values_of(p_values: NDArray[np.float64], n_tests: int) -> NDArray[np.float64]:
    """Return Benjamini-Hochberg q-values for the smallest p-values of `n_tests`.

    A q-value under some rate is exact if no p-value that passes at that rate was left out.
    """
    order = np.argsort(p_values)
    ratios = p_values[order] * n_tests / np.arange(1, len(order) + 1)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(ratios[::-1])[::-1]
    return np.minimum(q_values, 1)
