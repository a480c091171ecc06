"""Detectors that are not where the stations table says.

The same vehicles pass neighbouring stations within minutes, so their speeds rise and fall together.
A station that does not follow its listed neighbours is on another road, or the other carriageway.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nexica._utils.threads import run_blocks
from nexica._utils.types import Floats, Positions
from nexica.traffic.health import limits
from nexica.traffic.health.neighbours import Neighbours, follow
from nexica.traffic.health.sample import Sample
from nexica.traffic.roads import straight_km


@dataclass(frozen=True, eq=False)
class Agreement:
    """How each station's changes of speed correlate with those around it.

    Attributes
    ----------
    changes : ndarray of shape (n_stations, n_changes)
        Scaled so that the product of two rows is their correlation.
    own : ndarray of shape (n_stations,)
        The best correlation with the two stations before and the two after; NaN with none.
    across : ndarray of shape (n_stations,)
        The correlation of the station's pair of witnesses with each other.
    least : ndarray of shape (n_stations,)
        The correlation that counts as agreement, given how many changes the station has.
    """

    sample: Sample
    neighbours: Neighbours
    changes: Floats
    own: Floats
    across: Floats
    least: Floats

    @classmethod
    def of(cls, sample: Sample, neighbours: Neighbours) -> "Agreement":
        """Correlate each station with its neighbours."""
        changes, n_changes = _changes(sample)
        stations, up, down = np.arange(len(changes)), neighbours.upstream, neighbours.downstream
        others = np.stack([down, follow(down, down), up, follow(up, up)])
        others[others == stations] = -1
        firsts = np.vstack([np.tile(stations, (4, 1)), neighbours.pair[0]])
        seconds = np.vstack([others, neighbours.pair[1]])
        correlations = _correlate(changes, firsts, seconds)
        least = np.maximum(limits.AGREEING, limits.AGREEING_ERRORS / np.sqrt(n_changes + 1))
        own = np.fmax.reduce(correlations[:4])
        # A graph without distances was not taken from the stations' places.
        own[np.isnan(np.fmin(neighbours.upstream_km, neighbours.downstream_km))] = np.nan
        own[~sample.is_highway] = np.nan
        return cls(sample, neighbours, changes, own, correlations[4], least.astype(np.float32))

    def find_elsewhere(self) -> dict[int, str]:
        """Return the stations that follow a station elsewhere far better than their neighbours."""
        is_settled = self.own >= self.least
        doubtful = np.flatnonzero(self.own < self.least)
        if not doubtful.size or is_settled.sum() < doubtful.size:
            return {}
        doubtful = doubtful[np.argsort(self.own[doubtful], kind="stable")[: limits.MOST_SEARCHES]]
        correlations = self.changes[doubtful] @ self.changes.T
        # The sound neighbour of a misplaced station follows that one, but it is not settled.
        correlations[:, ~is_settled] = 0
        matches, best = correlations.argmax(axis=1), correlations.max(axis=1)
        is_found = best >= np.maximum(
            self.least[doubtful], limits.TIMES_BETTER * self.own[doubtful]
        )
        is_found &= ~self._is_interchange(doubtful, matches)
        return {
            int(station): (
                f"Its changes of speed follow those of {self.sample.label(match)} (correlation "
                f"{correlation:.2f}), and not those of the stations listed beside it (at most "
                f"{self.own[station]:.2f}). Check its road, direction and postmile."
            )
            for station, match, correlation in zip(
                doubtful[is_found], matches[is_found], best[is_found], strict=True
            )
        }

    def find_unrelated(self) -> dict[int, str]:
        """Return the stations that follow neither neighbour, though these follow each other."""
        is_unrelated = self.across >= np.maximum(self.least, limits.TIMES_BETTER * self.own)
        is_unrelated &= self.neighbours.is_between & (self.own < self.least / 2)
        up, down = self.neighbours.pair
        return {
            station: (
                f"The changes of speed at {self.sample.label(up[station])} and "
                f"{self.sample.label(down[station])}, on either side of it, follow each other "
                f"(correlation {self.across[station]:.2f}), but its own follow neither (at most "
                f"{self.own[station]:.2f}). Check its road, direction and lanes."
            )
            for station in np.flatnonzero(is_unrelated).tolist()
        }

    def _is_interchange(self, stations: Positions, matches: Positions) -> NDArray[np.bool_]:
        table = self.sample.readings.stations
        if table is None:
            return np.zeros(stations.size, np.bool_)
        roads = table["road"].to_numpy()
        is_near = straight_km(table, stations, matches) <= limits.INTERCHANGE_KM
        return np.asarray(is_near & (roads[stations] != roads[matches]))


def _changes(sample: Sample) -> tuple[Floats, Floats]:
    """Return the changes of speed less their daily pattern, and how many each station has."""
    n_stations, n_days, n_slots = sample.speeds.shape
    lag = max(round(limits.CHANGE_MINUTES / sample.step_minutes), 1)
    changes = np.empty((n_stations, n_days * len(range(lag, n_slots, lag))), np.float32)
    n_changes = np.empty(n_stations, np.float32)

    def fill(block: slice) -> None:
        speeds = sample.speeds[block, :, ::lag]
        change = speeds[:, :, 1:] - speeds[:, :, :-1]
        is_missing = np.isnan(change)
        largest = limits.LARGEST_CHANGE * sample.free_flow[block, None, None]
        change *= 1 / np.nan_to_num(largest, nan=1)
        change.clip(-1, 1, out=change)
        change[is_missing] = 0
        n_seen = n_days - is_missing.sum(axis=1, keepdims=True, dtype=np.uint8)
        change -= change.sum(axis=1, keepdims=True) / np.maximum(n_seen, 1)
        change[is_missing] = 0
        rows = change.reshape(len(change), -1)
        norms = np.sqrt(np.einsum("st,st->s", rows, rows))
        np.multiply(rows, 1 / np.where(norms > 0, norms, np.nan)[:, None], out=changes[block])
        n_changes[block] = n_seen.sum(axis=(1, 2))

    run_blocks(fill, sample.blocks, sample.n_threads)
    return changes, n_changes


def _correlate(changes: Floats, firsts: Positions, seconds: Positions) -> Floats:
    """Return the correlation of each pair of stations, or NaN where either is -1."""
    is_pair = (firsts >= 0) & (seconds >= 0)
    low, high = np.minimum(firsts, seconds)[is_pair], np.maximum(firsts, seconds)[is_pair]
    pairs, inverse = np.unique(low * len(changes) + high, return_inverse=True)
    products = [
        changes[a] @ changes[b] for a, b in zip(*np.divmod(pairs, len(changes)), strict=True)
    ]
    correlations = np.full(firsts.shape, np.nan, np.float32)
    correlations[is_pair] = np.array(products, np.float32)[inverse]
    return correlations
