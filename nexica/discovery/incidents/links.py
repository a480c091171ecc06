"""Incidents as cause events: whether the stations around a site slow after its incidents."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from nexica._utils.progress import track
from nexica._utils.threads import map_blocks, split
from nexica.core.links.significance import q_values_of
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.problem import Problem
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.roads import straight_km

_REACH_KM = 10.0
_VALUES_PER_BLOCK = 2**21
_MIN_EXPECTED = 0.01  # so that one onset at a quiet hour is not proof


def count_onsets(
    problem: Problem,
    model: OnsetModel,
    graph: RoadGraph,
    stations: pd.DataFrame,
    incidents: pd.DataFrame,
) -> pd.DataFrame:
    """Count onsets from 0 to `max_lag` slots after incidents, and those that the hazard expects.

    `incidents` has the station, which is its site, and the slot of each one.

    Returns
    -------
    DataFrame
        One row per site and station within 10 km, itself included: cause (the site), effect,
        lag, n_incidents, observed, expected.
    """
    site, slot = _distinct(incidents, problem.max_lag)
    sites, first, n_incidents = np.unique(site, return_index=True, return_counts=True)
    lags, n_times = np.arange(problem.max_lag + 1), problem.grid.n_times

    def count_block(block: slice) -> pd.DataFrame:
        effects = np.arange(block.start, block.stop)[:, None]
        km = np.abs(graph.along_km(sites, effects))
        is_near = np.fmin(km, straight_km(stations, sites, effects)) <= _REACH_KM
        is_near |= sites == effects
        row, place = np.nonzero(is_near)
        rates = model.rates(block.start, block.stop)
        has_onset = np.zeros(rates.shape, np.bool_)
        for flags, effect in zip(has_onset, effects[:, 0], strict=True):
            flags[model.onsets[effect]] = True

        sizes = n_incidents[place]
        pair = np.repeat(np.arange(len(place)), sizes)
        start = slot[np.arange(len(pair)) + (first[place] + sizes - np.cumsum(sizes))[pair]]
        observed, expected = np.empty((2, len(lags), len(place)))
        for lag in lags:
            inside = np.flatnonzero(start + lag < n_times)
            cells = row[pair[inside]], start[inside] + lag
            observed[lag] = np.bincount(pair[inside], has_onset[cells], len(place))
            expected[lag] = np.bincount(pair[inside], rates[cells], len(place))
        return pd.DataFrame(
            {
                "cause": sites[place],
                "effect": row + block.start,
                "lag": (observed - expected).argmax(axis=0),
                "n_incidents": sizes,
                "observed": observed.sum(axis=0).astype(np.int64),
                "expected": expected.sum(axis=0),
            }
        )

    blocks = split(problem.n_stations, _VALUES_PER_BLOCK // n_times)
    counted = map_blocks(count_block, blocks, problem.workers.n_threads)
    return pd.concat(track(counted, "Testing incidents", total=len(blocks), show=problem.progress))


def significant_pairs(pairs: pd.DataFrame, fdr: float) -> pd.DataFrame:
    """Return the pairs with more onsets than a Poisson count would give, strongest first.

    They gain a probability, which is the extra onsets for each incident, and a q_value.
    """
    seen, due = pairs["observed"].to_numpy(), pairs["expected"].to_numpy()
    tail = np.where(seen > 0, special.gammainc(np.maximum(seen, 1), due + _MIN_EXPECTED), 1)
    pairs = pairs.assign(
        probability=np.clip((seen - due) / pairs["n_incidents"].to_numpy(), 0, 1),
        q_value=q_values_of(tail, len(tail)),
    ).iloc[np.argsort(tail, kind="stable")]
    return pairs[pairs["q_value"] <= fdr].reset_index(drop=True)


def _distinct(incidents: pd.DataFrame, max_lag: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return sites and slots, without incidents that would count the same onsets again."""
    site, slot = (incidents[name].to_numpy().astype(np.int64) for name in ("station", "slot"))
    order = np.lexsort((slot, site))
    site, slot = site[order], slot[order]
    is_new = np.append(True, (np.diff(site) > 0) | (np.diff(slot) > max_lag))
    return site[is_new], slot[is_new]
