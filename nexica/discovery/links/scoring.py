"""The score of a pair: the evidence that two stations are tied, and which way the tie runs."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nexica._utils.progress import track
from nexica._utils.threads import map_blocks
from nexica._utils.types import Positions
from nexica.discovery.links import tuning
from nexica.discovery.links.adjacency import Adjacency
from nexica.discovery.links.ripples import Ripples
from nexica.discovery.links.sign_bits import lead
from nexica.discovery.pair_scope import cross
from nexica.discovery.problem import Problem

GROUP_SIZE = 64

_LARGEST_EXPONENT = 80  # that single precision holds


def score_pairs(
    problem: Problem, excess: NDArray[np.float32], ripples: Ripples, adjacency: Adjacency
) -> NDArray[np.float32]:
    """Return the strength of each tie times the chance that it runs from cause to effect."""

    def score(causes: Positions) -> None:
        effects = problem.pair_scope.block(causes).effects
        forth = excess[cross(causes, effects)]
        back = np.ascontiguousarray(excess[cross(effects, causes)].T)
        closeness, downstream = (
            _dense(matrix, causes, effects)
            for matrix in (adjacency.closeness, adjacency.downstream)
        )
        larger = np.maximum(forth, back)
        # Where free flow says nothing of a pair that slows together, its queues still may.
        is_read = (larger >= tuning.NOTABLE_EXCESS) & (closeness == 0)
        rows, columns = np.divmod(np.flatnonzero(is_read), len(effects))
        downstream[rows, columns] = lead(ripples.queued, causes[rows], effects[columns])
        one_way = _one_way(forth, back)
        downstream[(np.abs(one_way) >= tuning.DECISIVE_ONE_WAY) & (downstream * one_way < 0)] = 0
        log_odds = tuning.LOG_ODDS_PER_LEAD * (downstream + one_way)
        against = np.exp(np.minimum(-log_odds, _LARGEST_EXPONENT))
        scores[cross(causes, effects)] = (closeness + tuning.EXCESS_WEIGHT * larger) / (1 + against)

    scores, groups = np.full_like(excess, np.nan), problem.pair_scope.groups(GROUP_SIZE)
    done = map_blocks(score, groups, problem.workers.n_threads)
    for _ in track(done, "Scoring pairs", total=len(groups), show=problem.progress):
        pass
    return scores


def _dense(matrix: sparse.csr_array, rows: Positions, columns: Positions) -> NDArray[np.float32]:
    part = matrix[rows].astype(np.float32)
    return np.asarray((part if len(columns) == part.shape[1] else part[:, columns]).toarray())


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
