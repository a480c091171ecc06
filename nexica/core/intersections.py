"""Drive the kernels that intersect event lists. Counts here are indexed [cause, lag, effect].

There are two routes. By bits, the cost follows the causes' events and the slots, however many
events meet. By sorted keys, it follows the events and their meetings, however many slots pass.
"""

from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import pairs, sorted_pairs
from nexica._utils.memory import require_memory
from nexica._utils.threads import run_blocks, split
from nexica._utils.types import Positions
from nexica.core import bits
from nexica.core.config import current_tier
from nexica.core.events import Events, trusted_events

Counts = NDArray[np.int32]

INDEX_SPAN = 2**16  # slots; at a word each, the index stays in a core's own cache
BLOCK_LOADS = 2**24  # about 50 ms of work, so that Ctrl-C is felt at once
_LOADS_PER_THREAD = 2**18  # less work than this does not pay for a thread
_LOADS_PER_CAUSE = 128  # the fixed cost of writing a cause's counts

# Measured costs of other steps, in loads of eight lags from the index of bits.
_LOADS_PER_SLOT, _LOADS_PER_VISIT = 0.15, 150  # clearing the index; a cause that has events in it
_LOADS_PER_KEY, _LOADS_PER_MEETING = 8, 4
_N_SAMPLED = 256  # of the causes' events, to estimate the meetings

Keys = NDArray[np.uint64]


def intersect(causes: Events, effects: Events, lags: range, n_threads: int) -> Counts:
    """Count the events of each cause that each effect follows exactly at each of some lags.

    The lags are consecutive, and may be negative.
    """
    n_causes, n_effects = len(causes.indices), len(effects.indices)
    if not (n_causes and n_effects):
        return np.zeros((len(causes), len(lags), len(effects)), np.int32)
    # Events meet least when they are spread evenly. If even that is too often, skip the sort.
    most_loads = _loads_by_bits(causes, len(effects), len(lags))
    n_meetings = n_causes * n_effects * len(lags) / causes.n_times
    n_keys = n_effects if effects is causes else n_causes + n_effects
    if _LOADS_PER_KEY * n_keys + _LOADS_PER_MEETING * n_meetings < most_loads:
        keys = sort_keys(effects)
        n_meetings = _estimate_meetings(causes, keys, lags)
        if _LOADS_PER_MEETING * n_meetings < most_loads:
            return intersect_by_keys(causes, effects, keys, lags, n_meetings, n_threads)
    return intersect_by_bits(causes, effects, lags, n_threads)


def _loads_by_bits(causes: Events, n_effects: int, n_lags: int) -> float:
    n_events = len(causes.indices)
    n_spans = min(-(-causes.n_times // INDEX_SPAN), n_events)
    # The first visit to a cause writes its counts, which the other route must do too.
    n_visits = min((n_spans - 1) * len(causes), n_events)
    clearing = _LOADS_PER_SLOT * n_spans * min(INDEX_SPAN, causes.n_times)
    counting = (n_events + _LOADS_PER_VISIT * n_visits) * -(-n_lags // 8) + n_spans * len(causes)
    return bits.count_words(n_effects) * (clearing + counting)


def sort_keys(events: Events) -> Keys:
    """Return ``slot << 32 | series`` for all events in time order, and then a key past any slot."""
    keys, spare = (np.empty(len(events.indices) + 1, np.uint64) for _ in range(2))
    n_bits = events.n_times.bit_length()
    sorted_pairs.sort_keys(events.offsets, events.indices, n_bits, keys, spare)
    keys[-1] = np.iinfo(np.uint64).max
    return keys


def _find_slots(keys: Keys, slots: NDArray[np.int64]) -> Positions:
    """Return the position of the first key from each slot on."""
    return keys.searchsorted(slots.clip(0, 2**31).astype(np.uint64) << np.uint64(32))


def _estimate_meetings(causes: Events, keys: Keys, lags: range) -> float:
    slots = causes.indices[:: len(causes.indices) // _N_SAMPLED + 1].astype(np.int64)
    n_met = _find_slots(keys, slots + lags.stop) - _find_slots(keys, slots + lags.start)
    return float(n_met.mean()) * len(causes.indices)


def intersect_by_keys(
    causes: Events, effects: Events, keys: Keys, lags: range, n_meetings: float, n_threads: int
) -> Counts:
    """Merge the causes' events with the effects' `keys`. `n_meetings` only sizes the blocks."""
    counts = np.zeros((len(causes), len(lags), len(effects)), np.int32)
    cause_keys = (keys if effects is causes else sort_keys(causes))[:-1]
    n_loads = int(_LOADS_PER_MEETING * n_meetings)
    # Threads take lags of their own, so that no two add to one count.
    by_thread = split(len(lags), -(-len(lags) // _count_busy(n_loads, n_threads)))
    n_stretches = (n_loads + len(cause_keys)) // BLOCK_LOADS + 1

    def merge(stretch: Keys, rows: slice) -> None:
        first_lag = lags[rows.start]
        (first,) = _find_slots(keys, (stretch[:1] >> np.uint64(32)).astype(np.int64) + first_lag)
        sorted_pairs.merge(stretch, keys[first:], first_lag, counts[:, rows])

    for part in split(len(cause_keys), -(-len(cause_keys) // n_stretches)):
        run_blocks(partial(merge, cause_keys[part]), by_thread, n_threads)
    return counts


def intersect_by_bits(causes: Events, effects: Events, lags: range, n_threads: int) -> Counts:
    """Walk each cause's events along an index of bits that holds 64 effects at a time."""
    counts = np.empty((len(causes), len(lags), len(effects)), np.int32)
    tier, span = current_tier(), max(min(INDEX_SPAN, causes.n_times), 1)

    def fill(block: tuple[slice, slice]) -> None:
        columns, rows = block
        pairs.intersect(
            tier,
            causes.offsets[rows.start : rows.stop + 1],
            causes.indices,
            effects.offsets[columns.start : columns.stop + 1],
            effects.indices,
            lags.start,
            span,
            np.empty(pairs.index_size(span, len(lags)), np.uint64),
            counts[rows, :, columns],
        )

    run_blocks(fill, _plan_blocks(causes, len(effects), len(lags), n_threads), n_threads)
    return counts


def _plan_blocks(
    causes: Events, n_effects: int, n_lags: int, n_threads: int
) -> list[tuple[slice, slice]]:
    """Return (effects, causes) blocks. Each indexes its effects anew, so causes are cut least."""
    loads_per_word = (len(causes.indices) + _LOADS_PER_CAUSE * len(causes)) * -(-n_lags // 8)
    n_busy = _count_busy(loads_per_word * bits.count_words(n_effects), n_threads)
    n_parts = max(n_busy, -(-loads_per_word // BLOCK_LOADS))
    words_per_block = max(BLOCK_LOADS * n_parts // loads_per_word, 1)
    cause_blocks = split(len(causes), -(-len(causes) // n_parts))
    return list(product(split(n_effects, 64 * words_per_block), cause_blocks))


def _count_busy(n_loads: int, n_threads: int) -> int:
    """Return how many threads so much work pays for."""
    return min(n_threads, n_loads // _LOADS_PER_THREAD + 1)


def count_before(
    events: Events, bounds: NDArray[np.int64], stations: Positions | None = None
) -> Counts:
    """Count the events of some stations, or of all, before each bound; (n_stations, n_bounds)."""
    chosen = np.ascontiguousarray(
        np.arange(len(events)) if stations is None else stations, np.int64
    )
    counts = np.empty((len(chosen), len(bounds)), np.int32)
    pairs.count_before(events.offsets, events.indices, chosen, bounds, counts)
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
        return trusted_events(np.zeros_like(events.offsets), np.empty(0, np.int32), events.n_times)
    missing = bits.complement(events._observed, events.n_times)
    return trusted_events(*bits.list_slots(missing, n_threads), events.n_times)
