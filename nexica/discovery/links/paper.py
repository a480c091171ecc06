"""The paper's method: a link is a pair whose `p_c` passes a threshold at some lag."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.progress import track
from nexica._utils.types import Positions
from nexica.core.counts import count_pairs
from nexica.core.events import Events, select_stations
from nexica.discovery.pair_scope import PairScope, cross
from nexica.discovery.problem import Evidence, Problem

_COUNTS_PER_BLOCK = 2**22
_MAX_CAUSES_PER_BLOCK = 128  # so that under max_km a block covers a small area


@dataclass(frozen=True)
class _Job:
    onsets: Events
    pair_scope: PairScope
    max_lag: int
    tau: int
    min_p_c: float


def find_links(problem: Problem, onsets: Events) -> Evidence:
    """Score each pair by its largest `p_c`, a block of causes at a time."""
    n_stations = problem.n_stations
    job = _Job(onsets, problem.pair_scope, problem.max_lag, problem.tau, problem.min_p_c)
    size = min(_COUNTS_PER_BLOCK // (n_stations * problem.max_lag), _MAX_CAUSES_PER_BLOCK)
    groups = problem.pair_scope.groups(size)
    results = problem.workers.map(_score_block, job, groups)
    results = track(results, "Testing pairs", total=len(groups), show=problem.progress)

    scores = np.full((n_stations, n_stations), np.nan, np.float32)
    tables, observed, expected = [], [], []
    for (effects, part), causes in zip(results, groups, strict=True):
        scores[cross(causes, effects)] = part.scores
        tables.append(part.links)
        observed.append(part.observed_by_lag)
        expected.append(part.expected_by_lag)
    links = pd.concat(tables, ignore_index=True)
    order = np.lexsort((links["effect"], links["cause"], -links["p_c"]))
    return Evidence(
        scores,
        links.iloc[order].reset_index(drop=True),
        np.concatenate(observed)[order],
        np.concatenate(expected)[order],
    )


def _score_block(job: _Job, causes: Positions) -> tuple[Positions, Evidence]:
    """Return the effects that were tested against `causes`, and the evidence for those pairs."""
    block = job.pair_scope.block(causes)
    both_sides = (select_stations(job.onsets, side) for side in (causes, block.effects))
    counts = count_pairs(*both_sides, max_lag=job.max_lag, tau=job.tau, n_threads=1)
    _, p_c = counts.estimate(n_threads=1)
    scores: NDArray[np.float64] = np.where(block.tested, np.fmax.reduce(p_c, axis=2), np.nan)

    pairs = np.nonzero(scores >= job.min_p_c)
    best = np.nan_to_num(p_c[pairs], nan=-1).argmax(axis=1)
    at_best = np.arange(len(best)), best
    a00, a01, a10, a11 = (cell[pairs] for cell in (counts.a00, counts.a01, counts.a10, counts.a11))
    expected = (a10 + a11) * ((a01 + a11) / np.maximum(a00 + a01 + a10 + a11, 1))
    links = pd.DataFrame(
        {
            "cause": causes[pairs[0]],
            "effect": block.effects[pairs[1]],
            "lag": best + 1,
            "p_c": scores[pairs],
            "score": scores[pairs],
            # The paper has no test, no interval, and no rule that picks one direction.
            "q_value": np.nan,
            "observed": a11[at_best].astype(np.int64),
            "expected": expected[at_best],
            "probability": scores[pairs],
            "probability_low": np.nan,
            "probability_high": np.nan,
            "direction_known": False,
        }
    )
    evidence = Evidence(scores.astype(np.float32), links, a11, expected.astype(np.float32))
    return block.effects, evidence
