"""The days of a record: which have data, which are alike, and how many make a year."""

from dataclasses import dataclass

import numpy as np

from nexica._utils.types import Doubles, Flags, Positions
from nexica.discovery.queues.heads import Queues

_WEEKS_A_YEAR = 365.25 / 7


@dataclass(frozen=True, eq=False)
class Days:
    """The days of `Road.day_of_slot`, of which day 0 is a Monday.

    Attributes
    ----------
    recorded : ndarray of shape (n_days,)
        How much of each day has speeds, as a share of what a usual day has, up to 1.
    """

    recorded: Doubles

    @classmethod
    def of(cls, queues: Queues) -> "Days":
        """Count the slots that have speeds."""
        n_slots = np.bincount(queues.road.day_of_slot, queues.cells.is_observed)
        usual = np.median(n_slots[n_slots > 0]) if n_slots.any() else 1
        return cls(np.minimum(n_slots / usual, 1))

    @property
    def is_weekend(self) -> Flags:
        """Whether each day is a Saturday or a Sunday."""
        return np.arange(len(self.recorded)) % 7 >= 5

    @property
    def n_by_weekday(self) -> Positions:
        """The number of Mondays that have speeds, of Tuesdays, and so on."""
        return np.bincount(np.flatnonzero(self.recorded) % 7, minlength=7)

    @property
    def per_year(self) -> Doubles:
        """How many days of a year each day stands for. A kind that is absent counts for nothing."""
        weights = np.zeros(len(self.recorded))
        for is_kind, n_a_week in (~self.is_weekend, 5), (self.is_weekend, 2):
            if n_recorded := self.recorded[is_kind].sum():
                weights[is_kind] = n_a_week * _WEEKS_A_YEAR / n_recorded
        return weights

    def resample(self, n_resamples: int, rng: np.random.Generator) -> Doubles:
        """Return how often each day is drawn, (n_resamples, n_days), each from among its like."""
        counts = np.zeros((n_resamples, len(self.recorded)))
        for is_kind in ~self.is_weekend, self.is_weekend:
            (days,) = np.nonzero(is_kind & (self.recorded > 0))
            if n_days := len(days):
                counts[:, days] = rng.multinomial(n_days, np.full(n_days, 1 / n_days), n_resamples)
        return counts
