"""Readings: speeds on the time grid, with what is known about them."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Generic, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nexica._utils.doubts import warn
from nexica._utils.options import check_choice, check_fraction
from nexica._utils.types import Floats, Positions
from nexica.errors import InputError
from nexica.traffic.grid import TimeGrid, format_step
from nexica.traffic.gridding import revision
from nexica.traffic.gridding.assemble import Assembly, assemble, keep_complete
from nexica.traffic.gridding.chunk_set import NOT_POSITIVE, ChunkSet, Rules
from nexica.traffic.gridding.empty_slots import HELD_BUT_OBSERVED
from nexica.traffic.gridding.foreign import as_frame, stated_units
from nexica.traffic.gridding.frames import chunks_from_frame, match_flow, split_flow, with_safe_text
from nexica.traffic.gridding.tables import (
    as_table,
    fit_flow,
    fit_speeds,
    fit_stations,
)
from nexica.traffic.quality import ASSUMED_UNITS, QualityLog
from nexica.traffic.quality import COLUMNS as QUALITY_COLUMNS
from nexica.traffic.series import Series, StoredLayer, StoredSlots, StoredTable
from nexica.traffic.stations import align_stations, as_stations, fill_stations
from nexica.traffic.units import UNITS, settle_units

__all__ = [
    "UNITS",
    "Readings",
    "Speeds",
    "as_readings",
    "as_table",
    "make_readings",
    "narrow",
    "series_of",
]

# Readings, a DataFrame, an array, or a table of Polars, Arrow or xarray, which are not imported.
Speeds: TypeAlias = Any
Table = TypeVar("Table")


class _TableField(Generic[Table]):
    """A field of `Readings` that may stay in its file, and gives a table on first use."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, readings: "Readings", table: Table | StoredLayer | StoredTable) -> None:
        vars(readings)[self._name] = table

    def __get__(self, readings: "Readings | None", owner: type) -> Table:
        if readings is None:
            raise AttributeError(self._name)  # which tells dataclass that there is no default
        table = vars(readings)[self._name]
        if table is not None and not isinstance(table, pd.DataFrame):
            layer = table.layer if isinstance(table, StoredTable) else table
            values = layer.load(np.arange(len(readings.labels)))
            table = vars(readings)[self._name] = as_table(values, readings.times, readings.labels)
        return cast("Table", table)


@dataclass(frozen=True, eq=False, repr=False)
class Readings:
    """Speeds on a regular grid of local times, as `read` returns them.

    To take some dates or stations, use `select`. Readings made by hand or by
    `dataclasses.replace` are checked: the other tables are matched to the speeds by time and
    station, and a flow that lacks some of them is an `InputError`.

    Attributes
    ----------
    speeds : DataFrame of shape (n_times, n_stations)
        float32, with one row per slot from the first to the last. NaN is missing. If `read` left
        them in their file, they are loaded on first use.
    flow : DataFrame of shape (n_times, n_stations), or None
        Vehicles per slot. From a large converted file it is loaded on first use.
    stations : DataFrame or None
        One row per column of `speeds`, in the same order, as `read_stations` gives them.
    quality : DataFrame
        What was dropped, masked, skipped or assumed: action, station, reason, count, unit, detail.
    completeness : Series of shape (n_stations,)
        The share of slots in which each station reported, of those in which any did. A working
        detector that no vehicle passed has reported, though it has no speed.
    units : {"mph", "km/h"}
    dropped : DataFrame or None
        Like `stations`, for the stations that were too incomplete to keep.
    """

    speeds: _TableField[pd.DataFrame] = _TableField()
    flow: _TableField[pd.DataFrame | None] = _TableField()
    stations: pd.DataFrame | None  # type: ignore[misc]
    quality: pd.DataFrame  # type: ignore[misc]
    completeness: "pd.Series[float]"  # type: ignore[misc]
    units: str  # type: ignore[misc]
    dropped: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        check_choice("units", self.units, UNITS)
        if not set(QUALITY_COLUMNS) <= set(getattr(self.quality, "columns", ())):
            raise InputError(f"quality must be a table of {', '.join(QUALITY_COLUMNS)}.")
        fields = vars(self)
        if not isinstance(self._speeds, StoredTable):
            fields["speeds"] = with_safe_text(fit_speeds(self._speeds))
        if isinstance(self._flow, pd.DataFrame) or not hasattr(self._flow, "load"):
            fields["flow"] = None if self._flow is None else fit_flow(self._flow, self.speeds)
        if self.stations is not None:
            fields["stations"] = fit_stations(self.stations, self.labels)
        fields["completeness"] = revision.fit_completeness(
            self.completeness, self.labels, lambda: self.speeds
        )

    @property
    def times(self) -> pd.Index:
        """The index of `speeds`, which this never loads."""
        return self._speeds.index

    @property
    def labels(self) -> pd.Index:
        """The columns of `speeds`, which this never loads."""
        return self._speeds.columns

    @property
    def grid(self) -> TimeGrid:
        """The time grid of the rows."""
        # Every block asks, and to check the index takes as long as a small block does.
        index, grid = vars(self).get("_grid", (None, None))
        if index is not self.times:
            grid = TimeGrid.from_index(self.times)
            vars(self)["_grid"] = self.times, grid
        return cast("TimeGrid", grid)

    @property
    def has_flow(self) -> bool:
        """Whether there is flow. Unlike `flow`, this never loads it."""
        return self._flow is not None

    def flow_of(self, positions: slice | ArrayLike) -> Floats | None:
        """Return the flow of the stations at `positions`, (n_times, n_chosen), or None.

        Unlike `flow`, this loads no other station from a converted file. A slice may give a
        read-only view.
        """
        chosen = positions if isinstance(positions, slice) else np.asarray(positions, int)
        flow = self._flow
        if isinstance(flow, pd.DataFrame):
            values = flow.to_numpy(np.float32).T[chosen].T
            values.flags.writeable = not isinstance(chosen, slice)
            return values
        return None if flow is None else flow.load(np.arange(len(self.labels))[chosen]).T

    def select(
        self,
        *,
        since: str | date | None = None,
        until: str | date | None = None,
        stations: Iterable[Hashable] | None = None,
    ) -> "Readings":
        """Return the readings of some dates and stations, with their flow.

        Parameters
        ----------
        since, until : date or time, optional
            The first and last local time to keep. A date as `until` means all of that day.
        stations : list of labels, optional
            The stations to keep, in the order wanted. By default all.

        Returns
        -------
        Readings
            With other dates, `completeness` is measured again. No station is dropped for it.

        Examples
        --------
        >>> import nexica, pandas as pd
        >>> times = pd.date_range("2024-03-01", "2024-03-31 23:00", freq="h")
        >>> readings = nexica.read(pd.DataFrame(60.0, times, ["A", "B", "C"]))
        >>> readings.select(since="2024-03-04", until="2024-03-10", stations=["C", "A"])
        <Readings: 2 stations, 2024-03-04 00:00 to 2024-03-10 23:00 every 1 hour, mph>
        """
        slots = revision.choose_slots(self.times, since, until)
        chosen = self._take(slots, revision.choose_stations(self.labels, stations))
        if len(chosen.times) == len(self.times):
            return chosen
        shares = revision.measure_completeness(chosen.speeds, chosen.flow_of)
        return chosen._with(completeness=shares)

    @property
    def _speeds(self) -> pd.DataFrame | StoredTable:
        speeds: pd.DataFrame | StoredTable = vars(self)["speeds"]
        return speeds

    @property
    def _flow(self) -> pd.DataFrame | StoredLayer | None:
        flow: pd.DataFrame | StoredLayer | None = vars(self)["flow"]
        return flow

    def _with(self, **changes: Any) -> "Readings":
        """Return changed readings. Unlike `replace`, this leaves in its file what is stored."""
        return replace(self, **{"speeds": self._speeds, "flow": self._flow, **changes})

    def _take(self, slots: slice, positions: Positions) -> "Readings":
        whole = self._with()  # checked again, as its tables may have been edited in place
        index, labels = whole.times[slots], whole.labels[positions]

        def part_of(table: pd.DataFrame) -> pd.DataFrame:
            return as_table(table.to_numpy().T[positions, slots], index, labels)

        flow = whole._flow
        if isinstance(flow, pd.DataFrame):
            flow = part_of(flow)
        elif flow is not None:
            flow = StoredSlots(flow.select(positions), slots)
        speeds = whole._speeds
        if isinstance(speeds, StoredTable):
            speeds = StoredTable(StoredSlots(speeds.layer.select(positions), slots), index, labels)
        else:
            speeds = part_of(speeds)
        return whole._with(speeds=speeds, flow=flow)

    def __repr__(self) -> str:
        index = self.times
        return (
            f"<Readings: {len(self.labels):,} stations, {index[0]:%Y-%m-%d %H:%M} to "
            f"{index[-1]:%Y-%m-%d %H:%M} every {format_step(self.grid.step)}, {self.units}"
            f"{', with flow' if self.has_flow else ''}>"
        )


def series_of(readings: Readings) -> Series:
    """Return the speeds, (n_stations, n_times). This neither copies nor loads them."""
    speeds = readings._speeds
    if isinstance(speeds, StoredTable):
        return speeds.series
    return np.ascontiguousarray(speeds.to_numpy(np.float32).T)


def as_readings(
    data: Speeds,
    *,
    stations: pd.DataFrame | None = None,
    flow: Speeds = None,
    min_completeness: float = 0.9,
    zero_is_missing: bool = True,
    units: str | None = None,
    start: object = None,
    step: object = None,
    n_threads: int = 1,
) -> Readings:
    """Put speeds on the time grid, mask what is no measurement, and drop incomplete stations.

    Every kind of `data` meets the rules that files do. It is never changed, and no later edit of
    it reaches the result. Speeds that are still in their file stay there, unchecked, as they were
    checked before they were written.
    """
    rules = Rules(
        check_fraction("min_completeness", min_completeness), zero_is_missing=zero_is_missing
    )
    if units is not None:
        check_choice("units", units, UNITS)
    if stations is not None:
        stations = as_stations(stations)
    if flow is not None and not isinstance(flow, np.ndarray | list):
        flow = with_safe_text(as_frame(flow, name="flow"))
    if isinstance(data, Readings):
        as_frame(pd.DataFrame(index=data.times), start, step)  # which refuses them
        return narrow(_guard(data, flow, rules), stations, rules, units)

    log = QualityLog()
    frame, own_flow = split_flow(with_safe_text(as_frame(data, start, step), log))
    flow = own_flow if flow is None else match_flow(flow, frame, log)
    chunk_set = ChunkSet(rules, chunks_from_frame("The table", frame, log, flow))
    assembly = assemble(chunk_set, np.arange(frame.shape[1]), log, n_threads)
    labels = frame.columns[assembly.stations]
    kept = None if stations is None else align_stations(stations, labels, log)
    unit = frame.index.unit if isinstance(frame.index, pd.DatetimeIndex) else "ns"
    index = assembly.grid.index.as_unit(unit).rename(frame.index.name)
    return make_readings(assembly, index, labels, kept, units or stated_units(data), log, stations)


def make_readings(
    assembly: Assembly,
    index: pd.DatetimeIndex,
    labels: pd.Index,
    stations: pd.DataFrame | None,
    units: str | None,
    log: QualityLog,
    all_stations: pd.DataFrame | None = None,
) -> Readings:
    """Label an assembly. `all_stations` describes those that it dropped too."""
    tables = {name: as_table(layer, index, labels) for name, layer in assembly.layers.items()}
    units = settle_units(assembly.layers["speed"], units, log)
    completeness = pd.Series(assembly.completeness, labels, name="completeness")
    quality = log.to_frame()
    dropped = revision.dropped_rows([all_stations], quality)
    return Readings(
        tables["speed"], tables.get("flow"), stations, quality, completeness, units, dropped
    )


def narrow(
    readings: Readings, stations: pd.DataFrame | None, rules: Rules, units: str | None
) -> Readings:
    """Drop incomplete stations, and take checked `stations` and `units`. No value changes."""
    quality = readings.quality
    log = QualityLog(quality[~quality["reason"].isin(ASSUMED_UNITS.values())] if units else quality)
    described = [stations, readings.stations, readings.dropped]
    is_kept = keep_complete(readings.labels, readings.completeness.to_numpy(), rules, log)
    if not is_kept.all():
        readings = readings._take(slice(None), np.flatnonzero(is_kept))
    known = None if readings.stations is None else readings.stations.copy()
    if stations is not None:
        stations = align_stations(stations, readings.labels, log)
        known = stations if known is None else fill_stations(stations, known)
    quality = log.to_frame()
    return readings._with(
        stations=known,
        quality=quality,
        completeness=readings.completeness.copy(),
        units=units or readings.units,
        dropped=revision.dropped_rows(described, quality),
    )


def _guard(readings: Readings, flow: Speeds, rules: Rules) -> Readings:
    log, reasons = QualityLog(readings.quality), set(readings.quality["reason"])
    if not rules.zero_is_missing and NOT_POSITIVE in reasons:
        message = "These readings have already lost their speeds of 0. To keep those, give "
        warn(f"{message}zero_is_missing=False to read too.")
    flow = readings._flow if flow is None else match_flow(flow, readings.speeds, log)
    readings = readings._with(flow=flow)
    if isinstance(readings._speeds, StoredTable):
        return readings
    tables = {"speeds": readings.speeds}
    if isinstance(readings._flow, pd.DataFrame):  # a stored one was checked before it was written
        tables["flow"] = readings._flow
    rules = replace(rules, held_is_missing=HELD_BUT_OBSERVED not in reasons)
    checked = revision.checked_tables(tables, readings.completeness, rules, log)
    return readings._with(**checked, quality=log.to_frame())
