"""Tails, intervals, and control of the false discovery rate, on NumPy alone."""

import numpy as np
from numpy.typing import ArrayLike

from nexica._kernels import tails
from nexica._utils.types import Doubles

INTERVAL_Z = 1.959964  # 95%


def q_values_of(p_values: Doubles, n_tests: int) -> Doubles:
    """Return Benjamini-Hochberg q-values for the smallest p-values of `n_tests`.

    A q-value under some rate is exact if no p-value that passes at that rate was left out.
    """
    order = np.argsort(p_values)
    ratios = p_values[order] * n_tests / np.arange(1, len(order) + 1)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(ratios[::-1])[::-1]
    return np.minimum(q_values, 1)


def upper_tail(seen: ArrayLike, mean: ArrayLike, shape: ArrayLike = np.inf) -> Doubles:
    """Return the chance of a count of `seen` or more, or 1 if that does not exceed the `mean`.

    The count is Poisson, with a mean that is itself gamma distributed with this `shape`: a negative
    binomial. With an infinite `shape` the mean is certain. `seen` need not be whole.
    """
    given = np.broadcast_arrays(seen, mean, shape)
    tail = np.empty(given[0].shape)
    seen, mean, shape = (np.array(values, np.float64, order="C").ravel() for values in given)
    tails.upper_tails(seen, mean, shape, tail.reshape(-1))
    return tail


def wilson_interval(share: Doubles, n_trials: Doubles) -> tuple[Doubles, Doubles]:
    """Return Wilson's 95% interval for the probability of what a `share` of some trials showed."""
    pull = INTERVAL_Z**2 / n_trials
    middle = (share + pull / 2) / (1 + pull)
    margin = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    # At a share of 0 or 1, rounding could leave the share just outside.
    return np.minimum(middle - margin, share), np.maximum(middle + margin, share)
