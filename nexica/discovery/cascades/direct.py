"""Which links are direct, and how strongly each candidate sets off its effect's slowdowns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nexica._utils.progress import track
from nexica.core.events import trusted_events
from nexica.core.links.noisy_or import Candidates, Choices, Effects, Runs, choose_causes
from nexica.discovery.cascades import tuning
from nexica.discovery.cascades.candidates import CandidateLinks
from nexica.discovery.cascades.slow_runs import SlowRuns
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.problem import Problem

_VALUES_PER_BLOCK = 2**20
_CANDIDATES_PER_BLOCK = 256
_LINKS, _TRACEABLE = 0, 1  # the two selections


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


@dataclass(frozen=True)
class _Job:
    model: OnsetModel
    runs: Runs
    candidates: CandidateLinks
    max_lag: int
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
        grace=max(round(tuning.GRACE_MINUTES / problem.grid.step_minutes), 1),
    )

    job = _Job(
        model,
        Runs(runs.offsets, runs.start, runs.stop, runs.crossing),
        candidates,
        problem.max_lag,
        influence.grace,
    )
    blocks = list(_blocks(candidates, _VALUES_PER_BLOCK // problem.grid.n_times))
    results = problem.workers.map(_fit_block, job, blocks)
    results = track(results, "Finding direct links", total=len(blocks), show=problem.progress)
    for choices, stations in zip(results, blocks, strict=True):
        _record(choices, candidates, stations, influence)
    return influence


def _fit_block(job: _Job, stations: slice) -> Choices:
    return choose_causes(
        job.runs,
        _as_effects(job.model, job.runs, stations),
        _candidates_into(job.candidates, stations),
        max_lag=job.max_lag,
        grace=job.grace,
    )


def _blocks(candidates: CandidateLinks, most_stations: int) -> Iterator[slice]:
    """Cover the effects with runs of stations that are quick to fit."""
    candidate = 0
    while candidate < len(candidates.effect):
        first = int(candidates.effect[candidate])
        last = int(candidates.effect[candidate : candidate + _CANDIDATES_PER_BLOCK][-1])
        block = slice(first, min(last + 1, first + max(most_stations, 1)))
        yield block
        candidate = candidates.into(block).stop


def _as_effects(model: OnsetModel, runs: Runs, stations: slice) -> Effects:
    """Return the slowdowns that began while these stations were at risk, and their background."""
    rates = model.rates(stations.start, stations.stop)
    offsets = runs.offsets[stations.start : stations.stop + 1]
    own = slice(offsets[0], offsets[-1])
    background = rates[np.repeat(np.arange(len(rates)), np.diff(offsets)), runs.start[own]]
    (kept,) = np.nonzero(background)
    kept_offsets = kept.searchsorted(offsets - offsets[0]).astype(np.int64)
    return Effects(
        trusted_events(kept_offsets, runs.start[own][kept], rates.shape[1]),
        runs.crossing[own][kept],
        background[kept].astype(np.float64),
        rates.sum(axis=1).astype(np.float64),
        model.at_risk[stations],
    )


def _candidates_into(candidates: CandidateLinks, stations: slice) -> Candidates:
    rows = candidates.into(stations)
    offsets = candidates.effect[rows].searchsorted(np.arange(stations.start, stations.stop + 1))
    is_spillback = candidates.is_spillback[rows]
    return Candidates(
        offsets.astype(np.int64),
        candidates.cause[rows].astype(np.int64),
        candidates.slack[rows],
        candidates.is_tested[rows],
        is_allowed=np.stack([candidates.link[rows] >= 0, candidates.is_traceable[rows]]),
        is_probed=np.stack([np.zeros_like(is_spillback), is_spillback]),
    )


def _record(
    choices: Choices, candidates: CandidateLinks, stations: slice, influence: Influence
) -> None:
    rows, is_carrier = candidates.into(stations), choices.is_chosen[_TRACEABLE]
    influence.is_direct[rows] = choices.is_chosen[_LINKS]
    influence.strength[rows] = np.minimum(choices.n_set_off[_LINKS] / choices.n_chances, 1)
    influence.is_carrier[rows] = is_carrier
    alone = choices.lone_triggers * (choices.stands_alone & candidates.is_traceable[rows])[:, None]
    influence.triggers[rows] = np.where(is_carrier[:, None], choices.triggers[_TRACEABLE], alone)
    influence.background[stations] = choices.background[_TRACEABLE]
    # By the rule of three, a count of 0 could have been 3.
    is_weak = choices.n_set_off[_TRACEABLE] + 3 < tuning.MIN_ROAD_STRENGTH * choices.n_chances
    influence.is_refuted[rows] = candidates.is_spillback[rows] & ~is_carrier & is_weak
