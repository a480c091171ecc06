"""Drive the kernels for rates that repeat, and hold only where a station is at risk.

A profile is a station's rate in each phase, such as a time of day; `phases` gives each slot's.
"""

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import risk
from nexica.core.bits import Bits
from nexica.core.config import current_tier


def count_chances(at_risk: Bits, phases: NDArray[np.int32], n_phases: int) -> NDArray[np.int64]:
    """Count each station's slots at risk in each phase; (n_stations, n_phases)."""
    counts = np.tile(np.bincount(phases, minlength=n_phases).astype(np.int64), (len(at_risk), 1))
    risk.subtract_by_phase(at_risk, phases, counts)
    return counts


def total_rates(
    at_risk: Bits, phases: NDArray[np.int32], profiles: NDArray[np.float32]
) -> NDArray[np.float64]:
    """Sum the profiles of the stations at risk in each slot; (n_times,)."""
    totals: NDArray[np.float64] = profiles.sum(axis=0, dtype=np.float64).take(phases)
    risk.subtract_by_slot(at_risk, phases, profiles, totals)
    return totals


def expand_rates(
    at_risk: Bits, weeks: NDArray[np.float32], common: NDArray[np.float32], most: float
) -> NDArray[np.float32]:
    """Repeat `weeks` times `common`, up to `most`, with 0 where not at risk; [station, slot]."""
    rates = np.empty((len(at_risk), len(common)), np.float32)
    risk.expand(current_tier(), at_risk, weeks, common, most, rates)
    return rates
