"""How likely each station is to slow down in each slot when no other station makes it.

The hazard is the station's daily profile times a factor common to the network, and zero where the
station is not at risk. It is held in those parts, as the table would be as large as the speeds.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from nexica._utils.threads import map_blocks, split
from nexica._utils.types import Positions
from nexica.core import bits
from nexica.core.events import Events, select_stations, stations_of, trusted_events
from nexica.core.slow_bits import mark_beyond
from nexica.discovery.links import tuning
from nexica.discovery.links.at_risk import count_chances, expand_rates, total_rates
from nexica.discovery.problem import Problem
from nexica.traffic.grid import TimeGrid

BLOCK_SLOTS = 2**22

_SATURDAY = 5
# Sums of multiples of this are exact, so the order of the stations cannot change them.
_QUANTUM = 2.0**-24


@dataclass(frozen=True, eq=False)
class OnsetModel:
    """The onsets at one depth of slowdown, and the background that they are measured against.

    Attributes
    ----------
    at_risk : bit sets of shape (n_stations, n_words)
        The slots that are observed, and whose previous slot is observed and not slow.
    profiles : ndarray of shape (n_stations, 2 * slots_per_day)
        The hazard by time of day, on weekdays and then at weekends.
    phases : ndarray of shape (period,)
        The column of `profiles` for each of the first week's slots.
    common : ndarray of shape (n_times,)
        The factor that all stations share.
    """

    onsets: Events
    at_risk: bits.Bits
    profiles: NDArray[np.float32]
    phases: NDArray[np.int32]
    common: NDArray[np.float32]

    def rates(self, start: int, stop: int) -> NDArray[np.float32]:
        """Return onset probabilities, (stop - start, n_times); 0 where not at risk."""
        return self.rates_of(np.arange(len(self.onsets))[start:stop])

    def rates_of(self, stations: Positions) -> NDArray[np.float32]:
        """Return the `rates` of any stations."""
        weeks = self.profiles[stations].take(self.phases, axis=1)
        return expand_rates(self.at_risk[stations], weeks, self.common, tuning.MOST_HAZARD)


def fit_onset_model(problem: Problem, alpha: float | None = None) -> OnsetModel:
    """Find the onsets at `alpha`, by default the problem's, and fit their background hazard."""
    grid, n_threads = problem.grid, problem.workers.n_threads
    onsets, at_risk = _find_onsets(problem, problem.alpha if alpha is None else alpha)
    days, time_of_day = np.divmod(
        grid.first_slot_of_week + np.arange(grid.period), grid.slots_per_day
    )
    phases = (time_of_day + grid.slots_per_day * (days % 7 >= _SATURDAY)).astype(np.int32)
    all_phases = np.resize(phases, grid.n_times)
    profiles = np.empty((len(onsets), 2 * grid.slots_per_day), np.float32)

    def fit(rows: slice) -> NDArray[np.float64]:
        seen = _count_onsets(select_stations(onsets, rows), all_phases, profiles.shape[1])
        chances = count_chances(at_risk[rows], all_phases, profiles.shape[1])
        profiles[rows] = _fit_profiles(seen, chances, grid)
        return total_rates(at_risk[rows], all_phases, profiles[rows])

    blocks = split(len(onsets), BLOCK_SLOTS // max(grid.n_times, grid.period))
    due = sum(map_blocks(fit, blocks, n_threads), np.zeros(grid.n_times))
    return OnsetModel(onsets, at_risk, profiles, phases, _common_factor(onsets, due, grid))


def _find_onsets(problem: Problem, alpha: float) -> tuple[Events, bits.Bits]:
    """Return the paper's onsets, and the slots in which there could have been one."""
    baseline, n_threads = problem.baseline, problem.workers.n_threads
    period = problem.grid.period if baseline is None else len(baseline)
    slow, observed = mark_beyond(problem.speeds, baseline, period, alpha, n_threads)
    bits.keep_onsets(slow, observed, n_threads, narrow=True)
    return trusted_events(*bits.list_slots(slow, n_threads), problem.grid.n_times), observed


def _count_onsets(onsets: Events, phases: NDArray[np.int32], n_phases: int) -> NDArray[np.int64]:
    """Count each station's onsets in each phase."""
    cells = n_phases * stations_of(onsets) + phases[onsets.indices]
    return np.bincount(cells, minlength=len(onsets) * n_phases).reshape(-1, n_phases)


def _fit_profiles(
    seen: NDArray[np.int64], chances: NDArray[np.int64], grid: TimeGrid
) -> NDArray[np.float64]:
    """Return onsets over chances around each time of day, shrunk toward the station's mean."""

    def around(counts: NDArray[np.int64] | NDArray[np.float64], width: int) -> NDArray[np.float64]:
        days = counts.reshape(2 * len(counts), -1).astype(np.float64)
        return np.asarray(uniform_filter1d(days, width, mode="wrap").reshape(counts.shape) * width)

    mean = (seen.sum(axis=1, keepdims=True) + 0.5) / (chances.sum(axis=1, keepdims=True) + 1)
    width = _odd_slots(tuning.SMOOTHING_MINUTES, grid)
    prior = tuning.PRIOR_DAYS * width
    profiles = (around(seen, width) + prior * mean) / (around(chances, width) + prior)

    # Smoothing flattens a queue that starts by the clock, and two of those would pass for a link.
    width = _odd_slots(tuning.PEAK_MINUTES, grid)
    n_seen, due = around(seen, width).round(), around(profiles * chances, width).clip(0)
    is_peak = 2 * (np.sqrt(n_seen.clip(0)) - np.sqrt(due + 0.5)) > tuning.PEAK_Z
    profiles[is_peak] *= n_seen[is_peak] / due[is_peak]
    return np.asarray(np.ceil(profiles.clip(0, 1) / _QUANTUM) * _QUANTUM)


def _common_factor(onsets: Events, due: NDArray[np.float64], grid: TimeGrid) -> NDArray[np.float32]:
    """Return the network's onsets over those that the profiles predict, around each slot."""
    seen = np.bincount(onsets.indices, minlength=grid.n_times).astype(np.float64)

    def around(counts: NDArray[np.float64], minutes: float) -> NDArray[np.float64]:
        width = _odd_slots(minutes, grid)
        return np.asarray(uniform_filter1d(counts, width, mode="constant") * width)

    factor = (around(seen, tuning.SMOOTHING_MINUTES) + 1) / (
        around(due, tuning.SMOOTHING_MINUTES) + 1
    )
    surge = max(tuning.SURGE_STATIONS, tuning.SURGE_SHARE * len(onsets))
    is_surge = around(seen, tuning.SURGE_MINUTES).round() >= surge
    factor[is_surge] = np.maximum(factor, seen / np.maximum(due, _QUANTUM))[is_surge]
    return factor.astype(np.float32)


def _odd_slots(minutes: float, grid: TimeGrid) -> int:
    """Return the slots in about so many minutes, made odd so that a window has a middle."""
    return round(minutes / grid.step_minutes) | 1
