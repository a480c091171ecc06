"""A test for known neighbours whose speeds are too noisy for ripples or for matching onsets.

On a street that is timed by a few vehicles, most onsets are noise, and the cause is often missing
or just short of the threshold. So this asks whether the effect's onsets come when the cause is
slower than in the hours around, by however little. Weather lasts for those hours, and drops out.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr

from nexica._utils.threads import map_blocks, split
from nexica._utils.types import Doubles, Floats, Positions
from nexica.discovery.links import tuning
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.problem import Problem

_VALUES_PER_BLOCK = 2**20


def dip_p_values(
    problem: Problem, model: OnsetModel, causes: Positions, effects: Positions
) -> Doubles:
    """Return the p-value of the score test that the effect's hazard rises with the cause's dip."""

    def examine(pairs: slice) -> Doubles:
        dips = _dips(problem.speeds[causes[pairs]], problem.grid.step_minutes)
        rates = model.rates_of(effects[pairs])
        seen = [row[model.onsets[at]].sum() for row, at in zip(dips, effects[pairs], strict=True)]
        due, variance, third = (
            (dips**power * rates).sum(axis=1, dtype=float) for power in (1, 2, 3)
        )
        spread = np.sqrt(np.maximum(variance, np.finfo(np.float32).tiny))
        # Dips are rare and deep, so the sum has a long tail. Wilson and Hilferty's root removes it.
        skew = np.maximum(third / spread**3, 1e-3)
        z = 6 / skew * (np.cbrt(1 + skew * (seen - due) / spread / 2) - 1) + skew / 6
        return np.asarray(ndtr(-z))

    blocks = split(len(causes), _VALUES_PER_BLOCK // problem.grid.n_times)
    return np.concatenate([np.empty(0), *map_blocks(examine, blocks, problem.workers.n_threads)])


def _dips(speeds: Floats, step_minutes: float) -> Floats:
    """Return how far each slot and those just before lie under the hours around; 0 if unknown."""
    n_around = max(round(tuning.DIP_BACKGROUND_MINUTES / step_minutes), 3) | 1
    n_recent = max(round(tuning.DIP_MINUTES / step_minutes), 1)
    is_known = speeds > 0
    logs = np.log(speeds, out=np.zeros_like(speeds), where=is_known)
    total, count = (
        uniform_filter1d(values, n_around, mode="constant")
        for values in (logs, is_known.astype(np.float32))
    )
    under = np.where(is_known, total / np.maximum(count, 1 / n_around) - logs, 0)
    under = under.clip(-tuning.DEEPEST_DIP, tuning.DEEPEST_DIP)
    return np.asarray(
        uniform_filter1d(under, n_recent, mode="constant", origin=(n_recent - 1) // 2)
    )
