"""How likely each station is to slow down in each slot when no other station makes it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from nexica.core.baseline import median_week
from nexica.core.events import Events
from nexica.discovery.problem import Problem

_SMOOTHING_MINUTES = 120


@dataclass(frozen=True, eq=False)
class OnsetModel:
    """The onsets at `alpha`, and the background rate that they are measured against."""

    onsets: Events
    hazard: NDArray[np.float32]

    def rates(self, start: int, stop: int) -> NDArray[np.float32]:
        """Return onset probabilities, (stop - start, n_times); 0 where not at risk."""
        return self.hazard[start:stop]


def fit_onset_model(problem: Problem) -> OnsetModel:
    """Fit each station's hazard by time of day, times a factor common to the network."""
    speeds, grid = problem.speeds, problem.grid
    n_times = len(speeds)
    baseline = problem.baseline
    if baseline is None:
        baseline = median_week(speeds, period=grid.period)
    slow = speeds < (1 - problem.alpha) * baseline[np.arange(n_times) % len(baseline)].astype(float)
    at_risk = np.isfinite(speeds)
    at_risk[1:] &= np.isfinite(speeds[:-1]) & ~slow[:-1]
    onsets = slow & at_risk
    width = round(_SMOOTHING_MINUTES / grid.step_minutes) | 1
    time_of_day = np.arange(n_times) % grid.slots_per_day

    def by_time_of_day(flags: NDArray[np.bool_]) -> NDArray[np.float64]:
        padded = np.pad(flags, ((0, -n_times % grid.slots_per_day), (0, 0)))
        sums = padded.reshape(-1, grid.slots_per_day, flags.shape[1]).sum(axis=0, dtype=float)
        return np.asarray(uniform_filter1d(sums, width, axis=0, mode="wrap") * width)

    mean = (onsets.sum(axis=0) + 0.5) / (at_risk.sum(axis=0) + 1)
    prior = 6 * width
    daily = (by_time_of_day(onsets) + prior * mean) / (by_time_of_day(at_risk) + prior)
    hazard = daily[time_of_day] * at_risk
    seen, due = (uniform_filter1d(x.sum(axis=1, dtype=float), width) for x in (onsets, hazard))
    hazard *= ((seen * width + 1) / (due * width + 1))[:, None]
    return OnsetModel(Events.from_dense(onsets), np.minimum(hazard.T, 0.5).astype(np.float32, "C"))
