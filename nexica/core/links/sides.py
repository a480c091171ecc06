"""The causes and the effects of `find_links`, and their counts if each effect had a steady rate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from math import isqrt
from typing import NamedTuple, TypeVar

import numpy as np

from nexica._utils.threads import map_blocks, split
from nexica._utils.types import Doubles, Flags, Positions
from nexica.core import bits
from nexica.core.events import Events, select_stations
from nexica.core.intersections import Counts, count_before, gaps_of, intersect
from nexica.core.links.pair_counts import count_at_risk, count_followers

BLOCK_CELLS = 2**21  # pairs times lags; a few arrays of this size are all that a thread holds

Result = TypeVar("Result")


class Block(NamedTuple):
    """The counts of some causes against some effects, indexed [cause, lag, effect].

    `n_chances` counts the cause's events after which the effect was observed. Without gaps it is
    the same for all effects, and its last axis has length 1.
    """

    causes: slice
    effects: slice
    observed: Counts
    n_chances: Counts
    rates: Doubles


class PairLags(NamedTuple):
    """Counts of shape (n_pairs, n_lags). `steady` is what the effect's mean rate would give."""

    observed: Counts
    n_chances: Counts
    steady: Doubles


@dataclass(frozen=True, eq=False)
class Sides:
    """All pairs of a cause and an effect, but for a series with itself.

    Attributes
    ----------
    twins : two ndarrays
        The causes and the effects that are one and the same series.
    observed : bit sets or None
        The slots in which each effect was observed, if any has a gap.
    rates : ndarray of shape (n_effects,)
        The share of those slots that have an event.
    """

    causes: Events
    effects: Events
    twins: tuple[Positions, Positions]
    observed: bits.Bits | None
    rates: Doubles
    n_threads: int

    @classmethod
    def of(cls, causes: Events, effects: Events, n_threads: int) -> "Sides":
        """Pair up events that are on one time grid."""
        observed = observed_if_gaps(effects)
        n_observed = effects.n_times if observed is None else bits.count_slots(observed, n_threads)
        rates = np.diff(effects.offsets) / np.maximum(n_observed, 1)
        twins = _find_twins(causes, effects)
        return cls(causes, effects, twins, observed, rates, n_threads)

    @property
    def n_pairs(self) -> int:
        """The number of pairs that could show a link, since both of their series have events."""
        has_events = [np.diff(side.offsets) > 0 for side in (self.causes, self.effects)]
        n_twins = int(has_events[0][self.twins[0]].sum())
        return int(has_events[0].sum()) * int(has_events[1].sum()) - n_twins

    def number(self, cause: Positions, effect: Positions) -> Positions:
        """Return one number for each pair, which sorts them by effect."""
        return effect * len(self.causes) + cause

    def split(self, pairs: Positions) -> tuple[Positions, Positions]:
        """Return the causes and the effects of numbered pairs."""
        effect, cause = np.divmod(pairs, max(len(self.causes), 1))
        return cause, effect

    def has_reverse(self, pairs: Positions) -> Flags:
        """Tell which of some numbered pairs are among them the other way round too."""
        as_effect, as_cause = np.full(len(self.causes), -1), np.full(len(self.effects), -1)
        as_effect[self.twins[0]], as_cause[self.twins[1]] = self.twins[1], self.twins[0]
        cause, effect = self.split(pairs)
        exists = (as_cause[effect] >= 0) & (as_effect[cause] >= 0)
        return np.asarray(exists & np.isin(self.number(as_cause[effect], as_effect[cause]), pairs))

    def map_blocks(self, function: Callable[[Block], Result], lags: range) -> Iterator[Result]:
        """Yield `function` of the counts of all pairs, twins too, one block at a time."""
        n_pairs = max(BLOCK_CELLS // len(lags), 1)
        width = min(max(isqrt(n_pairs), n_pairs // len(self.causes)), len(self.effects))
        blocks = list(
            product(split(len(self.causes), n_pairs // width), split(len(self.effects), width))
        )
        n_inner = self.n_threads if len(blocks) == 1 else 1

        def count(block: tuple[slice, slice]) -> Result:
            causes = select_stations(self.causes, block[0])
            effects = select_stations(self.effects, block[1])
            n_chances = _count_within(causes, lags)[:, :, None]
            if self.observed is not None:
                n_chances = n_chances - intersect(causes, gaps_of(effects, n_inner), lags, n_inner)
            observed = intersect(causes, effects, lags, n_inner)
            return function(Block(*block, observed, n_chances, self.rates[block[1]]))

        return map_blocks(count, blocks, self.n_threads)

    def count(self, pairs: Positions, lags: range) -> PairLags:
        """Count some numbered pairs, on the calling thread."""
        cause, effect = self.split(pairs)
        observed = count_followers(self.causes, cause, self.effects, effect, lags)
        if self.observed is None:
            n_chances = _count_within(self.causes, lags, cause)
        else:
            n_chances = count_at_risk(self.causes, cause, self.observed, effect, lags)
        return PairLags(observed, n_chances, n_chances * self.rates[effect, None])


def observed_if_gaps(events: Events) -> bits.Bits | None:
    """Return the slots in which each series was observed, or None if all always were."""
    is_whole = bits.are_same_slots(events._observed, None, events.n_times)
    return None if is_whole else events._observed


def _count_within(events: Events, lags: range, series: Positions | None = None) -> Counts:
    """Count the events of each series that each lag leaves within the record."""
    shifts = np.arange(lags.start, lags.stop, dtype=np.int64)
    before = count_before(events, np.concatenate([events.n_times - shifts, -shifts]), series)
    return before[:, : len(lags)] - before[:, len(lags) :]


def _find_twins(causes: Events, effects: Events) -> tuple[Positions, Positions]:
    """Match the series that are on both sides, by their events: labels may be mere positions."""
    if effects is causes:
        return np.arange(len(causes)), np.arange(len(causes))
    by_hash: dict[int, list[int]] = {}
    for effect, slots in enumerate(effects):
        if len(slots):
            by_hash.setdefault(hash(slots.tobytes()), []).append(effect)
    twins = [
        (cause, effect)
        for cause, slots in enumerate(causes)
        for effect in by_hash.get(hash(slots.tobytes()), ())
        if np.array_equal(slots, effects[effect])
    ]
    both = np.array(twins, np.intp).reshape(-1, 2)
    return both[:, 0], both[:, 1]
