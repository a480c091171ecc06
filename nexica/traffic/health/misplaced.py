"""Detectors that are not where the stations table says.

The same vehicles pass neighbouring stations within minutes, so their speeds rise and fall together.
A station that does not follow its listed neighbours is on another road, or the other carriageway.
"""

from dataclasses import dataclass

import numpy as np

from nexica._utils.threads import run_blocks
from nexica._utils.types import Doubles, Flags, Floats, Positions
from nexica.traffic.health import limits
from nexica.traffic.health.neighbours import Neighbours, follow
from nexica.traffic.health.sample import Sample, quantile_of
from nexica.traffic.roads import straight_km


@dataclass(frozen=True, eq=False)
class Agreement:
    """How each station's changes of speed correlate with those around it.

    Attributes
    ----------
    changes : ndarray of shape (n_stations, n_changes)
        Scaled so that the product of two rows is their correlation.
    around, around_km : ndarray of shape (4, n_stations)
        The two witnesses before each station and the two after, or -1, and how far off they are.
    own : ndarray of shape (n_stations,)
        The best correlation with any of those; NaN where the station cannot be judged.
    across : ndarray of shape (n_stations,)
        The correlation of the station's pair of witnesses with each other.
    chance : ndarray of shape (n_stations,)
        The correlation that chance does not reach, given how many changes the station has.
    """

    sample: Sample
    neighbours: Neighbours
    changes: Floats
    around: Positions
    around_km: Doubles
    own: Floats
    across: Floats
    chance: Floats

    @classmethod
    def of(cls, sample: Sample, neighbours: Neighbours) -> "Agreement":
        """Correlate each station with its neighbours."""
        changes, n_changes = _changes(sample)
        stations, up, down = np.arange(len(changes)), neighbours.upstream, neighbours.downstream
        up_km, down_km = neighbours.upstream_km, neighbours.downstream_km
        around = np.stack([up, down, follow(up, up), follow(down, down)])
        around[around == stations] = -1
        around_km = np.stack([up_km, down_km, up_km + up_km[up], down_km + down_km[down]])
        firsts = np.vstack([np.tile(stations, (4, 1)), neighbours.pair[0]])
        correlations = _correlate(changes, firsts, np.vstack([around, neighbours.pair[1]]))
        own = np.fmax.reduce(correlations[:4])
        # A graph without distances was not taken from the stations' places.
        own[np.isnan(around_km).all(axis=0) | ~sample.is_highway] = np.nan
        chance = np.maximum(limits.CHANCE, limits.CHANCE_ERRORS / np.sqrt(n_changes + 1))
        return cls(sample, neighbours, changes, around, around_km, own, correlations[4], chance)

    def find_elsewhere(self) -> dict[int, str]:
        """Return the stations that follow a station elsewhere far better than their neighbours."""
        is_settled = self.own >= self.chance
        doubtful = np.flatnonzero(self.own < np.maximum(limits.AGREEING, self.chance))
        if not doubtful.size or 2 * is_settled.sum() < np.isfinite(self.own).sum():
            return {}
        is_near = (self.around >= 0) & (self.around_km <= limits.NEAR_KM)
        n_against = (is_near * (1 + is_settled[self.around])).sum(axis=0)
        order = np.lexsort((self.own[doubtful], n_against[doubtful] == 0))
        doubtful = doubtful[order[: limits.MOST_SEARCHES]]

        correlations = np.nan_to_num(self.changes[doubtful] @ self.changes.T, copy=False)
        correlations[np.arange(doubtful.size), doubtful] = 0
        matches, best = correlations.argmax(axis=1), correlations.max(axis=1)
        # Weather moves all stations together a little.
        anywhere = quantile_of(correlations, limits.ANYWHERE_QUANTILE)
        rival = limits.TIMES_BETTER * np.maximum(self.own[doubtful], anywhere)
        is_found = best >= np.maximum(self.chance[doubtful], rival)
        # Where neither of the two follows its neighbours, the one with more against it has moved.
        is_found &= is_settled[matches] | (n_against[doubtful] > n_against[matches])
        is_found &= (n_against[doubtful] > 1) | ~self._is_interchange(doubtful, matches)
        found = zip(doubtful[is_found].tolist(), matches[is_found], best[is_found], strict=True)
        return {
            station: (
                f"Its changes of speed follow those of {self.sample.label(match)} (correlation "
                f"{correlation:.2f}), and not those of the stations listed beside it (at most "
                f"{max(self.own[station], 0):.2f}). Check its road, direction and postmile."
            )
            for station, match, correlation in found
        }

    def find_unrelated(self) -> dict[int, str]:
        """Return the stations that follow neither neighbour, though these follow each other."""
        agreeing = np.maximum(limits.AGREEING, self.chance)
        is_close = np.isfinite(self.own) & (self.around_km <= limits.NEAR_KM / 2).any(axis=0)
        if (self.own >= agreeing)[is_close].sum() < limits.AGREEING_STATIONS * is_close.sum():
            return {}
        is_unrelated = (self.across >= agreeing) & (self.own < limits.UNRELATED)
        is_unrelated &= self.neighbours.is_between | is_close
        first, second = self.neighbours.pair
        return {
            station: (
                f"The changes of speed at its neighbours {self.sample.label(first[station])} and "
                f"{self.sample.label(second[station])} follow each other (correlation "
                f"{self.across[station]:.2f}), but its own follow neither (at most "
                f"{max(self.own[station], 0):.2f}). Check its road, direction and lanes."
            )
            for station in np.flatnonzero(is_unrelated).tolist()
        }

    def _is_interchange(self, stations: Positions, matches: Positions) -> Flags:
        table = self.sample.readings.stations
        if table is None:
            return np.zeros(stations.size, np.bool_)
        roads = table["road"].to_numpy()
        is_near = straight_km(table, stations, matches) <= limits.NEAR_KM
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
        change *= 1 / (limits.LARGEST_CHANGE * sample.free_flow[block, None, None])
        change.clip(-1, 1, out=change)
        is_missing = np.isnan(change)
        change[is_missing] = 0
        n_seen = n_days - is_missing.sum(axis=1, keepdims=True, dtype=np.uint8)
        change -= change.sum(axis=1, keepdims=True) / np.maximum(n_seen, 1)
        change[is_missing] = 0
        rows = change.reshape(len(change), changes.shape[1])
        norms = np.sqrt(np.einsum("st,st->s", rows, rows))
        np.multiply(rows, 1 / np.where(norms > 0, norms, np.nan)[:, None], out=changes[block])
        n_changes[block] = n_seen.sum(axis=(1, 2))

    run_blocks(fill, sample.blocks, sample.n_threads)
    return changes, n_changes


def _correlate(changes: Floats, firsts: Positions, seconds: Positions) -> Floats:
    """Return the correlation of each pair of stations, or NaN where either is -1."""
    is_pair = (firsts >= 0) & (seconds >= 0)
    low, high = np.minimum(firsts, seconds)[is_pair], np.maximum(firsts, seconds)[is_pair]
    keys, inverse = np.unique(low * len(changes) + high, return_inverse=True)
    products = [changes[key // len(changes)] @ changes[key % len(changes)] for key in keys.tolist()]
    correlations = np.full(firsts.shape, np.nan, np.float32)
    correlations[is_pair] = np.array(products, np.float32)[inverse]
    return correlations
