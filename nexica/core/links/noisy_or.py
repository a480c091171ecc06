"""The noisy-OR model of one station's onsets.

In a slot at risk, the station starts to slow if the background fires or any cause does. Each fires
on its own. A cause has a probability of firing, its trigger, for each of its states: a slowdown
began there 0, 1, ... `max_lag` slots ago, and last, it is still slow. Lags over 8 share
triggers in ever wider groups, or with a long `max_lag` chance would explain every onset.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import noisy_or
from nexica.core.links.slow_runs import SlowRuns

TOLERANCE = 0.02  # EM stops when no parameter's share of the onsets moves by this many
MAX_STEPS = 200
_LAST_SINGLE_LAG, _GROUP_GROWTH = 8, 1.25


class Fit(NamedTuple):
    """The triggers, (n_causes, max_lag + 2), and the mean background probability at an onset."""

    triggers: NDArray[np.float64]
    background: float
    log_posterior: float


class NoisyOr:
    """One effect's coincidences with its candidate causes, ready to fit any subset of them.

    Parameters
    ----------
    runs : SlowRuns
    effect : int
    causes : ndarray of shape (n_causes,)
        Stations in `runs`.
    slack : ndarray of shape (n_causes,)
        A cause that starts in the effect's own slot counts if its crossing is later than the
        effect's by less than this: 0 for only when it is earlier, 2 for always, -2 for never.
    rates : ndarray of shape (n_times,)
        The effect's background probability of an onset, up to a scale; 0 when it is not at risk.
    max_lag : int
    grace : int
        A cause counts as still slow for this many slots after its slowdown ends.

    Attributes
    ----------
    trials : ndarray of shape (n_causes, max_lag + 2)
        How often the effect was at risk in each state of each cause.
    n_groups : int
        The number of distinct triggers that a cause has.
    """

    def __init__(
        self,
        runs: SlowRuns,
        effect: int,
        causes: NDArray[np.int64],
        slack: NDArray[np.float32],
        rates: NDArray[np.float32],
        *,
        max_lag: int,
        grace: int,
    ) -> None:
        own = runs.rows_of(effect)
        at_risk = rates[runs.start[own]] > 0
        slots = runs.start[own][at_risk]
        onset_at = np.full(len(rates), -1, np.int32)
        onset_at[slots] = np.arange(len(slots))
        n_runs = runs.offsets[causes + 1] - runs.offsets[causes]
        most_hits = np.minimum(n_runs, len(slots)) * (max_lag + 1) + len(slots)

        self.trials = np.zeros((len(causes), max_lag + 2))
        self._hit_offsets = np.empty(len(causes) + 1, np.int64)
        self._hits = np.empty((most_hits.sum(), 2), np.int32)
        self._background = rates[slots].astype(np.float64)
        self._mean_background = float(self._background.sum()) / max(len(slots), 1)
        self._total_background = float(rates.sum()) or 1.0
        self._scratch = np.empty((2, max(len(slots), max_lag + 2)))
        noisy_or.tally(
            runs.offsets,
            runs.start,
            runs.stop,
            runs.crossing,
            causes,
            slack,
            grace,
            rates,
            onset_at,
            runs.crossing[own][at_risk],
            self.trials,
            self._hit_offsets,
            self._hits,
        )
        firsts = _group_starts(max_lag)
        self.n_groups = len(firsts)
        self._group = np.searchsorted(firsts, np.arange(max_lag + 2), "right") - 1
        self._trials = np.add.reduceat(self.trials, firsts, axis=1)
        states = self._hits[: self._hit_offsets[-1], 1]
        states[:] = self._group[states]

    def fit(self, subset: Sequence[int]) -> Fit:
        """Fit the background and the causes at these places in `causes`."""
        triggers = np.empty((len(subset), self.n_groups))
        log_posterior, scale = noisy_or.fit(
            np.array(subset, np.int64),
            self._trials,
            self._hit_offsets,
            self._hits,
            self._background,
            self._total_background,
            TOLERANCE,
            MAX_STEPS,
            self._scratch,
            triggers,
        )
        return Fit(triggers[:, self._group], scale * self._mean_background, log_posterior)


def _group_starts(max_lag: int) -> list[int]:
    """Return the first state of each group. Being still slow is a group of its own."""
    starts = [0]
    while starts[-1] <= max_lag:
        lag = starts[-1]
        following = lag + 1 if lag <= _LAST_SINGLE_LAG else round(lag * _GROUP_GROWTH)
        starts.append(min(following, max_lag + 1))
    return starts
