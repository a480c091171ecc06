"""Drive the kernels that intersect event lists. Counts here are indexed [cause, lag, effect]."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import pairs
from nexica._utils.memory import require_memory
from nexica._utils.threads import run_blocks, split
from nexica.core import bits
from nexica.core.config import current_tier
from nexica.core.events import Events, trusted_events

Counts = NDArray[np.int32]

INDEX_SPAN = 2**16  # slots; at a word each, the index stays in a core's own cache
BLOCK_LOADS = 2**24  # about 50 ms of work, so that Ctrl-C is felt at once
_LOADS_PER_THREAD = 2**18  # less work than this does not pay for a thread
_LOADS_PER_CAUSE = 128  # the fixed cost of writing a cause's counts


def intersect(causes: Events, effects: Events, max_lag: int, n_threads: int) -> Counts:
    """Count the events of each cause that each effect follows exactly at each lag."""
    counts = np.empty((len(causes), max_lag, len(effects)), np.int32)
    tier, span = current_tier(), max(min(INDEX_SPAN, causes.n_times), 1)

    def fill(block: tuple[slice, slice]) -> None:
        columns, rows = block
        pairs.intersect(
            tier,
            causes.offsets[rows.start : rows.stop + 1],
            causes.indices,
            effects.offsets[columns.start : columns.stop + 1],
            effects.indices,
            span,
            np.empty(pairs.index_size(span, max_lag), np.uint64),
            counts[rows, :, columns],
        )

    if counts.size:
        run_blocks(fill, _plan_blocks(causes, len(effects), max_lag, n_threads), n_threads)
    return counts


def _plan_blocks(
    causes: Events, n_effects: int, max_lag: int, n_threads: int
) -> list[tuple[slice, slice]]:
    """Return (effects, causes) blocks. Each indexes its effects anew, so causes are cut least."""
    n_tiles = bits.count_words(n_effects)
    loads_per_tile = (len(causes.indices) + _LOADS_PER_CAUSE * len(causes)) * -(-max_lag // 8)
    n_busy = min(n_threads, -(-loads_per_tile * n_tiles // _LOADS_PER_THREAD))
    n_parts = max(n_busy, -(-loads_per_tile // BLOCK_LOADS))
    tiles_per_block = max(BLOCK_LOADS * n_parts // loads_per_tile, 1)
    cause_blocks = split(len(causes), -(-len(causes) // n_parts))
    return list(product(split(n_effects, 64 * tiles_per_block), cause_blocks))


def count_before(events: Events, bounds: NDArray[np.int64]) -> Counts:
    """Count each station's events before each bound; (n_stations, n_bounds)."""
    counts = np.empty((len(events), len(bounds)), np.int32)
    pairs.count_before(events.offsets, events.indices, bounds, counts)
    return counts


def widen(events: Events, tau: int, *, skip_gaps: bool) -> Events:
    """Return the slots that have an event at most `tau` later, less the gaps if asked."""
    if tau == 0:
        return events
    n_most = min(len(events.indices) * (tau + 1), len(events) * events.n_times)
    require_memory(4 * n_most, "The effects' windows", "Give a smaller tau.")
    offsets, indices = np.empty_like(events.offsets), np.empty(n_most + 1, np.int32)
    observed = events._observed if skip_gaps else None
    pairs.widen(events.offsets, events.indices, tau, observed, offsets, indices)
    return trusted_events(offsets, indices[: offsets[-1]], events.n_times)


def gaps_of(events: Events, n_threads: int) -> Events:
    """Return the slots that were not observed, as events."""
    if events._observed is None:
        return Events.from_indices([[]] * len(events), n_times=events.n_times)
    missing = bits.complement(events._observed, events.n_times)
    return trusted_events(*bits.list_slots(missing, n_threads), events.n_times)
