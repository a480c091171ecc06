"""Which causes a station's onsets need, when all of its causes are fitted together."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from nexica._progress import track
from nexica._threads import map_blocks
from nexica.core.noisy_or import Fit, NoisyOr
from nexica.core.spans import Spans
from nexica.discovery.arcs import Arcs
from nexica.discovery.hazard import OnsetModel
from nexica.discovery.problem import Problem

# A cause must raise the log-likelihood by this much, as each of its triggers gains some by chance.
_MIN_GAIN, _MIN_GAIN_PER_TRIGGER = 4.0, 0.4
# It must also keep this share of the gain that it has alone, since in a long record any flaw in
# the model is significant.
_MIN_SHARE = 0.05
# A significant link that gains too little even alone stands if it keeps this share.
_UNRIVALLED_SHARE = 0.8
# Neighbours on a road are taken to pass queues on, unless the strength is surely under this.
_MIN_ROAD_STRENGTH = 0.05
_GRACE_MINUTES = 10

_VALUES_PER_BLOCK = 2**22
_ARCS_PER_BLOCK = 256


@dataclass(frozen=True, eq=False)
class Influence:
    """What each arc does to its effect.

    Attributes
    ----------
    is_direct, strength : ndarray of shape (n_arcs,)
        From the fit of the links alone. `strength` is the number of the effect's onsets that one
        slowdown of the cause sets off, at most 1, and 0 unless the link is direct.
    is_carrier : ndarray of shape (n_arcs,)
        Whether the fit of all traceable arcs needs this one.
    is_refuted : ndarray of shape (n_arcs,)
        Whether the cause, though just downstream, was often slow to no effect.
    triggers : ndarray of shape (n_arcs, max_lag + 2)
        From that fit for a carrier. For another arc, from a fit of it alone, or 0 if that is weak.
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


def fit_influence(problem: Problem, model: OnsetModel, spans: Spans, arcs: Arcs) -> Influence:
    """Fit a noisy-OR to the onsets of each station that has an arc into it."""
    n_arcs = len(arcs.cause)
    influence = Influence(
        is_direct=np.zeros(n_arcs, np.bool_),
        strength=np.zeros(n_arcs),
        is_carrier=np.zeros(n_arcs, np.bool_),
        is_refuted=np.zeros(n_arcs, np.bool_),
        triggers=np.zeros((n_arcs, problem.max_lag + 2), np.float32),
        background=np.zeros(problem.n_stations, np.float32),
        grace=max(round(_GRACE_MINUTES / problem.grid.step_minutes), 1),
    )

    def fit_block(block: slice) -> None:
        for effect, rates in enumerate(model.rates(block.start, block.stop), block.start):
            rows = arcs.into(slice(effect, effect + 1))
            if rows.start < rows.stop:
                noisy_or = NoisyOr(
                    spans,
                    effect,
                    arcs.cause[rows],
                    arcs.slack[rows],
                    np.ascontiguousarray(rates, np.float32),
                    max_lag=problem.max_lag,
                    grace=influence.grace,
                )
                _fit_station(noisy_or, arcs, rows, influence)

    blocks = list(_blocks(arcs, _VALUES_PER_BLOCK // problem.grid.n_times))
    done = map_blocks(fit_block, blocks, problem.workers.n_threads)
    for _ in track(done, "Finding direct links", total=len(blocks), show=problem.progress):
        pass
    return influence


def _blocks(arcs: Arcs, most_stations: int) -> Iterator[slice]:
    """Cover the effects with runs of stations that are quick to fit."""
    arc = 0
    while arc < len(arcs.effect):
        first = int(arcs.effect[arc])
        last = int(arcs.effect[arc : arc + _ARCS_PER_BLOCK][-1])
        block = slice(first, min(last + 1, first + max(most_stations, 1)))
        yield block
        arc = arcs.into(block).stop


def _fit_station(noisy_or: NoisyOr, arcs: Arcs, rows: slice, influence: Influence) -> None:
    selection = _Selection(noisy_or, arcs.is_tested[rows])
    n_chances = np.maximum(noisy_or.trials[:, :-1].max(axis=1), 1)

    def count_set_off(causes: list[int]) -> NDArray[np.float64]:
        by_state = selection.fit(causes).triggers * noisy_or.trials[causes]
        return np.asarray(by_state.sum(axis=1))

    direct = selection.among(arcs.link[rows] >= 0)
    influence.is_direct[rows][direct] = True
    influence.strength[rows][direct] = np.minimum(count_set_off(direct) / n_chances[direct], 1)

    for arc in np.flatnonzero(
        arcs.is_traceable[rows] & (selection.alone > selection.min_gain)
    ).tolist():
        influence.triggers[rows][arc] = selection.fit([arc]).triggers[0]
    carriers = selection.among(arcs.is_traceable[rows])
    fit = selection.fit(carriers)
    influence.is_carrier[rows][carriers] = True
    influence.triggers[rows][carriers] = fit.triggers
    influence.background[arcs.effect[rows.start]] = fit.background

    for arc in np.flatnonzero(arcs.is_spillback[rows] & ~influence.is_carrier[rows]).tolist():
        causes = sorted([*carriers, arc])
        # By the rule of three, a count of 0 could have been 3.
        at_most = count_set_off(causes)[causes.index(arc)] + 3
        influence.is_refuted[rows][arc] = at_most < _MIN_ROAD_STRENGTH * n_chances[arc]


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
