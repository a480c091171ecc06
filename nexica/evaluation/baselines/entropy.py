"""The filter of F-PCMCI: each station's likely causes, by multivariate transfer entropy."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import chi2

from nexica._utils.types import Doubles
from nexica.evaluation.baselines.lagged import lagged_covariance

_REDUNDANT = 1e-10


def filter_links(centered: Doubles, max_lag: int, significance: float) -> NDArray[np.bool_]:
    """Return which [cause, effect, lag - 1] carry information that the effect's past lacks.

    Given the effect's own past, the source of the highest transfer entropy is added while it is
    significant, and then those that the others have made redundant are taken out. The estimator is
    Gaussian, for which twice the sample size times the entropy is chi-squared without a link;
    `significance` is Bonferroni-corrected for the number of sources.
    """
    n_stations = centered.shape[1]
    covariance, n_rows = lagged_covariance(centered, max_lag)
    least_entropy = chi2.isf(significance / ((n_stations - 1) * max_lag), 1) / (2 * n_rows)
    chosen = np.zeros((n_stations, len(covariance)), bool)
    for effect in range(n_stations):
        own_past = list(range(effect + n_stations, len(covariance), n_stations))
        sources: list[int] = []
        while True:
            entropy = _transfer_entropy(covariance, effect, own_past + sources)
            entropy[:n_stations] = 0  # the present is no source
            if entropy.max() < least_entropy:
                break
            sources.append(int(entropy.argmax()))
        while sources:
            unique = [
                _transfer_entropy(covariance, effect, own_past + sources[:k] + sources[k + 1 :])[s]
                for k, s in enumerate(sources)
            ]
            if min(unique) >= least_entropy:
                break
            del sources[int(np.argmin(unique))]
        chosen[effect, sources] = True
    return chosen[:, n_stations:].reshape(n_stations, max_lag, n_stations).transpose(2, 0, 1)


def _transfer_entropy(covariance: Doubles, effect: int, given: list[int]) -> Doubles:
    """Return what each column tells of `effect` beyond the `given` columns, in nats."""
    known = covariance[given]
    regression = np.linalg.lstsq(known[:, given], known, rcond=_REDUNDANT)[0]
    variance = np.diag(covariance) - (known * regression).sum(axis=0)
    with_effect = covariance[effect] - known[:, effect] @ regression
    varies = variance > _REDUNDANT * np.diag(covariance)
    scale = np.where(varies & varies[effect], variance * variance[effect], np.inf)
    entropy: Doubles = -np.log1p(-np.minimum(with_effect**2 / scale, 1 - _REDUNDANT)) / 2
    return entropy
