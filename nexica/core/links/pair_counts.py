"""Counts at each lag for a list of pairs. These run on the calling thread.

Lags are consecutive, and may be negative. Each result is (n_pairs, n_lags).
"""

import numpy as np

from nexica._kernels import sorted_pairs
from nexica._utils.types import Positions
from nexica.core.bits import Bits
from nexica.core.events import Events
from nexica.core.intersections import Counts


def count_followers(
    causes: Events, cause: Positions, effects: Events, effect: Positions, lags: range
) -> Counts:
    """Count the events of each `effect` that come at each lag after one of its `cause`."""
    counts = np.zeros((len(cause), len(lags)), np.int32)
    sorted_pairs.count_for_pairs(
        causes.offsets,
        causes.indices,
        np.ascontiguousarray(cause, np.int64),
        effects.offsets,
        effects.indices,
        np.ascontiguousarray(effect, np.int64),
        lags.start,
        counts,
    )
    return counts


def count_at_risk(
    causes: Events, cause: Positions, at_risk: Bits, effect: Positions, lags: range
) -> Counts:
    """Count the events of each `cause` after which its `effect` is `at_risk`, at each lag."""
    counts = np.zeros((len(cause), len(lags)), np.int32)
    sorted_pairs.count_bits_for_pairs(
        causes.offsets,
        causes.indices,
        np.ascontiguousarray(cause, np.int64),
        at_risk,
        np.ascontiguousarray(effect, np.int64),
        lags.start,
        counts,
    )
    return counts
