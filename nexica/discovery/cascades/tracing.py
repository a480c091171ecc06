"""Trace each slowdown back to where its cascade began."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from nexica._utils.types import Positions
from nexica.core.links.slow_runs import SlowRuns
from nexica.discovery.cascades.candidates import ALWAYS, CandidateLinks, road_steps
from nexica.discovery.cascades.direct import Influence
from nexica.discovery.cascades.forest import Forest
from nexica.discovery.problem import Problem
from nexica.traffic.free_flow import free_flow_of, sample_slots

# Shared conditions can make a weak link, and one wrong parent takes a whole cascade with it. So a
# trigger must be this many times the background, unless the road shows how a queue would get there.
_MIN_ODDS = 3.0
# Shares of free flow: a station under the first is in a queue, and a rise by the second ends one.
_QUEUED, _RECOVERY = 0.6, 0.15
_MIN_QUEUE_TRIGGER = 0.1


def trace_cascades(
    problem: Problem, runs: SlowRuns, candidates: CandidateLinks, influence: Influence
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables of slowdowns and of cascades. A slowdown is in one cascade at most."""
    forest = Forest(runs, problem.workers.n_threads)
    discount = np.where(candidates.is_spillback, 1, _MIN_ODDS).astype(np.float32)
    for usable in (influence.is_carrier, _shortcuts(candidates, influence, problem.n_stations)):
        forest.adopt(
            candidates.cause[usable],
            candidates.effect[usable],
            candidates.slack[usable],
            influence.triggers[usable] / discount[usable, None],
            influence.background,
            grace=influence.grace,
        )
    if influence.is_carrier.any():
        forest.follow_queues(
            problem.speeds,
            free_flow_of(sample_slots(problem.speeds.T)).ravel(),
            *_queue_steps(problem, candidates, influence),
            queued=_QUEUED,
            recovery=_RECOVERY,
        )
    trees = forest.trees()

    spread = np.flatnonzero(trees.reach)
    spread = spread[np.argsort(-trees.delay[spread], kind="stable")]
    cascade_of_tree = np.full(len(trees.first), -1, np.int32)
    cascade_of_tree[spread] = np.arange(len(spread))
    start, step_minutes = runs.start[trees.first[spread]], problem.grid.step_minutes
    slowdowns = {
        "station": runs.stations(),
        "start": runs.start,
        "duration_minutes": (runs.stop - runs.start) * step_minutes,
        "delay": runs.delay,
        "cascade": cascade_of_tree[trees.tree],
        "parent": forest.parent,
    }
    cascades = {
        "start": start,
        "root": trees.head[spread],
        "reach": trees.reach[spread],
        "duration_minutes": (trees.end[spread] - start) * step_minutes,
        "delay": trees.delay[spread],
    }
    return pd.DataFrame(slowdowns, copy=False), pd.DataFrame(cascades, copy=False)


def _shortcuts(
    candidates: CandidateLinks, influence: Influence, n_stations: int
) -> NDArray[np.bool_]:
    """Mark the candidates that skip a station, for when that one was not reporting or did not slow.

    A candidate between two effects of a common cause is no shortcut, and carries nothing.
    """
    is_carrier = influence.is_carrier
    if not is_carrier.any():
        return is_carrier
    pairs = candidates.cause[is_carrier], candidates.effect[is_carrier]
    steps = sparse.csr_array((np.ones(len(pairs[0])), pairs), (n_stations, n_stations))
    skips_one = np.asarray((steps @ steps)[candidates.cause, candidates.effect]).ravel() > 0
    return np.asarray(~is_carrier & (candidates.is_spillback & ~influence.is_refuted | skips_one))


def _queue_steps(
    problem: Problem, candidates: CandidateLinks, influence: Influence
) -> tuple[Positions, Positions, NDArray[np.bool_]]:
    """Return the steps from a station toward the head of a queue, each station's likeliest first.

    The next station on the road comes first, then strong carriers that the road does not explain.
    The third array marks the steps along which slowdowns were seen to pass.
    """
    behind, ahead = road_steps(problem.readings.stations, 1)
    trigger = influence.triggers.max(axis=1)
    is_step = influence.is_carrier & (candidates.slack == ALWAYS) & (trigger > _MIN_QUEUE_TRIGGER)
    is_step &= ~(candidates.is_spillback & np.isin(candidates.effect, behind))
    n_stations = problem.n_stations
    pairs = candidates.effect * n_stations + candidates.cause
    is_open = ~np.isin(behind * n_stations + ahead, pairs[influence.is_refuted])
    behind, ahead = behind[is_open], ahead[is_open]
    preference = np.concatenate([np.full(len(behind), np.inf), trigger[is_step]])
    behind = np.concatenate([behind, candidates.effect[is_step]])
    ahead = np.concatenate([ahead, candidates.cause[is_step]])
    is_proven = np.isin(behind * n_stations + ahead, pairs[trigger > 0])
    order = np.lexsort((-preference, behind))
    return behind[order], ahead[order], is_proven[order]
