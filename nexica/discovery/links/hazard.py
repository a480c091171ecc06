"""How likely each station is to slow down in each slot when no other station makes it.

The hazard is the station's daily profile times a factor common to the network, and zero where the
station is not at risk. It is held in those parts, as the table would be as large as the speeds.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from nexica._kernels import risk
from nexica._utils.joining import Joiner, offsets_of
from nexica._utils.types import Positions
from nexica.core import bits
from nexica.core.events import Events, stations_of, trusted_events
from nexica.discovery.links import tuning
from nexica.discovery.links.at_risk import count_chances, expand_rates, total_rates
from nexica.traffic.grid import TimeGrid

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


class StationHazards(NamedTuple):
    """The part of an `OnsetModel` that some stations give, and the onsets `due` at all of them."""

    onsets: Events
    at_risk: bits.Bits
    profiles: NDArray[np.float32]
    due: NDArray[np.float64]


def fit_stations(slow: bits.Bits, observed: bits.Bits, grid: TimeGrid) -> StationHazards:
    """Find some stations' onsets and fit their profiles. This uses up the bits."""
    bits.keep_onsets(slow, observed, 1, narrow=True)
    onsets, at_risk = trusted_events(*bits.list_slots(slow, 1), grid.n_times), observed
    phases, n_phases = np.resize(_phases_of(grid), grid.n_times), 2 * grid.slots_per_day
    seen = _count_onsets(onsets, phases, n_phases)
    chances = count_chances(at_risk, phases, n_phases)
    profiles = _fit_profiles(seen, chances, grid)
    return StationHazards(onsets, at_risk, profiles, total_rates(at_risk, phases, profiles))


class ModelBuilder:
    """Makes the model of the whole network from its `n_parts` runs of stations."""

    def __init__(self, grid: TimeGrid, n_parts: int) -> None:
        self._grid, self._joiner, self._due = grid, Joiner(n_parts), np.zeros(grid.n_times)

    def add(self, part: StationHazards) -> None:
        """Take the next stations."""
        onsets = part.onsets
        self._joiner.add([np.diff(onsets.offsets), onsets.indices, part.at_risk, part.profiles])
        self._due += part.due

    def build(self) -> OnsetModel:
        """Return the model."""
        grid, (sizes, indices, at_risk, profiles) = self._grid, self._joiner.fields
        onsets = trusted_events(offsets_of(sizes), indices, grid.n_times)
        common = _common_factor(onsets, self._due, grid)
        return OnsetModel(onsets, at_risk, profiles, _phases_of(grid), common)


def _phases_of(grid: TimeGrid) -> NDArray[np.int32]:
    days, time_of_day = np.divmod(
        grid.first_slot_of_week + np.arange(grid.period), grid.slots_per_day
    )
    return np.asarray(time_of_day + grid.slots_per_day * (days % 7 >= _SATURDAY), np.int32)


def _count_onsets(onsets: Events, phases: NDArray[np.int32], n_phases: int) -> NDArray[np.int64]:
    """Count each station's onsets in each phase."""
    cells = n_phases * stations_of(onsets) + phases[onsets.indices]
    return np.bincount(cells, minlength=len(onsets) * n_phases).reshape(-1, n_phases)


def _fit_profiles(
    seen: NDArray[np.int64], chances: NDArray[np.int64], grid: TimeGrid
) -> NDArray[np.float32]:
    """Return onsets over chances around each time of day, shrunk toward the station's mean."""
    mean = (seen.sum(axis=1) + 0.5) / (chances.sum(axis=1) + 1)
    days = 2 * len(seen), grid.slots_per_day
    profiles = np.empty(days, np.float32)
    risk.fit_profiles(
        seen.reshape(days),
        chances.reshape(days),
        mean.repeat(2),
        _odd_slots(tuning.SMOOTHING_MINUTES, grid),
        tuning.PRIOR_DAYS,
        _odd_slots(tuning.PEAK_MINUTES, grid),
        tuning.PEAK_Z,
        _QUANTUM,
        np.empty((5, grid.slots_per_day)),
        profiles,
    )
    return profiles.reshape(seen.shape)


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
