"""Links as a cause-by-effect matrix, for stations that cannot be placed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.report.lookup import Lookup

_MAX_STATIONS = 40
_N_LEADING_SOURCES = 8


@dataclass(frozen=True)
class Matrix:
    """The links among the stations that matter most.

    Attributes
    ----------
    stations : ndarray of shape (n_shown,)
        In the order of the speeds' columns, which often follows the road.
    scores : ndarray of shape (n_shown, n_shown)
        Cause by effect; NaN where there is no link.
    links : ndarray of shape (n_shown, n_shown)
        The row of each link in the links table, or -1.
    """

    stations: Positions
    scores: NDArray[np.float64]
    links: Positions


def matrix(lookup: Lookup) -> Matrix:
    """Pick the leading sources, those they slow directly, then the ends of the strongest links."""
    links = lookup.found.links
    leading = lookup.sources[:_N_LEADING_SOURCES]
    candidates = [
        leading,
        lookup.effects[lookup.direct & np.isin(lookup.causes, leading)],
        np.column_stack([lookup.causes, lookup.effects]).ravel(),
    ]
    stations = np.sort(pd.unique(np.concatenate(candidates))[:_MAX_STATIONS])
    shown = np.isin(lookup.causes, stations) & np.isin(lookup.effects, stations)
    cells = (
        stations.searchsorted(lookup.causes[shown]),
        stations.searchsorted(lookup.effects[shown]),
    )
    scores = np.full((len(stations), len(stations)), np.nan)
    scores[cells] = links["score"].to_numpy(float)[shown]
    rows = np.full(scores.shape, -1, np.intp)
    rows[cells] = np.flatnonzero(shown)
    return Matrix(stations, scores, rows)
