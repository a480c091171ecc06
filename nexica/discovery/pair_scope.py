"""Which pairs of stations are tested, in blocks that keep the cost linear under `max_km`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.threads import split
from nexica._utils.types import Doubles, Flags, Positions
from nexica.errors import InputError
from nexica.traffic.roads import EARTH_RADIUS_KM, unit_vectors

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class PairBlock:
    """Some causes, and every effect that is tested against one of them. Both are sorted.

    Attributes
    ----------
    tested : ndarray of shape (len(causes), len(effects))
        False for a station and itself, and for pairs that are too far apart.
    """

    causes: Positions
    effects: Positions
    tested: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class PairScope:
    """Stations as points on the unit sphere. One whose position is NaN is near to every other."""

    points: NDArray[np.float64]
    longest_chord: float

    @classmethod
    def everywhere(cls, n_stations: int) -> "PairScope":
        """Test every pair."""
        return cls(np.full((n_stations, 3), np.nan), np.inf)

    @classmethod
    def within(cls, max_km: float, stations: pd.DataFrame | None) -> "PairScope":
        """Test the pairs that lie at most `max_km` apart as the crow flies."""
        if stations is None or stations[["latitude", "longitude"]].dropna().empty:
            raise InputError(
                "max_km needs the stations' positions. Give a stations table with latitude and "
                "longitude, or leave max_km out."
            )
        angle = min(max_km / EARTH_RADIUS_KM, np.pi)
        return cls(unit_vectors(stations), 2 * np.sin(angle / 2))

    def nearby(self, rows: slice | Positions) -> NDArray[np.bool_]:
        """Return which stations are within reach of each of `rows`; (n_rows, n_stations)."""
        return _are_within(self.longest_chord, self.points[rows], self.points)

    def groups(self, size: int) -> list[Positions]:
        """Cut the stations into groups of at most `size` that lie close together."""
        is_placed = ~np.isnan(self.points).any(axis=1)
        unplaced = np.flatnonzero(~is_placed)
        placed = self._halve(np.flatnonzero(is_placed), max(size, 1)) if is_placed.any() else []
        return placed + [unplaced[part] for part in split(unplaced.size, size)]

    def block(self, causes: Positions) -> PairBlock:
        """Return the pairs to test for one of the `groups`."""
        if not np.isfinite(self.longest_chord):
            effects = np.arange(len(self.points))
            return PairBlock(causes, effects, causes[:, None] != effects)
        points = self.points[causes]
        # Few stations are near enough to the middle of a group to be near any of its members.
        middle = points.mean(axis=0, keepdims=True)
        reach = self.longest_chord + np.linalg.norm(points - middle, axis=1).max() + _ROUNDING
        around = np.flatnonzero(_are_within(reach, middle, self.points))
        near = _are_within(self.longest_chord, points, self.points[around])
        is_effect = near.any(axis=0)
        effects = around[is_effect]
        return PairBlock(causes, effects, near[:, is_effect] & (causes[:, None] != effects))

    def _halve(self, stations: Positions, size: int) -> list[Positions]:
        if stations.size <= size:
            return [np.sort(stations)]
        points = self.points[stations]
        order = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
        # Cutting at a multiple of the size leaves every group but one full.
        middle = size * (-(-stations.size // size) // 2)
        halves = np.split(stations[order], [middle])
        return [group for half in halves for group in self._halve(half, size)]


def cross(rows: Positions, columns: Positions) -> tuple[Any, ...]:
    """Return ``np.ix_`` of sorted positions, or for runs the slices, which are far quicker."""
    if all(len(side) and side[-1] - side[0] == len(side) - 1 for side in (rows, columns)):
        return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    return np.ix_(rows, columns)


def _are_within(chord: float, first: Doubles, second: Doubles) -> Flags:
    """Tell which of two sets of points are at most `chord` apart. NaN rules nothing out."""
    if not np.isfinite(chord):
        return np.ones((len(first), len(second)), np.bool_)
    from scipy.spatial.distance import cdist  # slow to load, and only max_km needs it

    return np.asarray(~(cdist(first, second) > chord))
