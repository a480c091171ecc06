"""Spells: runs of slots in which a station is slow, and what its neighbours did meanwhile."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nexica._utils.threads import map_blocks
from nexica._utils.types import Positions
from nexica.traffic.health import limits
from nexica.traffic.health.neighbours import Neighbours
from nexica.traffic.health.sample import Sample

Spells: TypeAlias = NDArray[Any]

_SPELL = np.dtype(
    [("station", np.intp), ("start", np.intp), ("stop", np.intp), ("alone", "f4"), ("jump", "f4")]
)


def find_spells(sample: Sample, neighbours: Neighbours) -> Spells:
    """Return the spells that last, by station and time. Slots count through the sampled days.

    ``alone`` is the share of a spell in which the neighbours ran freely. ``jump`` is the smaller of
    the changes in speed with which it began and ended, as a share of the free-flow speed.
    """
    n_slots, free_flow = sample.speeds.shape[2], sample.free_flow
    speeds = sample.speeds.reshape(len(free_flow), -1)
    least_slots = limits.SHORTEST_SPELL_MINUTES / sample.step_minutes

    def spells_in(block: slice) -> Spells:
        # Flat positions, which tell both the station and the slot.
        slow = np.flatnonzero(speeds[block] < limits.SLOW * free_flow[block, None])
        slow += block.start * speeds.shape[1]
        firsts = np.flatnonzero((np.diff(slow, prepend=-2) != 1) | (slow % n_slots == 0))
        lengths = np.diff(firsts, append=slow.size)
        slow = slow[np.repeat(lengths >= least_slots, lengths)]
        lengths = lengths[lengths >= least_slots]
        firsts = np.cumsum(lengths) - lengths

        spells = np.empty(lengths.size, _SPELL)
        spells["station"], spells["start"] = np.divmod(slow[firsts], speeds.shape[1])
        spells["stop"] = spells["start"] + lengths
        stations = spells["station"]
        own = speeds.take(slow)
        least = own / np.repeat(free_flow[stations], lengths) + limits.FASTER_BY
        least = np.maximum(least, limits.QUEUED)
        is_alone = np.ones(slow.size, np.bool_)
        for side in (neighbours.upstream, neighbours.downstream):
            others = side[stations]
            beside = speeds.take(slow + np.repeat((others - stations) * speeds.shape[1], lengths))
            is_free = beside >= least * np.repeat(free_flow[others], lengths)
            is_alone &= is_free | np.repeat(others < 0, lengths)
        spells["alone"] = np.add.reduceat(is_alone, firsts, dtype=np.intp) / lengths
        lasts = firsts + lengths - 1
        fall = speeds.take(slow[firsts] - 1, mode="clip") - own[firsts]
        rise = speeds.take(slow[lasts] + 1, mode="clip") - own[lasts]
        spells["jump"] = np.minimum(fall, rise) / free_flow[stations]
        return spells

    return np.concatenate(list(map_blocks(spells_in, sample.blocks, sample.n_threads)))


def slots_of(spells: Spells) -> Positions:
    """Return every slot of some spells."""
    lengths = spells["stop"] - spells["start"]
    shifts: Positions = np.repeat(spells["stop"] - np.cumsum(lengths), lengths)
    return shifts + np.arange(shifts.size)
