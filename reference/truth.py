"""The paper's ground truth, one candidate at a time."""

from itertools import permutations
from math import ceil


def positives(stations, max_lag, step_minutes):
    """Return the set of (cause, effect, lag) that the paper calls causal."""
    found = set()
    for cause, effect in permutations(stations.itertuples(), 2):
        if (cause.road, cause.direction) != (effect.road, effect.direction):
            continue
        miles_ahead = cause.postmile - effect.postmile
        if cause.direction in "SW":
            miles_ahead = -miles_ahead
        if miles_ahead > 0:
            minutes = miles_ahead * 1.609344 / 20 * 60
            first = ceil(minutes / step_minutes)
            lags = [lag for lag in (first, first + 1) if lag <= max_lag]
            found.update((cause.station, effect.station, lag) for lag in lags)
    return found
