"""Trace each slowdown back to where its cascade began."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from nexica._utils.sorting import largest_first
from nexica._utils.types import Flags, Floats, Positions
from nexica.discovery.cascades import tuning
from nexica.discovery.cascades.candidates import ALWAYS, CandidateLinks, road_steps
from nexica.discovery.cascades.direct import Influence
from nexica.discovery.cascades.forest import Forest
from nexica.discovery.cascades.slow_runs import SlowRuns
from nexica.discovery.network.survey import Survey
from nexica.discovery.problem import Problem
from nexica.traffic.series import Series, station_blocks


def trace_cascades(
    problem: Problem,
    survey: Survey,
    runs: SlowRuns,
    candidates: CandidateLinks,
    influence: Influence,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the tables of slowdowns and of cascades. A slowdown is in one cascade at most."""
    forest = Forest(runs, problem.station_workers)
    discount = np.where(candidates.is_spillback, 1, tuning.MIN_ODDS).astype(np.float32)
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
        on_road = _weigh_road_steps(problem, runs, *road_steps(survey.believed))
        forest.follow_queues(
            problem.speeds,
            survey.graph.driving_order,
            problem.overview.free_flow,
            *_queue_steps(on_road, candidates, influence),
            queued=tuning.QUEUED,
            recovery=tuning.RECOVERY,
        )
    trees = forest.trees()

    spread = np.flatnonzero(trees.reach)
    spread = spread[largest_first(trees.delay[spread])]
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
        "closure": _is_at_closure(problem, survey, trees.head[spread], start),
    }
    return pd.DataFrame(slowdowns, copy=False), pd.DataFrame(cascades, copy=False)


def _is_at_closure(
    problem: Problem, survey: Survey, root: NDArray[np.int32], start: NDArray[np.int32]
) -> NDArray[np.bool_]:
    """Tell which cascades began while the road was closed at their root, or just downstream."""
    closures, everyone = survey.closures, np.arange(problem.n_stations)
    if closures.empty:
        return np.zeros(len(root), np.bool_)
    behind, ahead = (
        np.append(side, everyone) for side in road_steps(survey.graph, tuning.N_NEIGHBOURS)
    )
    closed = pd.DataFrame({"root": behind, "station": ahead}).merge(closures, on="station")
    began = pd.DataFrame({"root": root, "slot": start}).reset_index().merge(closed, on="root")
    margin = tuning.CLOSURE_MARGIN_MINUTES / problem.grid.step_minutes
    is_during = (began["slot"] >= began["start"] - margin) & (began["slot"] < began["end"])
    return np.isin(np.arange(len(root)), began["index"][is_during])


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


class _RoadSteps(NamedTuple):
    """Stations and the next one, and how often a slowdown at the first finds a queue there.

    That is usual, or no more than chance would have it, or neither.
    """

    behind: Positions
    ahead: Positions
    is_usual: Flags
    is_chance: Flags


def _weigh_road_steps(
    problem: Problem, runs: SlowRuns, behind: Positions, ahead: Positions
) -> _RoadSteps:
    sample, limit = problem.overview.thinned, tuning.QUEUED * problem.overview.free_flow
    by_chance = (sample < limit[:, None]).sum(axis=1) / np.maximum((sample > 0).sum(axis=1), 1)
    job = _Meetings(problem.speeds, limit, runs.offsets, runs.start, behind, ahead)
    blocks = station_blocks(problem.speeds, problem.workers.n_threads)
    n_seen, n_queued = np.zeros((2, len(behind)))
    for steps, counts in problem.station_workers.map(_count_met, job, blocks):
        n_seen[steps], n_queued[steps] = counts
    share = n_queued / np.maximum(n_seen, 1)
    is_chance = (n_seen >= tuning.ENOUGH_SLOWDOWNS) & (
        share < tuning.OVER_CHANCE * by_chance[ahead]
    )
    return _RoadSteps(behind, ahead, share >= tuning.USUALLY_JOINS, is_chance)


class _Meetings(NamedTuple):
    speeds: Series
    limit: Floats
    offsets: NDArray[np.int64]
    start: NDArray[np.int32]
    behind: Positions
    ahead: Positions


def _count_met(job: _Meetings, stations: slice) -> tuple[Positions, Positions]:
    """Return the steps into some stations, and the slowdowns behind that met a speed or a queue."""
    (steps,) = np.nonzero((job.ahead >= stations.start) & (job.ahead < stations.stop))
    speeds, counts = job.speeds[stations], np.empty((2, len(steps)), np.intp)
    for column, step in enumerate(steps.tolist()):
        station, other = job.behind[step], job.ahead[step]
        slots = job.start[job.offsets[station] : job.offsets[station + 1]]
        met = speeds[other - stations.start].take(slots)
        counts[:, column] = np.count_nonzero(met > 0), np.count_nonzero(met < job.limit[other])
    return steps, counts


def _queue_steps(
    road: _RoadSteps, candidates: CandidateLinks, influence: Influence
) -> tuple[Positions, Positions, Flags]:
    """Return the steps from a station toward the head of a queue, each station's likeliest first.

    The steps on the road come first, then strong carriers that the road does not explain. The
    third array marks the steps along which slowdowns were seen to pass, or usually join a queue.
    """
    behind, ahead = road.behind, road.ahead
    n_stations, trigger = len(influence.background), influence.triggers.max(axis=1)
    pairs, on_road = candidates.effect * n_stations + candidates.cause, behind * n_stations + ahead
    is_proven = road.is_usual | np.isin(on_road, pairs[trigger > 0])
    is_open = road.is_usual | ~np.isin(on_road, pairs[influence.is_refuted])
    is_open &= is_proven | ~road.is_chance

    is_step = influence.is_carrier & (candidates.slack == ALWAYS)
    is_step &= trigger > tuning.MIN_QUEUE_TRIGGER
    is_step &= ~(candidates.is_spillback & np.isin(candidates.effect, behind))
    preference = np.concatenate([np.full(is_open.sum(), np.inf), trigger[is_step]])
    behind = np.concatenate([behind[is_open], candidates.effect[is_step]])
    ahead = np.concatenate([ahead[is_open], candidates.cause[is_step]])
    is_proven = np.concatenate([is_proven[is_open], is_step[is_step]])
    order = np.lexsort((-preference, behind))
    return behind[order], ahead[order], is_proven[order]
