"""Rank stations by the delay that they start elsewhere."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from nexica.discovery.cascades import tuning
from nexica.discovery.cascades.candidates import road_steps
from nexica.discovery.network.survey import Survey
from nexica.discovery.problem import Problem
from nexica.discovery.ranks import rank_interval


def rank_sources(
    problem: Problem, survey: Survey, slowdowns: pd.DataFrame, cascades: pd.DataFrame
) -> pd.DataFrame:
    """Total the cascades by root, worst first, with a 95% interval for each rank.

    A closure's cascades are no fault of their root, and are left out. Given stations, `at_edge`
    marks a source with no station in the next 3 miles: its queues may have begun farther on.
    """
    cascades = cascades[~cascades["closure"]]
    n_stations, root = problem.n_stations, cascades["root"].to_numpy()
    delay = np.bincount(root, cascades["delay"], n_stations)
    station = np.argsort(-delay, kind="stable")[: np.count_nonzero(delay > 0)]
    n_cascades = np.bincount(root, minlength=n_stations)[station]
    rank = np.arange(1, len(station) + 1)
    low, high = _rank_interval(_delay_by_day(problem, slowdowns, cascades)[station], problem.seed)
    own_delay = np.bincount(slowdowns["station"], slowdowns["delay"], n_stations)
    sources = pd.DataFrame(
        {
            "rank": rank,
            "station": station,
            "delay": delay[station].astype(np.float64),
            "share": delay[station] / delay.sum(),
            "n_cascades": n_cascades,
            "reach": np.bincount(root, cascades["reach"], n_stations)[station] / n_cascades,
            "own_delay": own_delay[station].astype(np.float64),
            "rank_low": np.minimum(low, rank),
            "rank_high": np.maximum(high, rank),
        }
    )
    if (stations := problem.readings.stations) is not None:
        is_placed = survey.graph.has_edge | stations["postmile"].notna().to_numpy()
        sources["at_edge"] = is_placed[station] & ~np.isin(station, road_steps(survey.believed)[0])
    return sources


def _delay_by_day(
    problem: Problem, slowdowns: pd.DataFrame, cascades: pd.DataFrame
) -> sparse.csr_array:
    """Return the delay started, station by day, over the days on which anything was slow."""
    grid = problem.grid
    day_of_slot = (np.arange(grid.n_times) + grid.first_slot_of_week) // grid.slots_per_day
    has_slowdown = np.zeros(grid.n_times, np.bool_)
    has_slowdown[slowdowns["start"].to_numpy()] = True
    days = np.unique(day_of_slot[has_slowdown])
    day = days.searchsorted(day_of_slot)[cascades["start"].to_numpy()]
    entries = cascades["delay"].to_numpy(), (cascades["root"].to_numpy(), day)
    return sparse.csr_array(entries, (problem.n_stations, max(len(days), 1)))


def _rank_interval(
    delay_by_day: sparse.csr_array, seed: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return each source's best and worst likely rank when days are drawn with replacement."""
    rng, n_days = np.random.default_rng(seed), delay_by_day.shape[1]
    draws = rng.integers(n_days, size=(tuning.N_RESAMPLES, n_days))
    n_drawn = np.array([np.bincount(days, minlength=n_days) for days in draws], np.float64)
    return rank_interval(np.ascontiguousarray((delay_by_day @ n_drawn.T).T), tuning.RANK_LEVEL)
