"""What chance explains when there is no clock to go by: what all the other pairs show.

If all series are busy at the same times, every pair has more coincidences than steady rates give,
by a factor that depends on the lag alone and is the same before as after. Pooling the pairs
measures that factor. A pair is never in the pool that it is tested against, and links leave it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nexica._utils.types import Doubles, Floats, Positions
from nexica.core.links.sides import Block, PairLags, Sides

_LEAST_SPREAD = 1e-6
_TINY = 1e-9


@dataclass(frozen=True, eq=False)
class Pool:
    """Sums over the pairs.

    Attributes
    ----------
    observed, steady : ndarray of shape (max_lag + 1,)
        The coincidences at each lag from 0, and those due at steady rates.
    products : ndarray of shape (2, 2)
        The sums of (observed, steady) after the cause times (observed, steady) before it.
    left_out : ndarray
        The numbered pairs that are not in `observed` and `steady`.
    """

    observed: Doubles
    steady: Doubles
    products: Doubles
    left_out: Positions

    @classmethod
    def of(cls, sides: Sides, max_lag: int) -> "Pool":
        """Pool all pairs."""
        lags = range(-max_lag, max_lag + 1)
        twins = sides.count(sides.number(*sides.twins), lags)
        sums, products = _sum_pairs(twins)
        sums, products = -sums, -products
        for block_sums, block_products in sides.map_blocks(_sum_block, lags):
            sums += block_sums
            products += block_products
        # Among one set of series, the lags before a cause are already those after another.
        by_lag = sums[:, max_lag:]
        if sides.effects is not sides.causes:
            by_lag = by_lag + sums[:, max_lag::-1]
        return cls(by_lag[0], by_lag[1], products, np.empty(0, np.intp))

    def without(self, sides: Sides, links: Positions) -> "Pool":
        """Leave links out of the whole pool. Two-way links stay: a shared drive looks like that."""
        one_way = links[~sides.has_reverse(links)]
        counts = sides.count(one_way, range(len(self.observed)))
        return replace(
            self,
            observed=self.observed - counts.observed.sum(axis=0),
            steady=self.steady - counts.steady.sum(axis=0),
            left_out=one_way,
        )

    @property
    def factor(self) -> Doubles:
        """The coincidences at each lag from 0 over those due at steady rates, and at least 1."""
        return factor_of(self.observed, self.steady)

    @property
    def spread(self) -> float:
        """How unevenly the pairs share in `factor`, as the variance of a pair's own multiple of it.

        That multiple holds before the cause and after it alike, while chance and links do not. So
        the covariance of the two sides measures it.
        """
        weights = np.array([1, -self.factor[1:].mean()])
        covariance = weights @ self.products @ weights
        scale = max(weights[1] ** 2 * self.products[1, 1], _TINY)
        return max(float(covariance / scale), _LEAST_SPREAD)

    def others(self, pairs: Positions, counts: PairLags) -> tuple[Doubles, Doubles]:
        """Return `observed` and `steady` less each pair's own `counts`; (n_pairs, max_lag + 1)."""
        is_pooled = ~np.isin(pairs, self.left_out)[:, None]
        return self.observed - is_pooled * counts.observed, self.steady - is_pooled * counts.steady

    def expect(self, block: Block) -> Floats:
        """Return the coincidences that `others` explain, for pooled pairs at lags from 1."""
        steady = np.multiply(block.n_chances, block.rates.astype(np.float32), dtype=np.float32)
        factor = np.subtract(self.observed[1:, None], block.observed, dtype=np.float32)
        rest = self.steady[1:, None].astype(np.float32) - steady
        factor /= np.maximum(rest, np.float32(_TINY), out=rest)
        steady *= np.maximum(factor, 1, out=factor)
        return np.asarray(steady)


def factor_of(observed: NDArray[Any], steady: Doubles) -> Doubles:
    """Return their ratio, and at least 1: series that avoid each other make no link likelier."""
    return np.asarray(np.maximum(observed / np.maximum(steady, _TINY), 1))


def _sum_block(block: Block) -> tuple[Doubles, Doubles]:
    """Return the observed and steady sums at each lag from -max_lag, and the `products`."""
    max_lag, has_gaps = block.observed.shape[1] // 2, block.n_chances.shape[2] > 1
    by_effect = block.n_chances.sum(axis=0, dtype=np.float64)
    steady = (by_effect * (block.rates if has_gaps else block.rates.sum())).sum(axis=1)
    after, before = (
        [
            block.observed[:, lags].sum(axis=1, dtype=np.float64),
            block.n_chances[:, lags].sum(axis=1, dtype=np.float64) * block.rates,
        ]
        for lags in (slice(max_lag + 1, None), slice(max_lag))
    )
    observed = block.observed.sum(axis=2, dtype=np.int64).sum(axis=0)
    return np.stack([observed, steady]), _multiply(after, before)


def _sum_pairs(counts: PairLags) -> tuple[Doubles, Doubles]:
    """Return the same for a list of pairs."""
    both, max_lag = np.stack([counts.observed, counts.steady]), counts.observed.shape[1] // 2
    after, before = both[:, :, max_lag + 1 :].sum(axis=2), both[:, :, :max_lag].sum(axis=2)
    return both.sum(axis=1), _multiply(list(after), list(before))


def _multiply(after: list[Doubles], before: list[Doubles]) -> Doubles:
    return np.array([[(first * second).sum() for second in before] for first in after])
