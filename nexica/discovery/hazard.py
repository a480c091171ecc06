"""How likely each station is to slow down in each slot when no other station makes it.

The hazard is the station's daily profile times a factor common to the network, and zero where the
station is not at risk. It is held in those parts, as the table would be as large as the speeds.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from nexica._threads import map_blocks, run_blocks, split
from nexica.core import bits
from nexica.core.agreement import delay
from nexica.core.events import Events, trusted_events
from nexica.core.marks import mark_slow
from nexica.discovery.neighbours import Positions
from nexica.discovery.problem import Problem
from nexica.traffic.grid import TimeGrid

BLOCK_SLOTS = 2**20

_SMOOTHING_MINUTES = 120
_PRIOR_DAYS = 6  # a profile is shrunk to the station's mean as if that had been seen on these days
_MOST_HAZARD = 0.9
_SATURDAY = 5
# So many stations within so few minutes is weather or a fault in the feed: no queue is that fast.
_SURGE_MINUTES, _SURGE_STATIONS, _SURGE_SHARE = 15, 8, 0.2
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
    phases: NDArray[np.intp]
    common: NDArray[np.float32]

    def rates(self, start: int, stop: int) -> NDArray[np.float32]:
        """Return onset probabilities, (stop - start, n_times); 0 where not at risk."""
        return self.rates_of(np.arange(len(self.onsets))[start:stop])

    def rates_of(self, stations: Positions) -> NDArray[np.float32]:
        """Return the `rates` of any stations."""
        n_times, period = self.onsets.n_times, len(self.phases)
        rates = np.empty((len(stations), n_times), np.float32)
        n_whole = n_times - n_times % period
        common, common_rest = self.common[:n_whole].reshape(-1, period), self.common[n_whole:]
        # A station at a time, so that each step finds the row in the cache.
        for row, station in zip(rates, stations, strict=True):
            week = self.profiles[station].take(self.phases)
            np.multiply(week, common, out=row[:n_whole].reshape(-1, period))
            np.multiply(week[: len(common_rest)], common_rest, out=row[n_whole:])
            row *= self.at_risk_of(np.array([station]))[0]
            row[row > _MOST_HAZARD] = _MOST_HAZARD
        return rates

    def at_risk_of(self, stations: Positions) -> NDArray[np.bool_]:
        """Return where some stations are at risk, (n_chosen, n_times)."""
        return bits.unpack(self.at_risk[stations], self.onsets.n_times).T


def fit_onset_model(problem: Problem, alpha: float | None = None) -> OnsetModel:
    """Find the onsets at `alpha`, by default the problem's, and fit their background hazard."""
    grid, n_threads = problem.grid, problem.workers.n_threads
    onsets, at_risk = _find_onsets(problem, problem.alpha if alpha is None else alpha)
    days, time_of_day = np.divmod(
        grid.first_slot_of_week + np.arange(grid.period), grid.slots_per_day
    )
    phases = time_of_day + grid.slots_per_day * (days % 7 >= _SATURDAY)
    profiles = np.empty((len(onsets), 2 * grid.slots_per_day), np.float32)
    model = OnsetModel(onsets, at_risk, profiles, phases, np.ones(grid.n_times, np.float32))

    def fit(stations: slice) -> NDArray[np.float64]:
        return _fit_profiles(model, stations, grid)

    blocks = split(len(onsets), BLOCK_SLOTS // grid.n_times)
    due = sum(map_blocks(fit, blocks, n_threads), np.zeros(grid.n_times))
    return replace(model, common=_common_factor(onsets, due, grid))


def _find_onsets(problem: Problem, alpha: float) -> tuple[Events, bits.Bits]:
    """Return the paper's onsets, and the slots in which there could have been one."""
    baseline, n_threads = problem.baseline, problem.workers.n_threads
    period = problem.grid.period if baseline is None else len(baseline)
    slow, observed = mark_slow(problem.speeds, baseline, period, alpha, n_threads)

    def narrow(rows: slice) -> None:
        observed[rows] &= ~delay(slow[rows] | ~observed[rows])
        slow[rows] &= observed[rows]

    run_blocks(narrow, bits.row_blocks(slow), n_threads)
    return trusted_events(*bits.list_slots(slow, n_threads), problem.grid.n_times), observed


def _fit_profiles(model: OnsetModel, stations: slice, grid: TimeGrid) -> NDArray[np.float64]:
    """Fill in some stations' profiles, and return the onsets that those predict in each slot."""
    onsets, phases = model.onsets, model.phases
    n_stations, n_phases = model.profiles[stations].shape
    n_weeks = -(-grid.n_times // grid.period)
    at_risk = bits.unpack(model.at_risk[stations], n_weeks * grid.period).T
    at_risk = at_risk.reshape(n_stations, n_weeks, grid.period)

    def by_phase(cells: NDArray[np.intp], weights: NDArray[np.int32] | None) -> NDArray[np.float64]:
        counts = np.bincount(cells, weights, n_stations * n_phases)
        return counts.astype(np.float64).reshape(n_stations, 2, -1)

    first_cells = n_phases * np.arange(n_stations)
    offsets = onsets.offsets[stations.start : stations.stop + 1]
    slots = onsets.indices[offsets[0] : offsets[-1]]
    seen = by_phase(np.repeat(first_cells, np.diff(offsets)) + phases[slots % grid.period], None)
    chances = by_phase(
        (first_cells[:, None] + phases).ravel(), at_risk.sum(axis=1, dtype=np.int32).ravel()
    )

    total_seen, total_chances = (x.sum(axis=(1, 2), keepdims=True) for x in (seen, chances))
    mean = (total_seen + 0.5) / (total_chances + 1)
    width = _odd_slots(_SMOOTHING_MINUTES, grid)
    seen, chances = (uniform_filter1d(x, width, mode="wrap") for x in (seen, chances))
    profiles = (seen + _PRIOR_DAYS * mean) / (chances + _PRIOR_DAYS)
    profiles = np.ceil(profiles.reshape(n_stations, n_phases) / _QUANTUM) * _QUANTUM
    model.profiles[stations] = profiles
    due = np.einsum("swp,sp->wp", at_risk, profiles.take(phases, axis=1))
    return np.asarray(due.ravel()[: grid.n_times])


def _common_factor(onsets: Events, due: NDArray[np.float64], grid: TimeGrid) -> NDArray[np.float32]:
    """Return the network's onsets over those that the profiles predict, around each slot."""
    seen = np.bincount(onsets.indices, minlength=grid.n_times).astype(np.float64)

    def around(counts: NDArray[np.float64], minutes: float) -> NDArray[np.float64]:
        width = _odd_slots(minutes, grid)
        return np.asarray(uniform_filter1d(counts, width, mode="constant") * width)

    factor = (around(seen, _SMOOTHING_MINUTES) + 1) / (around(due, _SMOOTHING_MINUTES) + 1)
    surge = max(_SURGE_STATIONS, _SURGE_SHARE * len(onsets))
    is_surge = around(seen, _SURGE_MINUTES).round() >= surge
    factor[is_surge] = np.maximum(factor, seen / np.maximum(due, _QUANTUM))[is_surge]
    return factor.astype(np.float32)


def _odd_slots(minutes: float, grid: TimeGrid) -> int:
    """Return the slots in about so many minutes, made odd so that a window has a middle."""
    return round(minutes / grid.step_minutes) | 1
