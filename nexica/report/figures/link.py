"""The evidence for links: onsets of the effect at each lag, observed and expected."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.report.lookup import Lookup


@dataclass(frozen=True)
class LagProfiles:
    """Counts of shape (n_links, max_lag), and the `minutes` of each lag."""

    minutes: NDArray[np.float64]
    observed: NDArray[np.float64]
    expected: NDArray[np.float64]


def lag_window(link: Mapping[Hashable, Any]) -> tuple[int, int]:
    """Return the first and last lag that a link's counts cover. The paper's have only one."""
    return link.get("first_lag", link["lag"]), link.get("last_lag", link["lag"])


def lag_profiles(lookup: Lookup, rows: Positions) -> LagProfiles:
    """Gather the counts by lag of these rows of the links table."""
    lags, n_stations = lookup.found.lags, len(lookup.labels)
    max_lag = int(lookup.found.settings["max_lag"])
    wanted = lookup.causes[rows] * n_stations + lookup.effects[rows]
    pairs = lookup.positions(lags["cause"]) * n_stations + lookup.positions(lags["effect"])
    kept = np.flatnonzero(np.isin(pairs, wanted))
    order = np.argsort(wanted)
    cells = order[wanted[order].searchsorted(pairs[kept])], lags["lag"].to_numpy(np.intp)[kept] - 1
    observed, expected = np.zeros((2, len(rows), max_lag))
    observed[cells] = lags["observed"].to_numpy()[kept]
    expected[cells] = lags["expected"].to_numpy()[kept]
    return LagProfiles(np.arange(1.0, max_lag + 1) * lookup.grid.step_minutes, observed, expected)
