"""Links that beat the background hazard, at a chosen false discovery rate.

Every pair is tested for an excess of onsets at `alpha`. Pairs that the ripples show to be adjacent
get a share of the error rate to themselves, and spend it on a keener test. docs/method.md explains.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from nexica._utils.threads import split
from nexica._utils.types import Positions
from nexica.core.links.significance import q_values_of
from nexica.discovery.links.adjacency import RippleEvidence
from nexica.discovery.links.hazard import OnsetModel, fit_onset_model
from nexica.discovery.links.link_table import describe_links
from nexica.discovery.links.pair_tests import PairTests, examine_pairs, lag_windows
from nexica.discovery.links.scoring import is_direction_known, score_pairs
from nexica.discovery.links.screening import measure_excess
from nexica.discovery.problem import Evidence, Problem
from nexica.traffic.network.graph import RoadGraph

_ADJACENT_SHARE = 0.75  # of the error rate, once there are as many adjacent pairs as stations
_MILD_SHARE = 0.75  # of the adjacent pairs' share
_MILD_DEPTH = 0.5  # of alpha
_ROUNDING_Z = 0.01  # the screen sums in single precision, and must never rule out a link
_BLOCK_PAIRS = 2**22


@dataclass(frozen=True, eq=False)
class _Trial:
    """One test of some pairs, which are numbered ``effect * n_stations + cause``."""

    pairs: Positions
    tests: PairTests
    depth: float
    weight: float


def find_links(
    problem: Problem,
    model: OnsetModel,
    evidence: RippleEvidence | None = None,
    roads: RoadGraph | None = None,
) -> Evidence:
    """Test every ordered pair of stations for more onsets than the background explains.

    Neighbours on `roads` are adjacent, as well as those that the ripples show.
    """
    evidence = evidence or RippleEvidence(problem)
    n_stations, ripples, adjacency = problem.n_stations, evidence.ripples, evidence.adjacency
    excess = measure_excess(problem, model)
    scores = score_pairs(problem, excess, ripples, adjacency)
    n_tested = max(sum(int(np.count_nonzero(row >= 0)) for row in excess), 1)

    # The weights of all tests add up to the number of pairs, which is what keeps the error rate.
    adjacent = np.sort(adjacency.adjacent[1] * n_stations + adjacency.adjacent[0])
    share = _ADJACENT_SHARE * min(len(adjacent) / n_stations, 1)
    likely = _screen(problem, excess, 1 - share, adjacent, n_tested)
    tests = examine_pairs(problem, model, *_sides(likely, n_stations), are_adjacent=False)
    trials = [_Trial(likely, tests, problem.alpha, 1 - share)]
    if len(adjacent):
        trials += _try_adjacent(problem, model, adjacent, share * n_tested / len(adjacent))

    pairs, q_values, tests, depths = _select(trials, n_tested, problem.fdr)
    causes, effects = _sides(pairs, n_stations)
    (kept,) = np.nonzero(scores[causes, effects] > scores[effects, causes])
    causes, effects = causes[kept], effects[kept]
    links, observed, expected = describe_links(problem, model, causes, effects, tests.take(kept))
    links.insert(4, "score", scores[causes, effects])
    links.insert(5, "q_value", q_values[kept])
    links["depth"] = depths[kept]
    links["direction_known"] = is_direction_known(excess, adjacency, causes, effects)
    order = np.lexsort((effects, causes, -links["score"]))
    return Evidence(
        scores, links.iloc[order].reset_index(drop=True), observed[order], expected[order]
    )


def _sides(pairs: Positions, n_stations: int) -> tuple[Positions, Positions]:
    """Return the causes and the effects of numbered pairs."""
    return pairs % n_stations, pairs // n_stations


def _screen(
    problem: Problem, excess: NDArray[np.float32], weight: float, adjacent: Positions, n_tested: int
) -> Positions:
    """Return the pairs that may pass, sorted.

    A Poisson tail is never under the normal tail of its root deviance, and the full test only ever
    raises it. So a pair that fails on that bound fails the test, and changes no link's q-value.
    """
    n_stations, scale = problem.n_stations, len(lag_windows(problem.max_lag)) / weight
    least_z = -ndtri(min(problem.fdr / scale, 1)) - _ROUNDING_Z
    found = []
    for rows in split(n_stations, _BLOCK_PAIRS // n_stations):
        causes, effects = np.nonzero(excess[rows] >= least_z)
        found.append(effects * n_stations + causes + rows.start)
    pairs = np.union1d(np.concatenate(found), adjacent)
    z = excess[_sides(pairs, n_stations)].astype(np.float64)
    bounds = np.where(np.isin(pairs, adjacent), 0, scale * ndtr(-z - _ROUNDING_Z))
    return np.asarray(pairs[q_values_of(bounds, n_tested) <= problem.fdr])


def _try_adjacent(
    problem: Problem, model: OnsetModel, pairs: Positions, weight: float
) -> list[_Trial]:
    """Test adjacent pairs at `alpha`, and at a milder depth that has more onsets to go by."""
    sides, mild = _sides(pairs, problem.n_stations), _MILD_DEPTH * problem.alpha
    at_alpha = examine_pairs(problem, model, *sides, are_adjacent=True)
    at_mild = examine_pairs(problem, fit_onset_model(problem, mild), *sides, are_adjacent=True)
    return [
        _Trial(pairs, at_alpha, problem.alpha, weight * (1 - _MILD_SHARE)),
        _Trial(pairs, at_mild, mild, weight * _MILD_SHARE),
    ]


def _select(
    trials: list[_Trial], n_tested: int, fdr: float
) -> tuple[Positions, NDArray[np.float64], PairTests, NDArray[np.float64]]:
    """Return the significant pairs, their q-values, and the test and depth to show for each."""
    pairs = np.concatenate([trial.pairs for trial in trials])
    weighted = np.concatenate([trial.tests.p_value / trial.weight for trial in trials])
    depths = np.concatenate([np.full(len(trial.pairs), trial.depth) for trial in trials])
    distinct, pair_of = np.unique(pairs, return_inverse=True)
    p_values = np.full(len(distinct), np.inf)
    np.minimum.at(p_values, pair_of, weighted)
    q_values = q_values_of(p_values, n_tested)
    passes = (q_values <= fdr) & (p_values < 1)

    # Show the first test that would have passed alone: the plainest evidence that is enough.
    (enough,) = np.nonzero(passes[pair_of] & (weighted <= p_values[passes].max(initial=0)))
    shown = enough[np.unique(pair_of[enough], return_index=True)[1]]
    tests = PairTests.concatenate([trial.tests for trial in trials]).take(shown)
    return distinct[passes], q_values[passes], tests, depths[shown]
