"""Readings: speeds on the time grid, with what is known about them."""

import warnings
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nexica._utils.options import check_choice, check_fraction
from nexica._utils.threads import split
from nexica._utils.types import Floats, Positions
from nexica.errors import DataWarning, InputError
from nexica.traffic.clock import to_times
from nexica.traffic.free_flow import network_free_flow
from nexica.traffic.grid import TimeGrid, format_step
from nexica.traffic.gridding.assemble import Assembly, assemble, keep_complete
from nexica.traffic.gridding.chunk_set import ChunkSet, Rules
from nexica.traffic.gridding.frames import chunks_from_frame, match_flow, split_flow
from nexica.traffic.quality import QualityLog, some_of
from nexica.traffic.stations import align_stations, as_stations, fill_stations, match_labels

UNITS = ("mph", "km/h")

# No road's traffic runs this fast in mph for a seventh of the time; every motorway's does in km/h.
_FASTEST_FREE_FLOW_MPH = 88


class StoredFlow(Protocol):
    """Flow that stays in a file until it is asked for."""

    def load(self, positions: Positions) -> Floats:
        """Return some stations' flow, (n_stations, n_times)."""

    def select(self, positions: Positions) -> "StoredFlow":
        """Return the stored flow of some stations."""


class _FlowField:
    """The field `Readings.flow`: takes a table or a StoredFlow, and always gives a table."""

    def __set__(self, readings: "Readings", flow: pd.DataFrame | StoredFlow | None) -> None:
        vars(readings)["flow"] = flow

    def __get__(self, readings: "Readings | None", owner: type) -> pd.DataFrame | None:
        if readings is None:
            raise AttributeError("flow")  # which tells dataclass that the field has no default
        flow = readings._flow
        if flow is None or isinstance(flow, pd.DataFrame):
            return flow
        speeds = readings.speeds
        table = as_table(flow.load(np.arange(speeds.shape[1])), speeds.index, speeds.columns)
        self.__set__(readings, table)
        return table


@dataclass(frozen=True, eq=False, repr=False)
class Readings:
    """Speeds on a regular grid of local times, as `read` returns them.

    Attributes
    ----------
    speeds : DataFrame of shape (n_times, n_stations)
        float32, with a row for every slot from the first to the last. NaN is missing.
    flow : DataFrame of shape (n_times, n_stations), or None
        Vehicles a slot. From a large converted file it is loaded on first use.
    stations : DataFrame or None
        A row for each column of `speeds`, in the same order, as `read_stations` gives them.
    quality : DataFrame
        What was dropped, masked or skipped: action, station, reason, count, unit, detail.
    completeness : Series of shape (n_stations,)
        From 0 to 1, by station.
    units : {"mph", "km/h"}
    """

    speeds: pd.DataFrame
    flow: _FlowField = _FlowField()
    stations: pd.DataFrame | None  # type: ignore[misc]
    quality: pd.DataFrame  # type: ignore[misc]
    completeness: "pd.Series[float]"  # type: ignore[misc]
    units: str  # type: ignore[misc]

    @property
    def grid(self) -> TimeGrid:
        """The time grid of the rows."""
        return TimeGrid.from_index(self.speeds.index)

    @property
    def has_flow(self) -> bool:
        """Whether there is flow. Unlike `flow`, this never loads it."""
        return self._flow is not None

    def flow_of(self, positions: slice | ArrayLike) -> Floats | None:
        """Return the flow of the stations at `positions`, (n_times, n_chosen), or None.

        Unlike `flow`, this loads no other station from a converted file.
        """
        chosen = np.arange(self.speeds.shape[1])
        chosen = chosen[positions if isinstance(positions, slice) else np.asarray(positions, int)]
        flow = self._flow
        if isinstance(flow, pd.DataFrame):
            return flow.iloc[:, chosen].to_numpy(np.float32)
        return None if flow is None else flow.load(chosen).T

    @property
    def _flow(self) -> pd.DataFrame | StoredFlow | None:
        flow: pd.DataFrame | StoredFlow | None = vars(self)["flow"]
        return flow

    def __repr__(self) -> str:
        index = self.speeds.index
        return (
            f"<Readings: {self.speeds.shape[1]:,} stations, {index[0]:%Y-%m-%d %H:%M} to "
            f"{index[-1]:%Y-%m-%d %H:%M} every {format_step(self.grid.step)}, {self.units}"
            f"{', with flow' if self.has_flow else ''}>"
        )


def as_readings(
    data: pd.DataFrame | Readings,
    *,
    stations: pd.DataFrame | None = None,
    flow: pd.DataFrame | ArrayLike | None = None,
    min_completeness: float = 0.9,
    zero_is_missing: bool = True,
    units: str | None = None,
) -> Readings:
    """Put a table of speeds on the time grid and drop its incomplete stations.

    `data` is never changed, and a float32 table that needs no change is not copied. Readings keep
    their values, but take the `stations` and lose those under `min_completeness`.
    """
    rules = Rules(
        check_fraction("min_completeness", min_completeness), zero_is_missing=zero_is_missing
    )
    if units is not None:
        check_choice("units", units, UNITS)
    if stations is not None:
        stations = as_stations(stations)
    if isinstance(data, Readings):
        if flow is None:
            return _revise(data, stations, rules, units)
        data = _revise(data, stations, rules, units)
        stations, units, data = data.stations, data.units, data.speeds
    if not isinstance(data, pd.DataFrame):
        raise TypeError(
            f"The speeds must be a DataFrame or Readings, not {type(data).__name__}. "
            "For files, give read(path)."
        )
    log = QualityLog()
    data, own_flow = split_flow(data)
    flow = own_flow if flow is None else match_flow(flow, data, log)
    chunk_set = ChunkSet(rules, chunks_from_frame("The table", data, log, flow))
    assembly = assemble(chunk_set, np.arange(data.shape[1]), log)
    labels = data.columns[assembly.stations]
    if stations is not None:
        stations = align_stations(stations, labels, log)
    unit = data.index.unit if isinstance(data.index, pd.DatetimeIndex) else "ns"
    index = assembly.grid.index.as_unit(unit).rename(data.index.name)
    return make_readings(assembly, index, labels, stations, units, log)


def make_readings(
    assembly: Assembly,
    index: pd.DatetimeIndex,
    labels: pd.Index,
    stations: pd.DataFrame | None,
    units: str | None,
    log: QualityLog,
) -> Readings:
    """Label an assembly. Without `units`, the speeds themselves tell."""
    tables = {name: as_table(layer, index, labels) for name, layer in assembly.layers.items()}
    units = units or _guess_units(assembly.layers["speed"], log)
    completeness = pd.Series(assembly.completeness, labels, name="completeness")
    return Readings(
        tables["speed"], tables.get("flow"), stations, log.to_frame(), completeness, units
    )


def as_table(layer: Floats, index: pd.Index, labels: pd.Index) -> pd.DataFrame:
    """Wrap a (n_stations, n_times) array as one Fortran-ordered block, with no copy."""
    return pd.DataFrame(layer.T, index=index, columns=labels, copy=False)


def align_to(frame: pd.DataFrame, readings: Readings, *, name: str = "The baseline") -> Floats:
    """Return another table on the grid and the columns of `readings`, in Fortran order."""
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"{name} must be a DataFrame, not {type(frame).__name__}.")
    speeds = readings.speeds
    chunk_set = ChunkSet(Rules(zero_is_missing=False), chunks_from_frame(name, frame, QualityLog()))
    stations = match_labels(speeds.columns, frame.columns)
    if (stations < 0).any():
        raise InputError(
            f"{name} has no column for station {some_of(speeds.columns[stations < 0])}. "
            "It needs one for every station that is kept."
        )
    columns = pd.Index(chunk_set.times).get_indexer(pd.Index(to_times(readings.grid.index)))
    if (columns < 0).all():
        raise InputError(
            f"{name} has none of the speeds' times, {speeds.index[0]} to {speeds.index[-1]}. "
            "It needs a row for each of them."
        )
    if n_lacking := int(speeds[columns < 0].notna().any(axis=1).sum()):
        message = f"{name} lacks {n_lacking:,} of the speeds' times. Nothing is slow at those."
        warnings.warn(message, DataWarning, stacklevel=3)
    aligned = np.empty(speeds.shape[::-1], np.float32)
    for part in split(stations.size, 2**22 // chunk_set.times.size):
        aligned[part] = chunk_set.strip(stations[part], {"speed"}).layers["speed"][:, columns]
    aligned[:, columns < 0] = np.nan
    return aligned.T


def _revise(
    readings: Readings, stations: pd.DataFrame | None, rules: Rules, units: str | None
) -> Readings:
    log = QualityLog(readings.quality)
    speeds, flow, known = readings.speeds, readings._flow, readings.stations
    completeness = readings.completeness
    kept = np.flatnonzero(keep_complete(speeds.columns, completeness.to_numpy(), rules, log))
    if kept.size < speeds.shape[1]:
        index, labels = speeds.index, speeds.columns[kept]
        speeds = as_table(speeds.to_numpy().T[kept], index, labels)
        if isinstance(flow, pd.DataFrame):
            flow = as_table(flow.to_numpy().T[kept], index, labels)
        elif flow is not None:
            flow = flow.select(kept)
        known = None if known is None else known.iloc[kept].reset_index(drop=True)
        completeness = completeness.iloc[kept]
    if stations is not None:
        stations = align_stations(stations, speeds.columns, log)
        known = stations if known is None else fill_stations(stations, known)
    return Readings(speeds, flow, known, log.to_frame(), completeness, units or readings.units)


def _guess_units(speed: Floats, log: QualityLog) -> str:
    free_flow = network_free_flow(speed)
    if not free_flow > _FASTEST_FREE_FLOW_MPH:
        return "mph"
    detail = f"traffic flows freely at about {free_flow:.0f}; units= (--units) overrides this"
    log.add("note", "speeds are taken to be in km/h", len(speed), detail=detail)
    return "km/h"
