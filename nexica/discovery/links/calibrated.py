"""Links that beat the background hazard, at a chosen false discovery rate.

Every pair is tested for an excess of onsets at `alpha`. Pairs that are adjacent, by their ripples
or on a known graph, get a share of the error rate to themselves, and spend it on a keener test.
docs/method.md explains.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from nexica._utils.threads import split
from nexica._utils.types import Positions
from nexica.core.links.significance import q_values_of
from nexica.core.links.windows import ROUNDING_Z, PairTests, in_window, lag_windows, least_p_values
from nexica.discovery.links import tuning
from nexica.discovery.links.adjacency import RippleEvidence
from nexica.discovery.links.dips import dip_p_values
from nexica.discovery.links.link_table import describe_links
from nexica.discovery.links.pair_tests import examine_pairs
from nexica.discovery.links.scoring import is_direction_known, score_pairs
from nexica.discovery.links.screening import screen_pairs
from nexica.discovery.problem import Evidence, Problem
from nexica.discovery.scan import Scan
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.roads import NEIGHBOUR_KM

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
    scan: Scan,
    evidence: RippleEvidence | None = None,
    roads: RoadGraph | None = None,
) -> Evidence:
    """Test every ordered pair of stations for more onsets than the background explains.

    `roads` has the edges that are known for a fact, and adds to the pairs that are adjacent.
    """
    model, evidence = scan.model, evidence or RippleEvidence(problem)
    n_stations, ripples, adjacency = problem.n_stations, evidence.ripples, evidence.adjacency
    excess, pooled = screen_pairs(problem, model)
    scores = score_pairs(problem, excess, ripples, adjacency)
    n_tested = max(sum(int(np.count_nonzero(row >= 0)) for row in excess), 1)

    # The weights of all tests add up to the number of pairs, which is what keeps the error rate.
    rippled = np.sort(adjacency.adjacent[1] * n_stations + adjacency.adjacent[0])
    joined = np.setdiff1d(_joined_pairs(roads, excess), rippled)
    adjacent = np.union1d(rippled, joined)
    share = tuning.ADJACENT_SHARE * min(len(adjacent) / n_stations, 1)
    likely = _screen(problem, excess, 1 - share, adjacent, n_tested)
    sides = _sides(likely, n_stations)
    tests = examine_pairs(problem, model, *sides, are_adjacent=False, pooled=pooled)
    trials = [_Trial(likely, tests, problem.alpha, 1 - share)]
    for pairs, try_pairs in ((rippled, _try_rippled), (joined, _try_joined)):
        if len(pairs):
            trials += try_pairs(problem, scan, pairs, share * n_tested / len(adjacent))

    pairs, q_values, tests, depths = _select(trials, n_tested, problem.fdr)
    causes, effects = _sides(pairs, n_stations)
    # A pair is listed one way. On a known edge that is against the traffic, as queues grow, unless
    # the data show otherwise.
    is_against = np.isin(pairs, joined) & ~is_direction_known(excess, adjacency, effects, causes)
    is_outscored = ~(scores[causes, effects] > scores[effects, causes])
    is_outscored |= np.isin(causes * n_stations + effects, pairs[is_against])
    (kept,) = np.nonzero(is_against | ~is_outscored)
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


def _joined_pairs(roads: RoadGraph | None, excess: NDArray[np.float32]) -> Positions:
    """Return the tested pairs whose cause is the next station after their effect, and near it."""
    if roads is None:
        return np.empty(0, np.intp)
    is_near = ~(roads.km > NEIGHBOUR_KM) & ~np.isnan(excess[roads.downstream, roads.upstream])
    pairs = (roads.upstream * roads.n_stations + roads.downstream)[is_near]
    return np.asarray(pairs[~np.isin(pairs, roads.downstream * roads.n_stations + roads.upstream)])


def _screen(
    problem: Problem, excess: NDArray[np.float32], weight: float, adjacent: Positions, n_tested: int
) -> Positions:
    """Return the pairs that may pass, sorted.

    A Poisson tail is never under the normal tail of its root deviance, and the full test only ever
    raises it. So a pair that fails on that bound fails the test, and changes no link's q-value.
    """
    n_stations, n_windows = problem.n_stations, len(lag_windows(problem.max_lag))
    least_z = -ndtri(min(problem.fdr * weight / n_windows, 1)) - ROUNDING_Z
    found = []
    for rows in split(n_stations, _BLOCK_PAIRS // n_stations):
        found.append(np.flatnonzero(excess[rows] >= least_z) + rows.start * n_stations)
    cells = np.concatenate(found)
    pairs = cells % n_stations * n_stations + cells // n_stations
    is_adjacent = np.isin(pairs, adjacent)
    bounds = least_p_values(excess.take(cells[~is_adjacent]), n_windows) / weight
    q_values = q_values_of(np.append(bounds, np.zeros(len(adjacent))), n_tested)
    return np.sort(np.append(pairs[~is_adjacent], adjacent)[q_values <= problem.fdr])


def _try_rippled(problem: Problem, scan: Scan, pairs: Positions, weight: float) -> list[_Trial]:
    """Test adjacent pairs at `alpha`, and at a milder depth that has more onsets to go by."""
    sides, mild = _sides(pairs, problem.n_stations), tuning.MILD_DEPTH * problem.alpha
    at_alpha = examine_pairs(problem, scan.model, *sides, are_adjacent=True)
    at_mild = examine_pairs(problem, scan.mild_model, *sides, are_adjacent=True)
    return [
        _Trial(pairs, at_alpha, problem.alpha, weight * (1 - tuning.KEEN_SHARE)),
        _Trial(pairs, at_mild, mild, weight * tuning.KEEN_SHARE),
    ]


def _try_joined(problem: Problem, scan: Scan, pairs: Positions, weight: float) -> list[_Trial]:
    """Test known neighbours at `alpha`, and by their dips, since mild onsets would be noise."""
    model, sides = scan.model, _sides(pairs, problem.n_stations)
    at_alpha = examine_pairs(problem, model, *sides, are_adjacent=True)
    excess = np.sum(
        at_alpha.observed - at_alpha.expected,
        axis=1,
        where=in_window(at_alpha.window, problem.max_lag),
    )
    by_dips = dip_p_values(problem, model, *sides)
    # The table shows a link's onsets, so they must at least point the same way.
    by_dips[(excess <= 0) | (by_dips > problem.fdr)] = np.inf
    return [
        _Trial(pairs, at_alpha, problem.alpha, weight * (1 - tuning.KEEN_SHARE)),
        _Trial(
            pairs, replace(at_alpha, p_value=by_dips), problem.alpha, weight * tuning.KEEN_SHARE
        ),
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
