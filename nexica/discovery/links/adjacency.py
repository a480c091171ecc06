"""Which stations lie side by side on a road, and which is downstream, from their ripples alone."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import ndtri

from nexica._utils.progress import track
from nexica._utils.threads import map_blocks, split
from nexica._utils.types import Floats, Positions
from nexica.discovery.links import tuning
from nexica.discovery.links.ripples import Ripples, find_ripples, spread
from nexica.discovery.links.sign_bits import Signs, compare, compare_all, lead
from nexica.discovery.pair_scope import PairScope, cross
from nexica.discovery.problem import Problem

GROUP_SIZE = 64
_PAIRS_PER_BLOCK = 256

_LOWER_QUARTILE_Z = -0.6745
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Adjacency:
    """Evidence in units of about a standard deviation, as sparse matrices, cause by effect.

    Attributes
    ----------
    agreement
        That the two show the same ripples in free flow. Symmetric.
    closeness
        That the two lie close together on one road. Symmetric.
    downstream
        That the cause is downstream of the effect. Antisymmetric.
    adjacent : tuple of ndarray
        The causes and effects of the pairs in which the cause is just downstream.
    """

    agreement: sparse.csr_array
    closeness: sparse.csr_array
    downstream: sparse.csr_array
    adjacent: tuple[Positions, Positions]


class RippleEvidence:
    """What the ripples of a problem's speeds say. Each part is worked out when first needed."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @cached_property
    def ripples(self) -> Ripples:
        """The ripples themselves."""
        return find_ripples(self._problem)

    @cached_property
    def adjacency(self) -> Adjacency:
        """Each station's best matches among all others."""
        return infer_adjacency(self._problem, self.ripples)

    def agreement(self, first: Positions, second: Positions) -> Floats:
        """Return the z that each pair shows the same ripples in free flow."""
        return compare(self.ripples.free, first, self.ripples.free, second)

    def lead(self, first: Positions, second: Positions) -> Floats:
        """Return the z that traffic passes `first` and then `second`, by both kinds of ripple."""
        leads = np.empty(len(first), np.float32)
        for part in split(len(first), _PAIRS_PER_BLOCK):
            pair = first[part], second[part]
            leads[part] = lead(self.ripples.free, *pair) - lead(self.ripples.queued, *pair)
        return leads / np.float32(2**0.5)

    def likeness(self, least: float) -> sparse.csr_array:
        """Return the agreements over `least`, as shares of those of the stations' best matches."""
        agreement = self.adjacency.agreement
        scale = sparse.diags_array((agreement.max(axis=1).toarray().ravel() + 1) ** -0.5)
        return sparse.csr_array(scale @ (agreement * (agreement > least)) @ scale)


@dataclass(frozen=True)
class _Job:
    signs: Signs
    pair_scope: PairScope
    turn: Positions  # each station's place in the groups, end to end


def infer_adjacency(problem: Problem, ripples: Ripples) -> Adjacency:
    """Match each station's ripples with those of every station that it is tested against."""
    groups = problem.pair_scope.groups(GROUP_SIZE)
    match = partial(_match_group, problem.pair_scope, ripples, _agree(problem, ripples, groups))
    parts = list(map_blocks(match, groups, problem.workers.n_threads))
    pairs, measures = (np.concatenate(side, axis=1) for side in zip(*parts, strict=True))
    return _pool(problem.n_stations, pairs, measures)


def _agree(problem: Problem, ripples: Ripples, groups: list[Positions]) -> Floats:
    """Return the agreement in free flow of every tested pair. Other entries mean nothing."""
    job = _Job(ripples.free, problem.pair_scope, np.argsort(np.concatenate(groups)))
    # The early groups have the most to compare, and must not all go to one worker.
    groups = [groups[number] for number in spread(len(groups))]
    results = problem.workers.map(_compare_with_later, job, groups)
    results = track(results, "Finding neighbours", total=len(groups), show=problem.progress)
    agreement = np.empty((problem.n_stations, problem.n_stations), np.float32)
    for (others, z), stations in zip(results, groups, strict=True):
        agreement[cross(stations, others)], agreement[cross(others, stations)] = z, z.T
    return agreement


def _compare_with_later(job: _Job, stations: Positions) -> tuple[Positions, Floats]:
    """Agreement is mutual, so a pair is compared only in the turn of its first station's group."""
    others = job.pair_scope.block(stations).effects
    others = others[job.turn[others] >= job.turn[stations[0]]]
    return others, compare_all(job.signs, stations, others)


def _match_group(
    pair_scope: PairScope, ripples: Ripples, agreement: Floats, stations: Positions
) -> tuple[Positions, NDArray[np.float64]]:
    """Return the best matches of some stations, (2, n_pairs), and four measures of each.

    They are the agreement in free flow, whether that is among the station's very best, and how
    surely the station is downstream by the ripples in free flow and by those in queues.
    """
    block = pair_scope.block(stations)
    z = np.where(block.tested, agreement[cross(stations, block.effects)], -np.inf)

    # What a station shares with three quarters of the others is weather, not a road.
    descending, n_tested = np.sort(z, axis=1)[:, ::-1], block.tested.sum(axis=1)
    quartile = descending[np.arange(len(z)), n_tested * 3 // 4]
    offset = np.where(n_tested >= tuning.FEWEST_FOR_OFFSET, quartile - _LOWER_QUARTILE_Z, 0).clip(0)

    def among_best(n_best: int) -> NDArray[np.bool_]:
        # Ties are all kept, since to break them would let the order of the columns count.
        return np.asarray(z >= descending[:, :n_best].min(axis=1, keepdims=True))

    # A station whose best match could be chance shows no ripples worth using.
    by_chance = -tuning.BUMP_SPREAD * ndtri(
        tuning.FALSE_RIPPLES / np.maximum(n_tested, 1) / len(ripples.free)
    )
    is_placed = descending[:, 0] - offset > by_chance
    is_match = among_best(tuning.N_CANDIDATES) & (z > offset[:, None]) & is_placed[:, None]
    rows, columns = np.divmod(np.flatnonzero(is_match), z.shape[1])
    pairs = stations[rows], block.effects[columns]
    measures = (
        z[rows, columns] - offset[rows],
        among_best(tuning.N_ADJACENT)[rows, columns],
        -lead(ripples.free, *pairs),
        lead(ripples.queued, *pairs),
    )
    return np.stack(pairs), np.stack(measures).astype(np.float64)


def _pool(n_stations: int, pairs: Positions, measures: NDArray[np.float64]) -> Adjacency:
    """Join the two stations' views of each pair, and add what their neighbours say of it."""
    z, is_best = measures[:2]
    # A pair that barely agrees is likely a chance match, and then so is its lead.
    free_lead, queue_lead = measures[2:] * z**2 / (z**2 + tuning.CHANCE_Z**2)

    def matrix(values: NDArray[np.float64]) -> sparse.csr_array:
        return sparse.csr_array((values, tuple(pairs)), shape=(n_stations, n_stations))

    listed = matrix(np.ones(len(z)))
    one_view = (listed + listed.T).power(-1)

    def joined(values: NDArray[np.float64], sign: int) -> sparse.csr_array:
        return (matrix(values) + sign * matrix(values).T) * one_view

    agreement = joined(z, 1)
    weights = agreement.power(2)
    weights = sparse.diags_array(1 / (weights.sum(axis=1) + tuning.WEAK_Z**2)) @ weights

    def pooled(direct: sparse.csr_array) -> sparse.csr_array:
        total = direct + tuning.SECOND_HAND * (weights @ direct + direct @ weights.T) / 2
        return sparse.csr_array(total - sparse.diags_array(total.diagonal()))

    # A noisy detector agrees little with anything, so closeness is relative to each station's best.
    closeness = pooled(agreement)
    best = closeness.max(axis=1).toarray().ravel() + tuning.USUAL_CLOSENESS / 3
    scale = sparse.diags_array(np.sqrt(tuning.USUAL_CLOSENESS / best))
    by_free_flow = (
        tuning.MOST_FREE_LEAD * (pooled(joined(free_lead, -1)) / tuning.MOST_FREE_LEAD).tanh()
    )
    downstream = sparse.csr_array(by_free_flow + pooled(joined(queue_lead, -1)))
    is_adjacent = joined(is_best * (z > tuning.ADJACENT_Z), 1) * (downstream > _ROUNDING)
    causes, effects = (side.astype(np.intp) for side in is_adjacent.nonzero())
    closeness = sparse.csr_array(scale @ closeness @ scale)
    return Adjacency(sparse.csr_array(agreement), closeness, downstream, (causes, effects))
