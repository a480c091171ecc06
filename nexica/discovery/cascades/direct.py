"""Which causes a station's onsets need, when all of its causes are fitted together."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from nexica._utils.progress import track
from nexica._utils.threads import map_blocks
from nexica.core.links.noisy_or import Fit, NoisyOr
from nexica.core.links.slow_runs import SlowRuns
from nexica.discovery.cascades.candidates import CandidateLinks
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.problem import Problem

# A cause must raise the log-likelihood by this much, as each of its triggers gains some by chance.
_MIN_GAIN, _MIN_GAIN_PER_TRIGGER = 4.0, 0.4
# It must also keep this share of the gain that it has alone, since in a long record any flaw in
# the model is significant.
_MIN_SHARE = 0.05
# A significant link that gains too little even alone stands if it keeps this share.
_UNRIVALLED_SHARE = 0.8
# PairScope on a road are taken to pass queues on, unless the strength is surely under this.
_MIN_ROAD_STRENGTH = 0.05
_GRACE_MINUTES = 10

_VALUES_PER_BLOCK = 2**22
_ARCS_PER_BLOCK = 256


@dataclass(frozen=True, eq=False)
class Influence:
    """What each candidate does to its effect.

    Attributes
    ----------
    is_direct, strength : ndarray of shape (n_candidates,)
        From the fit of the links alone. `strength` is the number of the effect's onsets that one
        slowdown of the cause sets off, at most 1, and 0 unless the link is direct.
    is_carrier : ndarray of shape (n_candidates,)
        Whether the fit of all traceable candidates needs this one.
    is_refuted : ndarray of shape (n_candidates,)
        Whether the cause, though just downstream, was often slow to no effect.
    triggers : ndarray of shape (n_candidates, max_lag + 2)
        From that fit for a carrier. For another, from a fit of it alone, or 0 if that is weak.
    background : ndarray of shape (n_stations,)
        The probability of an onset with no cause, at the times when the station has onsets.
    grace : int
        The slots after its end for which a slowdown counts as still going.
    """

    is_direct: NDArray[np.bool_]
    strength: NDArray[np.float64]
    is_carrier: NDArray[np.bool_]
    is_refuted: NDArray[np.bool_]
    triggers: NDArray[np.float32]
    background: NDArray[np.float32]
    grace: int


def fit_influence(
    problem: Problem, model: OnsetModel, runs: SlowRuns, candidates: CandidateLinks
) -> Influence:
    """Fit a noisy-OR to the onsets of each station that has a candidate into it."""
    n_candidates = len(candidates.cause)
    influence = Influence(
        is_direct=np.zeros(n_candidates, np.bool_),
        strength=np.zeros(n_candidates),
        is_carrier=np.zeros(n_candidates, np.bool_),
        is_refuted=np.zeros(n_candidates, np.bool_),
        triggers=np.zeros((n_candidates, problem.max_lag + 2), np.float32),
        background=np.zeros(problem.n_stations, np.float32),
        grace=max(round(_GRACE_MINUTES / problem.grid.step_minutes), 1),
    )

    def fit_block(block: slice) -> None:
        for effect, rates in enumerate(model.rates(block.start, block.stop), block.start):
            rows = candidates.into(slice(effect, effect + 1))
            if rows.start < rows.stop:
                noisy_or = NoisyOr(
                    runs,
                    effect,
                    candidates.cause[rows],
                    candidates.slack[rows],
                    np.ascontiguousarray(rates, np.float32),
                    max_lag=problem.max_lag,
                    grace=influence.grace,
                )
                _fit_station(noisy_or, candidates, rows, influence)

    blocks = list(_blocks(candidates, _VALUES_PER_BLOCK // problem.grid.n_times))
    done = map_blocks(fit_block, blocks, problem.workers.n_threads)
    for _ in track(done, "Finding direct links", total=len(blocks), show=problem.progress):
        pass
    return influence


def _blocks(candidates: CandidateLinks, most_stations: int) -> Iterator[slice]:
    """Cover the effects with runs of stations that are quick to fit."""
    candidate = 0
    while candidate < len(candidates.effect):
        first = int(candidates.effect[candidate])
        last = int(candidates.effect[candidate : candidate + _ARCS_PER_BLOCK][-1])
        block = slice(first, min(last + 1, first + max(most_stations, 1)))
        yield block
        candidate = candidates.into(block).stop


def _fit_station(
    noisy_or: NoisyOr, candidates: CandidateLinks, rows: slice, influence: Influence
) -> None:
    selection = _Selection(noisy_or, candidates.is_tested[rows])
    n_chances = np.maximum(noisy_or.trials[:, :-1].max(axis=1), 1)

    def count_set_off(causes: list[int]) -> NDArray[np.float64]:
        by_state = selection.fit(causes).triggers * noisy_or.trials[causes]
        return np.asarray(by_state.sum(axis=1))

    direct = selection.among(candidates.link[rows] >= 0)
    influence.is_direct[rows][direct] = True
    influence.strength[rows][direct] = np.minimum(count_set_off(direct) / n_chances[direct], 1)

    for candidate in np.flatnonzero(
        candidates.is_traceable[rows] & (selection.alone > selection.min_gain)
    ).tolist():
        influence.triggers[rows][candidate] = selection.fit([candidate]).triggers[0]
    carriers = selection.among(candidates.is_traceable[rows])
    fit = selection.fit(carriers)
    influence.is_carrier[rows][carriers] = True
    influence.triggers[rows][carriers] = fit.triggers
    influence.background[candidates.effect[rows.start]] = fit.background

    for candidate in np.flatnonzero(
        candidates.is_spillback[rows] & ~influence.is_carrier[rows]
    ).tolist():
        causes = sorted([*carriers, candidate])
        # By the rule of three, a count of 0 could have been 3.
        at_most = count_set_off(causes)[causes.index(candidate)] + 3
        influence.is_refuted[rows][candidate] = at_most < _MIN_ROAD_STRENGTH * n_chances[candidate]


class _Selection:
    """Stepwise choice among one effect's causes, which fits no subset twice."""

    def __init__(self, noisy_or: NoisyOr, is_tested: NDArray[np.bool_]) -> None:
        self.min_gain = _MIN_GAIN + _MIN_GAIN_PER_TRIGGER * noisy_or.n_groups
        self._fit = cache(noisy_or.fit)
        self.alone = np.array([self._gain(cause, []) for cause in range(len(is_tested))])
        unrivalled = np.clip(_UNRIVALLED_SHARE * self.alone, 1, self.min_gain)
        floor = np.where(is_tested, unrivalled, self.min_gain)
        self._needed = np.maximum(floor, _MIN_SHARE * self.alone)

    def fit(self, causes: list[int]) -> Fit:
        """Return the fit of some causes, whose triggers are in rising order of cause."""
        return self._fit(tuple(sorted(causes)))

    def among(self, allowed: NDArray[np.bool_]) -> list[int]:
        """Add the best cause until none gains enough, then drop those that others have replaced."""
        chosen: list[int] = []
        # A gain seldom grows as causes are added, so a stale one serves as a bound.
        waiting = [(-self.alone[cause], cause) for cause in np.flatnonzero(allowed).tolist()]
        heapq.heapify(waiting)
        while waiting:
            bound, cause = heapq.heappop(waiting)
            if -bound <= self._needed[cause]:
                continue
            gain = self._gain(cause, chosen)
            if waiting and gain < -waiting[0][0]:
                heapq.heappush(waiting, (-gain, cause))
            elif gain > self._needed[cause]:
                chosen.append(cause)
        while chosen:
            margins = [self._gain(cause, chosen) / self._needed[cause] for cause in chosen]
            if min(margins) > 1:
                break
            del chosen[margins.index(min(margins))]
        return sorted(chosen)

    def _gain(self, cause: int, chosen: list[int]) -> float:
        others = [other for other in chosen if other != cause]
        return self.fit([*others, cause]).log_posterior - self.fit(others).log_posterior
