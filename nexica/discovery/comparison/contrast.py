"""The change in a daily amount between like days, with its interval and its p-value.

The interval is Welch's, summed over the kinds of day. Delay has a heavy tail, so the p-value comes
from shuffling like days between the sides. Both allow for a day being like the one before it.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from nexica._utils.threads import split
from nexica._utils.types import Doubles, Flags
from nexica.discovery.comparison import tuning

_VALUES_PER_BLOCK = 2**16
_ROUNDING = 1e-9


class _Means(NamedTuple):
    """Arrays of shape (n_deals, n_series), where a deal is one way to put the days on two sides."""

    before: Doubles
    after: Doubles
    variance: Doubles
    freedom: Doubles

    @property
    def size(self) -> Doubles:
        """The change in standard errors, without its sign."""
        floor = (_ROUNDING * (np.abs(self.before) + np.abs(self.after))) ** 2 + np.finfo(float).tiny
        return np.asarray(np.abs(self.after - self.before) / np.sqrt(self.variance + floor))


class Contrast:
    """Compares the columns of `values`, (n_days, n_series), between the periods of `days`.

    `days` has the columns date, period and kind. A NaN leaves that day out of that series.
    """

    def __init__(self, values: Doubles, days: pd.DataFrame) -> None:
        self._values, self._is_after = values, (days["period"] == "after").to_numpy()
        self._kinds = [np.asarray(rows) for rows in days.groupby("kind").indices.values()]
        self._is_weekend = pd.DatetimeIndex(days["date"]).day_of_week >= 5
        self._means = self._deal(self._is_after[None], values)
        self._widening = np.sqrt(_variance_factor(values, days))

    def table(self) -> pd.DataFrame:
        """Return one row per series: before, after, change, low, high."""
        before, after, variance, freedom = (part[0] for part in self._means)
        margin = stdtrit(freedom, (1 + tuning.LEVEL) / 2) * np.sqrt(variance) * self._widening
        change = after - before
        columns = {"change": change, "low": change - margin, "high": change + margin}
        return pd.DataFrame({"before": before, "after": after, **columns})

    def p_values(self, fdr: float, rng: np.random.Generator) -> Doubles:
        """Return how often chance would give so large a change, finely enough to test at `fdr`."""
        size = np.nan_to_num(self._means.size[0]) / self._widening
        n_shuffles = np.full(size.size, tuning.FIRST_SHUFFLES)
        n_extreme = self._count_as_extreme(self._values, size, tuning.FIRST_SHUFFLES, rng)
        if (is_rare := n_extreme < tuning.ENOUGH_AS_EXTREME).any():
            # The more places stand out, the less each must: see `q_values_of`.
            needed = tuning.ENOUGH_AS_EXTREME * size.size / max(fdr * is_rare.sum(), _ROUNDING)
            n_more = int(min(needed, tuning.MOST_SHUFFLES))
            values = self._values[:, is_rare]
            n_extreme[is_rare] += self._count_as_extreme(values, size[is_rare], n_more, rng)
            n_shuffles[is_rare] += n_more
        shuffled = (n_extreme + 1) / (n_shuffles + 1)
        # No change is reported whose interval holds 0.
        welch = np.nan_to_num(2 * stdtr(self._means.freedom[0], -size), nan=1)
        return np.asarray(np.maximum(shuffled, welch * (welch > 1 - tuning.LEVEL)))

    def _count_as_extreme(
        self, values: Doubles, size: Doubles, n_shuffles: int, rng: np.random.Generator
    ) -> Doubles:
        counts = np.zeros(size.size)
        for block in split(n_shuffles, _VALUES_PER_BLOCK // max(values.shape)):
            deals = np.tile(self._is_after, (block.stop - block.start, 1))
            for rows in self._kinds:
                deals[:, rows] = rng.permuted(deals[:, rows], axis=1)
            counts += (~(self._deal(deals, values).size < size * (1 - _ROUNDING))).sum(axis=0)
        return counts

    def _deal(self, is_after: Flags, values: Doubles) -> _Means:
        """Weigh each kind of day by its number of days, on both sides alike."""
        shape = (len(is_after), values.shape[1])
        means, weight = np.zeros((2, *shape)), np.zeros(shape)
        # By weekday or weekend, and by side. The kinds within each vary about equally.
        variances, freedoms = np.zeros((2, 2, 2, *shape))
        for rows in self._kinds:
            is_seen = ~np.isnan(values[rows])
            n_days, seen = is_seen.sum(axis=0), np.where(is_seen, values[rows], 0)
            centre = seen.sum(axis=0) / np.maximum(n_days, 1)
            powers = np.array([is_seen, is_seen * (seen - centre), is_seen * (seen - centre) ** 2])
            after = is_after[:, rows].astype(np.float64) @ powers
            sides = (powers.sum(axis=1, keepdims=True) - after, after)
            own_weight = n_days * (np.minimum(sides[0][0], sides[1][0]) > 0)
            # A lone day does not show its own spread, so it takes that of all the like days.
            pooled = powers[2].sum(axis=0) / np.maximum(n_days - 1, 1)
            group = int(self._is_weekend[rows[0]])
            for side, (count, total, squares) in enumerate(sides):
                n, freedom = np.maximum(count, 1), np.maximum(count - 1, 1)
                spread = np.where(n > 1, np.maximum(squares - total**2 / n, 0) / freedom, pooled)
                means[side] += own_weight * (centre + total / n)
                variances[group, side] += own_weight**2 * spread / n
                freedoms[group, side] += freedom * (own_weight > 0)
            weight += own_weight
        weight[weight == 0] = np.nan
        means[np.abs(means) < _ROUNDING * np.abs(means).max(axis=0)] = 0
        variance = variances.sum(axis=(0, 1))
        noise = (variances**2 / np.maximum(freedoms, 1)).sum(axis=(0, 1))
        freedom = np.divide(variance**2, noise, out=np.ones(shape), where=noise > 0)
        return _Means(means[0] / weight, means[1] / weight, variance / weight**2, freedom)


def _variance_factor(values: Doubles, days: pd.DataFrame) -> Doubles:
    """Return how much more each change varies than if the days were independent, at least 1.

    The likeness of two days is taken to fall off geometrically with the days between them.
    """
    is_after = (days["period"] == "after").to_numpy()
    number = days["date"].to_numpy("datetime64[D]").astype(np.int64)
    if np.unique(number).size < number.size:  # two records of the same dates, such as two runs
        number = number + is_after * 2 * (np.ptp(number) + 1)
    cells = [days["period"], days["kind"]]
    usual = pd.DataFrame(values).groupby(cells).transform("mean").to_numpy()
    residuals = np.nan_to_num(values - usual)
    (first,) = np.nonzero((np.diff(number) == 1) & (is_after[1:] == is_after[:-1]))
    early, late = residuals[first], residuals[first + 1]
    power = (early**2 + late**2).sum(axis=0) / 2
    own = np.divide((early * late).sum(axis=0), power, out=np.zeros(power.size), where=power > 0)
    # One series measures it roughly, so each borrows from the rest.
    likeness = ((own + own.mean()) / 2).clip(0, tuning.HIGHEST_AUTOCORRELATION)

    n_of_kind, n_of_cell = (
        days.groupby(keys)["date"].transform("size").to_numpy() for keys in (cells[1], cells)
    )
    weights = np.where(is_after, 1, -1) * n_of_kind / n_of_cell
    days_apart = np.abs(number[:, None] - number)
    by_distance = np.bincount(days_apart.ravel(), np.outer(weights, weights).ravel())
    factor: Doubles = np.polynomial.polynomial.polyval(likeness, by_distance) / by_distance[0]
    return factor.clip(1)
