"""Fit the links that `find_links` has found: which are direct, and how likely each is to fire."""

from dataclasses import dataclass

import numpy as np

from nexica._utils.threads import run_blocks, split
from nexica._utils.types import Doubles, Flags, Floats, Positions
from nexica.core import bits
from nexica.core.events import select_stations, stations_of, trusted_events
from nexica.core.links import noisy_or
from nexica.core.links.sides import Sides, observed_if_gaps
from nexica.core.links.windows import PairTests, Windows

EFFECTS_PER_BLOCK = 16
_LEAST_OVERLAP = 0.1  # of an effect's events; on fewer, its direct links are not chosen again


@dataclass(frozen=True, eq=False)
class _Job:
    sides: Sides
    runs: noisy_or.Runs
    causes_observed: bits.Bits | None
    max_lag: int


def fit_links(
    sides: Sides, cause: Positions, effect: Positions, tests: PairTests, window: Windows
) -> tuple[Flags, Doubles]:
    """Return which links are direct, and each one's probability. They are sorted by effect."""
    causes, max_lag = sides.causes, tests.observed.shape[1] - 1
    no_crossing = np.zeros(len(causes.indices), np.float32)
    runs = noisy_or.Runs(causes.offsets, causes.indices, causes.indices + 1, no_crossing)
    job = _Job(sides, runs, observed_if_gaps(causes), max_lag)
    stations, starts = np.unique(effect, return_index=True)
    offsets = np.append(starts, len(effect)).astype(np.int64)
    # What the test puts down to chance after a cause must not count for that cause here.
    by_chance = tests.expected / np.maximum(tests.n_chances[:, None], 1)
    shared = np.maximum(by_chance - sides.rates[effect, None], 0)
    is_direct, probability = np.zeros(len(cause), np.bool_), np.zeros(len(cause))

    def fit(block: slice) -> None:
        rows = slice(offsets[block.start], offsets[block.stop])
        every = np.ones((1, rows.stop - rows.start), np.bool_)
        candidates = noisy_or.Candidates(
            offsets[block.start : block.stop + 1] - rows.start,
            cause[rows].astype(np.int64),
            np.full(every.size, noisy_or.NEVER, np.float32),
            is_tested=every[0],
            is_allowed=every,
            is_probed=~every,
            shared=shared[rows],
        )
        at_risk = None if sides.observed is None else sides.observed[stations[block]]
        effects = _as_effects(sides, stations[block], at_risk)
        choices = noisy_or.choose_causes(runs, effects, candidates, max_lag=max_lag)
        probability[rows] = _sum_triggers(choices.lone_triggers[:, :-1], window[rows])
        chosen = candidates._replace(is_allowed=choices.is_chosen)
        is_direct[rows] = _choose_again(job, stations[block], effects, chosen)

    run_blocks(fit, split(len(stations), EFFECTS_PER_BLOCK), sides.n_threads)
    return is_direct, probability


def _as_effects(sides: Sides, stations: Positions, at_risk: bits.Bits | None) -> noisy_or.Effects:
    """Return the events of some effects that came while `at_risk`, against a steady background."""
    onsets, rates = select_stations(sides.effects, stations), sides.rates[stations]
    if at_risk is not None:
        (kept,) = np.nonzero(bits.are_set(at_risk, stations_of(onsets), onsets.indices))
        offsets = kept.searchsorted(onsets.offsets).astype(np.int64)
        onsets = trusted_events(offsets, onsets.indices[kept], onsets.n_times)
    n_at_risk = onsets.n_times if at_risk is None else bits.count_slots(at_risk, 1)
    no_crossing = np.zeros(len(onsets.indices), np.float32)
    return noisy_or.Effects(
        onsets, no_crossing, rates[stations_of(onsets)], rates * n_at_risk, at_risk
    )


def _choose_again(
    job: _Job, stations: Positions, effects: noisy_or.Effects, chosen: noisy_or.Candidates
) -> Flags:
    """Choose among the allowed causes again, on the slots before which all of them were observed.

    While the middle of a chain is not observed, its first link seems to reach the end directly.
    """
    is_chosen = chosen.is_allowed[0]
    if job.causes_observed is None:
        return np.asarray(is_chosen)
    effect = np.repeat(np.arange(len(stations)), np.diff(chosen.offsets))
    at_risk = np.full((len(stations), job.causes_observed.shape[1]), ~np.uint64(0))
    for row, cause in zip(effect[is_chosen], chosen.cause[is_chosen], strict=True):
        at_risk[row] &= job.causes_observed[cause]
    at_risk = bits.held_for(at_risk, job.max_lag)
    if effects.at_risk is not None:
        at_risk &= effects.at_risk
    overlap = _as_effects(job.sides, stations, at_risk)
    again = noisy_or.choose_causes(job.runs, overlap, chosen, max_lag=job.max_lag).is_chosen[0]
    is_enough = np.diff(overlap.onsets.offsets) >= _LEAST_OVERLAP * np.diff(effects.onsets.offsets)
    has_rivals = np.bincount(effect, is_chosen) > 1
    return np.asarray(np.where((is_enough & has_rivals)[effect], again, is_chosen))


def _sum_triggers(triggers: Floats, window: Windows) -> Doubles:
    """Sum over each window. Late lags share a trigger, so a group counts whole or not at all."""
    group = noisy_or.group_states(triggers.shape[1] - 1)[:-1]
    is_counted = (group[window[:, :1]] <= group) & (group <= group[window[:, 1:]])
    return np.asarray(np.minimum(triggers.sum(axis=1, where=is_counted, dtype=np.float64), 1))
