"""The score of a pair: the evidence that two stations are tied, and which way the tie runs."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from nexica._utils.progress import track
from nexica._utils.threads import map_blocks
from nexica._utils.types import Positions
from nexica.discovery.links import tuning
from nexica.discovery.links.adjacency import Adjacency
from nexica.discovery.links.ripples import Ripples
from nexica.discovery.links.sign_bits import lead
from nexica.discovery.problem import Problem

GROUP_SIZE = 64


def score_pairs(
    problem: Problem, excess: NDArray[np.float32], ripples: Ripples, adjacency: Adjacency
) -> NDArray[np.float32]:
    """Return the strength of each tie times the chance that it runs from cause to effect."""

    def score(causes: Positions) -> tuple[Positions, NDArray[np.float64]]:
        effects = problem.pair_scope.block(causes).effects
        forth, back = excess[np.ix_(causes, effects)], excess[np.ix_(effects, causes)].T
        closeness, downstream = (
            matrix[causes][:, effects].toarray()
            for matrix in (adjacency.closeness, adjacency.downstream)
        )
        larger = np.maximum(forth, back)
        # Where free flow says nothing of a pair that slows together, its queues still may.
        rows, columns = np.nonzero((larger >= tuning.NOTABLE_EXCESS) & (closeness == 0))
        downstream[rows, columns] = lead(ripples.queued, causes[rows], effects[columns])
        one_way = _one_way(forth, back)
        is_overruled = (np.abs(one_way) >= tuning.DECISIVE_ONE_WAY) & (downstream * one_way < 0)
        odds = tuning.LOG_ODDS_PER_LEAD * (np.where(is_overruled, 0, downstream) + one_way)
        return effects, (closeness + tuning.EXCESS_WEIGHT * larger) * expit(odds)

    groups = problem.pair_scope.groups(GROUP_SIZE)
    results = map_blocks(score, groups, problem.workers.n_threads)
    results = track(results, "Scoring pairs", total=len(groups), show=problem.progress)
    scores = np.full_like(excess, np.nan)
    for (effects, block), causes in zip(results, groups, strict=True):
        scores[np.ix_(causes, effects)] = block
    return scores


def is_direction_known(
    excess: NDArray[np.float32], adjacency: Adjacency, causes: Positions, effects: Positions
) -> NDArray[np.bool_]:
    """Tell where the ripples are clear, or the slowdowns run mostly one way, unopposed by them."""
    if not len(causes):
        return np.zeros(0, np.bool_)
    forth, back = excess[causes, effects], excess[effects, causes]
    downstream = np.ravel(adjacency.downstream[causes, effects])
    is_one_way = (forth - back >= tuning.SURE_EXCESS) & (forth >= 2 * back)
    is_unopposed = downstream > -tuning.SURE_DOWNSTREAM
    return np.asarray((downstream >= tuning.SURE_DOWNSTREAM) | (is_one_way & is_unopposed))


def _one_way(forth: NDArray[np.float32], back: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return the lead in excess, shrunk where both ways have some, as close neighbours do."""
    return np.asarray((forth - back) * np.abs(forth - back) / (forth + back + tuning.CHANCE_EXCESS))
