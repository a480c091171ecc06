"""From a chunk set to the finished table, a strip of stations at a time.

A first pass measures completeness and a second fills in the stations that are kept, so that memory
holds the result and one strip, however many stations are dropped. One table in memory, which
seldom loses any, is copied during the first pass.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.doubts import warn
from nexica._utils.memory import require_memory
from nexica._utils.threads import map_blocks, split
from nexica._utils.types import Flags, Floats, Positions
from nexica.errors import InputError
from nexica.traffic.clock import Times, format_time, to_times
from nexica.traffic.grid import TimeGrid, format_step
from nexica.traffic.gridding.chunk_set import ChunkSet, Rules, Strip
from nexica.traffic.gridding.empty_slots import find_empty
from nexica.traffic.gridding.timeline import fit_grid
from nexica.traffic.quality import Action, QualityLog

MAX_CELLS = 2**34
TOO_INCOMPLETE = r"under \S+% complete"  # the reason for which `keep_complete` drops a station

# Small strips stay in the cache, but each strip visits every chunk.
_STRIP_CELLS_A_CHUNK, _MAX_STRIP_CELLS = 2**18, 2**22
_MAX_SHARE_TOO_FAST = 0.05


@dataclass(frozen=True)
class Assembly:
    """The kept `stations` of a chunk set on a grid; the layers are (n_stations, n_times)."""

    grid: TimeGrid
    stations: Positions
    layers: dict[str, Floats]
    completeness: NDArray[np.float64]


def assemble(
    chunk_set: ChunkSet, stations: Positions, log: QualityLog, n_threads: int = 1
) -> Assembly:
    """Put `stations` on the time grid in the order given, but for those too incomplete."""
    rules = chunk_set.rules
    grid = fit_grid(chunk_set.chunks, chunk_set.times, rules.resample)
    if stations.size * max(grid.n_times, chunk_set.times.size) > MAX_CELLS:
        raise InputError(
            f"{stations.size:,} stations from {format_time(chunk_set.times[0])} to "
            f"{format_time(chunk_set.times[-1])} are more than the limit of "
            f"{MAX_CELLS:,} readings. "
            "Read fewer dates or roads at a time."
        )
    slots = _Slots(chunk_set, grid)
    is_in_memory = isinstance(chunk_set.chunks[0].layers["speed"], np.ndarray)
    is_one_table = len(chunk_set.chunks) == 1 and is_in_memory and slots.is_one_each
    layers = _allocate(chunk_set, stations.size, slots) if is_one_table else {}
    survey = _survey(chunk_set, stations, slots, layers, n_threads if is_one_table else 1)
    is_kept = keep_complete(
        chunk_set.labels[stations], survey.completeness, rules, log, survey.hint
    )
    if not survey.n_speeds:
        warn(f"Every speed is missing.{survey.hint}")
    log.add("note", "no station reports", grid.n_times - survey.n_reporting, "slots")
    if rules.resample is not None and not slots.is_one_each:
        log.add("note", f"averaged into slots of {format_step(grid.step)}", grid.n_times, "slots")

    kept = stations[is_kept]
    changes = survey.changes
    if not layers or not is_kept.all():
        layers.clear()
        layers = _allocate(chunk_set, kept.size, slots)
        changes = _fill(chunk_set, kept, slots, layers)
    for (action, reason), count in changes.items():
        log.add(action, reason, count, "slots")
    return Assembly(grid, kept, layers, survey.completeness[is_kept])


def keep_complete(
    labels: pd.Index,
    completeness: NDArray[np.floating],
    rules: Rules,
    log: QualityLog,
    hint: str = "",
) -> NDArray[np.bool_]:
    """Return which stations are complete enough, and record the others."""
    # Shares are held as float32, where 90% falls just short of 0.9.
    is_kept = completeness >= rules.min_completeness - 1e-7
    wanted = f"{100 * rules.min_completeness:g}% complete"
    # Or a station would be dropped as "under 90% complete" and said to be "90.0% complete".
    rounded_down = np.floor(1000 * (completeness.astype(np.float64) + 1e-7)) / 1000
    if not is_kept.any():
        raise InputError(
            f"No station is at least {wanted}: the best, {labels[int(completeness.argmax())]}, is "
            f"{rounded_down.max():.1%}. Lower min_completeness (--min-completeness).{hint}"
        )
    for label, share in zip(labels[~is_kept], rounded_down[~is_kept], strict=True):
        log.add("dropped", f"under {wanted}", station=label, detail=f"{share:.1%} complete")
    return is_kept


class _Slots:
    """Moves layers from a chunk set's times to the slots of a grid."""

    def __init__(self, chunk_set: ChunkSet, grid: TimeGrid) -> None:
        step = grid.step // pd.Timedelta(microseconds=1)
        slot_of_time = (chunk_set.times - to_times(pd.DatetimeIndex([grid.start]))[0]) // step
        self.n_times = grid.n_times
        self.used, self._firsts, self._sizes = np.unique(
            slot_of_time, return_index=True, return_counts=True
        )
        self.starts = chunk_set.times[self._firsts]
        self.is_one_each = self.used.size == chunk_set.times.size
        self._times, self._step = chunk_set.times, step

    def of(self, times: Times) -> Positions:
        """Return the place among the used slots of some of the chunk set's times."""
        return np.searchsorted(self.starts, times, "right") - 1

    def reduce(self, name: str, layer: Floats) -> Floats:
        """Return a column for each used slot: the mean, or for flow the total it implies."""
        if self.is_one_each:
            return layer
        is_present = ~np.isnan(layer)
        total = np.add.reduceat(np.where(is_present, layer, 0), self._firsts, 1, np.float64)
        if name == "observed":
            n_expected = np.minimum(self._samples_a_slot(layer > 0), self._sizes)
            return np.asarray(np.minimum(total / n_expected, 1), np.float32)
        count = np.add.reduceat(is_present, self._firsts, 1, np.float64)
        mean = total / np.where(count > 0, count, np.nan)
        scale = self._samples_a_slot(is_present) if name == "flow" else 1
        return np.asarray(mean * scale, np.float32)

    def place(self, strip: Strip, layers: dict[str, Floats], rows: Positions) -> None:
        """Write a strip to some rows of the finished layers."""
        for name, layer in layers.items():
            values = self.reduce(name, strip.layers[name])
            if self.used.size == self.n_times:
                layer[rows] = values
            else:
                layer[rows] = np.nan
                layer[np.ix_(rows, self.used)] = values

    def _samples_a_slot(self, is_present: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Return a column of how often each station reports in a slot. Their clocks may differ."""
        usual = np.ones((len(is_present), 1))
        for station, row in enumerate(is_present):
            rates = np.rint(self._step / np.diff(self._times[row]))
            rates, counts = np.unique(rates[rates > 0], return_counts=True)
            usual[station] = rates[counts.argmax()] if rates.size else 1
        return usual


@dataclass(frozen=True)
class _Survey:
    completeness: NDArray[np.float64]
    n_speeds: int
    n_reporting: int
    changes: Counter[tuple[Action, str]]
    hint: str


def _strips(chunk_set: ChunkSet, stations: Positions) -> list[Positions]:
    """Cut ``range(len(stations))`` into strips whose stations lie together in the chunks."""
    n_cells = min(_STRIP_CELLS_A_CHUNK * len(chunk_set.chunks), _MAX_STRIP_CELLS)
    order = np.argsort(stations)
    return [order[part] for part in split(stations.size, n_cells // chunk_set.times.size)]


def _survey(
    chunk_set: ChunkSet,
    stations: Positions,
    slots: _Slots,
    layers: dict[str, Floats],
    n_threads: int,
) -> _Survey:
    """Measure every station, and copy it to `layers`, if any, while it is in the cache."""
    rules = chunk_set.rules
    credit = np.zeros(stations.size)

    def measure(rows: Positions) -> tuple[Counter[tuple[Action, str]], Flags, int]:
        strip = chunk_set.strip(stations[rows], chunk_set.layer_names)
        slots.place(strip, layers, rows)
        is_present = ~np.isnan(slots.reduce("speed", strip.layers["speed"]))
        has_report = np.asarray(is_present.any(axis=0))
        credit[rows] = n_present = [np.count_nonzero(row) for row in is_present]
        shares = None
        if "observed" in strip.layers:
            shares = np.fmax(slots.reduce("observed", strip.layers["observed"]), 0)
            credit[rows] = shares.sum(axis=1, dtype=np.float64)
        if "flow" in strip.layers:
            is_empty = find_empty(slots.reduce("flow", strip.layers["flow"]), slots.starts)
            if is_empty.any():
                has_report |= is_empty.any(axis=0)
                is_empty &= ~is_present if shares is None else shares == 0
                credit[rows] += is_empty.sum(axis=1)
        return strip.changes, has_report, int(sum(n_present))

    is_reporting = np.zeros(slots.used.size, bool)
    changes: Counter[tuple[Action, str]] = Counter()
    n_speeds = 0
    for changed, has_report, count in map_blocks(measure, _strips(chunk_set, stations), n_threads):
        changes.update(changed)
        is_reporting |= has_report
        n_speeds += count

    n_too_fast = changes["masked", rules.too_fast]
    if n_too_fast > _MAX_SHARE_TOO_FAST * (n_speeds + n_too_fast):
        raise InputError(
            f"{n_too_fast:,} of the values read as speeds are above {rules.max_speed:g}, so they "
            "are probably flows or travel times. Give speeds, or name their column with columns= "
            "(--column) or their channel with channel= (--channel)."
        )
    for chunk in chunk_set.chunks:
        if "observed" in chunk.layers:  # a row at 0% observed still counts against its station
            is_reporting[slots.of(chunk.times)] = True
    hint = ""
    if n_filled_in := changes["masked", rules.unobserved]:
        hint = (
            f" {n_filled_in:,} speeds are {rules.unobserved}; min_observed=0 (--min-observed 0) "
            "keeps them."
        )
    n_reporting = int(is_reporting.sum())
    return _Survey(credit / max(n_reporting, 1), n_speeds, n_reporting, changes, hint)


def _allocate(chunk_set: ChunkSet, n_stations: int, slots: _Slots) -> dict[str, Floats]:
    names = sorted(chunk_set.layer_names - {"observed"})
    require_memory(
        4 * len(names) * n_stations * slots.n_times,
        f"A table of {n_stations:,} stations at {slots.n_times:,} times",
        "Read fewer dates or roads, or resample to a coarser step.",
    )
    return {name: np.empty((n_stations, slots.n_times), np.float32) for name in names}


def _fill(
    chunk_set: ChunkSet, kept: Positions, slots: _Slots, layers: dict[str, Floats]
) -> Counter[tuple[Action, str]]:
    changes: Counter[tuple[Action, str]] = Counter()
    for rows in _strips(chunk_set, kept):
        strip = chunk_set.strip(kept[rows], chunk_set.layer_names)
        changes.update(strip.changes)
        slots.place(strip, layers, rows)
    return changes
