"""What is reported of each calibrated link."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.threads import map_blocks, split
from nexica._utils.types import Positions
from nexica.core.counts import count_pairs
from nexica.core.events import Events, select_stations
from nexica.core.links.significance import wilson_interval
from nexica.core.links.windows import PairTests, in_window
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.problem import Problem

_LINKS_PER_BLOCK = 256


def describe_links(
    problem: Problem, model: OnsetModel, causes: Positions, effects: Positions, tests: PairTests
) -> tuple[pd.DataFrame, NDArray[np.int32], NDArray[np.float32]]:
    """Return the table of some links, and their observed and expected onsets at lags from 1."""
    counted = in_window(tests.window, problem.max_lag)
    observed, expected = (_from_lag_1(x, counted[:, 0]) for x in (tests.observed, tests.expected))
    lags = np.where(counted[:, 1:], observed - expected, -np.inf).argmax(axis=1) + 1
    seen, due = (
        x.sum(axis=1, where=counted, dtype=np.float64) for x in (tests.observed, tests.expected)
    )
    n_chances = np.maximum(tests.n_chances, np.maximum(seen, due + 1))
    share, by_chance = seen / n_chances, due / n_chances
    # As in a noisy-OR, the effect escapes only if it escapes both chance and the cause.
    probability, low, high = (
        np.clip((value - by_chance) / (1 - by_chance), 0, 1)
        for value in (share, *wilson_interval(share, n_chances / tests.dispersion))
    )
    links = {
        "cause": causes,
        "effect": effects,
        "lag": lags,
        "p_c": _paper_p_c(problem, model.onsets, causes, effects, lags),
        "observed": seen.astype(np.int64),
        "expected": due,
        "probability": probability,
        "probability_low": low,
        "probability_high": high,
        "first_lag": tests.window[:, 0],
        "last_lag": tests.window[:, 1],
    }
    return pd.DataFrame(links), observed.astype(np.int32), expected


def _from_lag_1(by_lag: NDArray[np.float32], has_lag_0: NDArray[np.bool_]) -> NDArray[np.float32]:
    """Drop lag 0; where it was counted it joins lag 1, which then means within one step."""
    later = by_lag[:, 1:].copy()
    later[has_lag_0, 0] += by_lag[has_lag_0, 0]
    return later


def _paper_p_c(
    problem: Problem, onsets: Events, causes: Positions, effects: Positions, lags: Positions
) -> NDArray[np.float64]:
    """Return the paper's estimate for each link at its lag."""

    def of_links(links: slice) -> NDArray[np.float64]:
        sides = [np.unique(side[links], return_inverse=True) for side in (causes, effects)]
        events = (select_stations(onsets, stations) for stations, _ in sides)
        counts = count_pairs(*events, max_lag=problem.max_lag, tau=problem.tau, n_threads=1)
        return counts.estimate(n_threads=1)[1][sides[0][1], sides[1][1], lags[links] - 1]

    blocks = split(len(causes), _LINKS_PER_BLOCK)
    return np.concatenate([np.empty(0), *map_blocks(of_links, blocks, problem.workers.n_threads)])
