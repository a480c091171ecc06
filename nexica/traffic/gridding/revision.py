"""Tables that are already on the grid: checked again, measured, or cut to dates and stations."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nexica._utils.threads import split
from nexica._utils.types import Floats, Positions
from nexica.errors import InputError
from nexica.traffic.clock import to_times
from nexica.traffic.gridding.assemble import TOO_INCOMPLETE, assemble
from nexica.traffic.gridding.chunk_set import ChunkSet, Rules
from nexica.traffic.gridding.chunks import Chunk
from nexica.traffic.gridding.empty_slots import (
    HELD_SPEED,
    find_empty,
    find_held,
)
from nexica.traffic.gridding.tables import as_table, detached
from nexica.traffic.quality import QualityLog, some_of
from nexica.traffic.stations import match_labels
from nexica.traffic.time_options import check_range

_CELLS_A_BLOCK = 2**18
_LAYER_OF = {"speeds": "speed", "flow": "flow"}


def checked_tables(
    tables: dict[str, pd.DataFrame], completeness: "pd.Series[float]", rules: Rules, log: QualityLog
) -> dict[str, Any]:
    """Hold "speeds" and perhaps "flow", which may have been edited, to the rules of a table.

    Return them detached from the caller, with their "completeness". Nothing is copied that is
    within the rules and out of the caller's reach.
    """
    index, labels = tables["speeds"].index, tables["speeds"].columns
    layers = {_LAYER_OF[name]: table.to_numpy().T for name, table in tables.items()}
    if _is_clean(layers, rules):
        return {name: detached(table) for name, table in tables.items()}
    chunk = Chunk("The table", to_times(pd.DatetimeIndex(index)), labels, layers)
    chunk_set, changes = ChunkSet(replace(rules, min_completeness=0), [chunk]), QualityLog()
    assembly = assemble(chunk_set, np.arange(len(labels)), changes)
    masks = changes.to_frame().query("action == 'masked'")
    log.extend(QualityLog(masks))
    if (masks["reason"] != HELD_SPEED).any():
        completeness = completeness.clip(upper=assembly.completeness)
    masked = {name: as_table(assembly.layers[_LAYER_OF[name]], index, labels) for name in tables}
    return {**masked, "completeness": completeness}


def choose_slots(index: pd.Index, since: object, until: object) -> slice:
    """Return the rows from `since` to `until`."""
    times, (first, last) = to_times(pd.DatetimeIndex(index)), check_range(since, until)
    start = 0 if first is None else int(np.searchsorted(times, first))
    stop = times.size if last is None else int(np.searchsorted(times, last, "right"))
    if stop - start < 2:
        raise InputError(
            f"The readings run from {index[0]} to {index[-1]}, and fewer than two of their times "
            "lie in the range chosen. Check since and until."
        )
    return slice(start, stop)


def choose_stations(labels: pd.Index, stations: Iterable[Hashable] | None) -> Positions:
    """Return the positions of some stations, in the order given."""
    if stations is None:
        return np.arange(len(labels))
    if isinstance(stations, pd.DataFrame):
        stations = stations["station"]
    is_one = isinstance(stations, str) or not isinstance(stations, Iterable)
    wanted: list[Any] = list(dict.fromkeys([stations] if is_one else stations))
    positions = match_labels(wanted, labels)
    unknown = [label for label, position in zip(wanted, positions, strict=True) if position < 0]
    if unknown or not wanted:
        fault = f"There is no station {some_of(unknown)}" if unknown else "No station is chosen"
        raise InputError(f"{fault}. The readings have {some_of(labels)}.")
    return positions


def measure_completeness(
    speeds: pd.DataFrame, flow_of: Callable[[slice], Floats | None] = lambda _: None
) -> "pd.Series[float]":
    """Return the share of slots in which each station reported, of those in which any did."""
    speed, times = speeds.to_numpy().T, to_times(pd.DatetimeIndex(speeds.index))
    counts, is_reporting = np.zeros(len(speed)), np.zeros(times.size, bool)
    for rows in split(len(speed), 16 * _CELLS_A_BLOCK // times.size):
        has_reported = ~np.isnan(speed[rows])
        if (flow := flow_of(rows)) is not None:
            has_reported |= find_empty(flow.T, times)
        counts[rows] = has_reported.sum(axis=1)
        is_reporting |= has_reported.any(axis=0)
    return pd.Series(counts / max(is_reporting.sum(), 1), speeds.columns, name="completeness")


def fit_completeness(
    given: Any, labels: pd.Index, get_speeds: Callable[[], pd.DataFrame]
) -> "pd.Series[float]":
    """Return the completeness of some stations: as given if it has them, or else measured."""
    is_by_label = isinstance(given, pd.Series) and given.index.is_unique
    if is_by_label and given.index.equals(labels):
        shares: pd.Series[float] = given
    elif is_by_label and labels.isin(given.index).all():
        shares = given.reindex(labels)
    elif not isinstance(given, pd.Series) and np.shape(given) == labels.shape:
        shares = pd.Series(given, labels, np.float64, "completeness")
    else:
        shares = measure_completeness(get_speeds())
    if not shares.between(0, 1 + 1e-6).all():
        raise InputError("completeness must lie between 0 and 1 for every station.")
    return shares


def dropped_rows(
    tables: Iterable[pd.DataFrame | None], quality: pd.DataFrame
) -> pd.DataFrame | None:
    """Return the rows of the stations that were too incomplete, from the first table with each."""
    is_dropped = (quality["action"] == "dropped") & quality["reason"].str.fullmatch(TOO_INCOMPLETE)
    wanted = pd.Index(quality["station"][is_dropped].unique(), tupleize_cols=False)
    found = []
    for table in tables:
        if table is not None and len(wanted):
            rows = match_labels(wanted, table["station"])
            if (rows >= 0).any():
                found.append(table.iloc[rows[rows >= 0]].assign(station=list(wanted[rows >= 0])))
            wanted = wanted[rows < 0]
    return pd.concat(found, ignore_index=True) if found else None


def _is_clean(layers: dict[str, Floats], rules: Rules) -> bool:
    for rows in split(len(layers["speed"]), _CELLS_A_BLOCK // layers["speed"].shape[1]):
        speed = layers["speed"][rows]
        if not rules.allows(speed):
            return False
        if "flow" in layers:
            flow = layers["flow"][rows]
            least, most = np.fmin.reduce(flow, None), np.fmax.reduce(flow, None)
            if least < 0 or most == np.inf:
                return False
            if least == 0 and rules.held_is_missing and find_held(speed, flow).any():
                return False
    return True
