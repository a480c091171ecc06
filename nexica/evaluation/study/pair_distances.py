"""How each ordered pair of stations lies on the road: the facts behind the ground truth."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.memory import require_memory
from nexica._utils.words import counted
from nexica.discovery.network.survey import known_graph
from nexica.errors import InputError
from nexica.traffic import roads
from nexica.traffic.network.graph import graph_from_stations
from nexica.traffic.quality import some_of
from nexica.traffic.readings import Readings

FREE_FLOW_KMH = 100.0
_KM_DECIMALS = 9  # equal distances must tie, whichever end of the road they were summed from


@dataclass(frozen=True)
class PairDistances:
    """Distances between stations, as [cause, effect] matrices.

    Attributes
    ----------
    labels : Index
        The stations that could be placed on a carriageway.
    downstream_km : array
        How far the cause lies downstream of the effect; negative if upstream, NaN off its
        carriageway.
    separation : array
        What negatives are ordered by, in `unit`. NaN where it is unknown.
    notes : tuple of str
        What the distances rest on, and what was missing.
    """

    labels: pd.Index
    downstream_km: NDArray[np.float64]
    separation: NDArray[np.float64]
    unit: str
    notes: tuple[str, ...]

    def take(self, positions: NDArray[np.intp]) -> Self:
        """Return the distances among some of the stations."""
        pairs = np.ix_(positions, positions)
        return replace(
            self,
            labels=self.labels[positions],
            downstream_km=self.downstream_km[pairs],
            separation=self.separation[pairs],
        )


def stations_of(source: pd.DataFrame | Readings) -> pd.DataFrame:
    """Return the stations table of readings, which must have one; or the table itself."""
    stations = source.stations if isinstance(source, Readings) else source
    if stations is None:
        raise InputError(
            "The ground truth needs each station's road, direction and postmile. "
            "Give a stations table (--stations FILE)."
        )
    return stations


def measure_distances(
    source: pd.DataFrame | Readings,
    drive_times: pd.DataFrame | None = None,
    *,
    only: pd.Index | None = None,
    n_threads: int | None = None,
) -> PairDistances:
    """Return the distances between the stations of readings, or of a standard stations table.

    Each road is in the driving order that `discover` gives it, unless drive times say otherwise.
    `only` names, as text, the stations that are wanted; the rest still help to tell that order.
    """
    stations = stations_of(source).reset_index(drop=True)
    if only is not None:
        stations = stations[stations["station"].map(str).isin(only)]
    needed = ["road", "direction"] + (["postmile"] if drive_times is None else [])
    wanted = ", ".join(needed[:-1]) + f" and {needed[-1]}"
    placed = stations[needed].notna().all(axis=1)
    if placed.sum() < 2:
        raise InputError(
            f"The ground truth needs {wanted} for two or more stations, and {placed.sum()} of "
            f"{len(stations)} have them. Give a stations file with those columns."
        )
    notes = []
    if not placed.all():
        lacking = stations["station"][~placed]
        left_out = f"{counted(len(lacking), 'station')} ({some_of(lacking)})"
        notes.append(f"Left out for lack of {wanted}: {left_out}.")
    stations, rows = stations[placed].reset_index(drop=True), stations.index[placed].to_numpy()
    require_memory(64 * len(stations) ** 2, "The distances", "Use fewer stations.")

    cause, effect = np.indices((len(stations), len(stations)))
    if isinstance(source, Readings):
        graph = known_graph(source, n_threads=n_threads)
    else:
        graph = graph_from_stations(source)
    downstream = graph.along_km(rows[cause], rows[effect])
    separation = np.where(
        np.isnan(downstream), roads.straight_km(stations, cause, effect), np.abs(downstream)
    ).round(_KM_DECIMALS)
    distances = PairDistances(pd.Index(stations["station"]), downstream, separation, "km", ())
    if drive_times is None:
        basis = (
            "No drive times were given, so distances are postmiles along a carriageway and "
            "straight lines between roads."
        )
    else:
        distances, basis = _with_drives(distances, stations, drive_times)
    n_unknown = np.count_nonzero(np.isnan(distances.separation) & (cause != effect))
    if n_unknown:
        notes.append(
            f"For lack of positions, {n_unknown:,} pairs have no separation. They come last "
            "among the negatives."
        )
    return replace(distances, notes=(basis, *notes))


def _with_drives(
    distances: PairDistances, stations: pd.DataFrame, table: pd.DataFrame
) -> tuple[PairDistances, str]:
    """Replace the geometry with the drives, wherever the table has them."""
    drives, unit = _aligned_drives(table, distances.labels)
    km_per_unit = 1.0 if unit == "km" else FREE_FLOW_KMH / 60
    # Traffic flows the way of the shorter drive, and an absent drive is the longer one.
    there = np.nan_to_num(drives, nan=np.inf, posinf=np.inf)
    shorter = np.minimum(there, there.T)
    known = np.isfinite(shorter)
    sign = (there > there.T).astype(int) - (there < there.T)
    carriageway = roads.carriageway_numbers(stations)
    driven = known & (carriageway[:, None] == carriageway)
    signed_km = sign * np.where(known, shorter, 0) * km_per_unit

    basis = f"Distances are the given drives, in {unit}"
    basis += "." if unit == "km" else f", taken at {FREE_FLOW_KMH:.0f} km/h."
    n_absent = np.count_nonzero(np.isnan(drives) & ~np.eye(len(drives), dtype=bool))
    if n_absent:
        basis += f" Postmiles and straight lines stand in for the {n_absent:,} that are absent."
    by_drives = replace(
        distances,
        downstream_km=np.where(driven, signed_km, distances.downstream_km),
        separation=np.where(np.isnan(drives), distances.separation / km_per_unit, drives),
        unit=unit,
    )
    return by_drives, basis


def _aligned_drives(table: pd.DataFrame, labels: pd.Index) -> tuple[NDArray[np.float64], str]:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"drive_times must be a DataFrame labelled by station, from by to, not "
            f"{type(table).__name__}."
        )
    unit = table.attrs.get("unit", "minutes")
    if unit not in ("km", "minutes"):
        raise InputError(f'drive_times.attrs["unit"] must be "km" or "minutes", not {unit!r}.')
    # As text, because one file's 401 is another's "401".
    table, names = table.rename(index=str, columns=str), labels.map(str)
    if table.index.has_duplicates or table.columns.has_duplicates:
        raise InputError("drive_times lists a station twice. Give each one row and one column.")
    try:
        drives = table.reindex(index=names, columns=names).to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError("drive_times holds values that are not numbers.") from None
    if (drives < 0).any():
        raise InputError("drive_times holds negative values. Mark an absent drive with NaN.")
    drives = np.where(np.isinf(drives), np.nan, drives)
    if np.isnan(drives[~np.eye(len(names), dtype=bool)]).all():
        raise InputError(
            f"drive_times has no drive between any two of the stations ({some_of(names)}). "
            "Label its rows and columns with the stations' ids."
        )
    return drives, unit
