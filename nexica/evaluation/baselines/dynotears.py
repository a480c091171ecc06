"""DYNOTEARS (Pamfil et al., 2020): a sparse structural VAR whose same-slot part is acyclic."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm
from scipy.optimize import Bounds, minimize

from nexica._utils.doubts import warn
from nexica._utils.options import check_integer
from nexica._utils.types import Doubles
from nexica.errors import InputError
from nexica.evaluation.baselines.lagged import as_centered, lagged_covariance

_ACYCLIC_ENOUGH = 1e-8
_MAX_STIFFNESS = 1e16
_MAX_ROUNDS = 100


class StructuralVAR(NamedTuple):
    """Weights within a slot, [cause, effect], and across slots, [cause, effect, lag - 1]."""

    same_slot: Doubles
    lagged: Doubles


def dynotears(
    series: ArrayLike, *, max_lag: int = 8, penalty: float = 0.05, threshold: float = 0.01
) -> StructuralVAR:
    """Fit ``x[t] = x[t] W + x[t - 1] A_1 + ... + x[t - max_lag] A_max_lag + noise``.

    Minimises half the mean squared residual plus an L1 penalty, subject to W being acyclic, by the
    augmented Lagrangian method. Only times whose whole window is observed are used.

    Parameters
    ----------
    series : array of shape (n_times, n_stations)
        NaN is missing. Columns are centred and not rescaled: it is equal noise variances that
        decide the direction of an edge within a slot.
    max_lag : int
        The order of the model.
    penalty : float
        The L1 weight of both W and A, in the squared units of `series`.
    threshold : float
        Weights smaller than this are set to zero.

    Returns
    -------
    same_slot : array of shape (n_stations, n_stations)
        W, indexed ``[cause, effect]``.
    lagged : array of shape (n_stations, n_stations, max_lag)
        A, indexed ``[cause, effect, lag - 1]``.
    """
    max_lag = check_integer("max_lag", max_lag, minimum=1)
    if not (0 <= penalty < np.inf and 0 <= threshold < np.inf):
        raise InputError(f"penalty and threshold must be 0 or more, not {penalty} and {threshold}.")
    centered = as_centered(series)
    n_stations = centered.shape[1]
    covariance, _ = lagged_covariance(centered, max_lag)

    weights = np.zeros((len(covariance), n_stations))
    multiplier, stiffness, cyclicity = 0.0, 1.0, np.inf
    for _ in range(_MAX_ROUNDS):
        trial = _solve_relaxed(covariance, weights, penalty, multiplier, stiffness)
        reached, _gradient = _cyclicity(trial[:n_stations])
        if reached > cyclicity / 4 and stiffness < _MAX_STIFFNESS:
            stiffness *= 10
            continue
        weights, cyclicity = trial, reached
        multiplier += stiffness * cyclicity
        if cyclicity <= _ACYCLIC_ENOUGH or stiffness >= _MAX_STIFFNESS:
            break
    if cyclicity > _ACYCLIC_ENOUGH:
        warn(
            f"DYNOTEARS stopped with cycles left within a slot (h = {cyclicity:.1e}). "
            "Scale the series to about unit variance, or raise the penalty."
        )

    weights[np.abs(weights) < threshold] = 0
    by_lag = weights.reshape(max_lag + 1, n_stations, n_stations)
    return StructuralVAR(by_lag[0], np.moveaxis(by_lag[1:], 0, -1))


def _cyclicity(same_slot: Doubles) -> tuple[float, Doubles]:
    """Return ``trace(exp(W * W)) - n``, which is zero just when W is acyclic, and its gradient."""
    walks = expm(same_slot * same_slot)
    return float(np.trace(walks)) - len(same_slot), 2 * walks.T * same_slot


def _solve_relaxed(
    covariance: Doubles, start: Doubles, penalty: float, multiplier: float, stiffness: float
) -> Doubles:
    """Minimise the augmented Lagrangian over W stacked on the A of each lag.

    Each weight is the difference of two non-negative parts, which makes the L1 term smooth.
    """
    n_stations = start.shape[1]
    present = np.eye(*start.shape)

    def objective(parts: Doubles) -> tuple[float, Doubles]:
        weights = np.subtract(*parts.reshape(2, *start.shape))
        # The residuals are the lagged data times this matrix, so the covariance is all it takes.
        to_residuals = weights - present
        gradient = covariance @ to_residuals
        loss = np.vdot(to_residuals, gradient) / 2 + penalty * parts.sum()
        cyclicity, cyclicity_gradient = _cyclicity(weights[:n_stations])
        loss += (multiplier + stiffness * cyclicity / 2) * cyclicity
        gradient[:n_stations] += (multiplier + stiffness * cyclicity) * cyclicity_gradient
        return float(loss), np.concatenate([penalty + gradient, penalty - gradient]).ravel()

    upper = np.tile(np.where(present == 1, 0, np.inf).ravel(), 2)  # no station causes itself
    parts = np.maximum([start, -start], 0).ravel()
    fit = minimize(objective, parts, jac=True, method="L-BFGS-B", bounds=Bounds(0, upper))
    solution: Doubles = np.subtract(*fit.x.reshape(2, *start.shape))
    return solution
