"""A user's DataFrame, with a DatetimeIndex and one column per station, as chunks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nexica._utils.types import Floats
from nexica._utils.words import encodable
from nexica.errors import InputError
from nexica.traffic.clock import REPEATED_HOUR, to_times, to_wall_clock
from nexica.traffic.grid import format_step
from nexica.traffic.gridding.chunks import Chunk, check_one_column_each, chunks_from_wide
from nexica.traffic.gridding.timeline import usual_step
from nexica.traffic.quality import QualityLog, some_of
from nexica.traffic.stations import match_labels

# What heads a station's column of flow in a converted file.
FLOW_PREFIX = "flow:"


def with_safe_text(frame: pd.DataFrame, log: QualityLog | None = None) -> pd.DataFrame:
    """Return a frame whose labels can all be written to a file."""
    given = frame.columns.tolist()
    safe = [encodable(label) if isinstance(label, str) else label for label in given]
    if safe == given:
        return frame
    if log is not None:
        changed = [new for new, old in zip(safe, given, strict=True) if new != old]
        reason = "labels that are not valid Unicode are spelt with a backslash"
        log.add("note", reason, len(changed), detail=some_of(changed))
    return frame.set_axis(pd.Index(safe, tupleize_cols=False, name=frame.columns.name), axis=1)


def split_flow(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return the speeds and the flow of a converted file that pandas has opened."""
    n_stations = frame.shape[1] // 2
    expected = [f"{FLOW_PREFIX}{label}" for label in frame.columns[:n_stations]]
    if n_stations and frame.columns[n_stations:].tolist() == expected:
        speeds = frame.iloc[:, :n_stations]
        speeds = speeds.set_axis(speeds.columns.infer_objects(), axis=1)
        return speeds, frame.iloc[:, n_stations:]
    is_flow = np.array([str(label).startswith(FLOW_PREFIX) for label in frame.columns], bool)
    return frame.loc[:, ~is_flow] if is_flow.any() else frame, None


def match_flow(
    flow: pd.DataFrame | ArrayLike, speeds: pd.DataFrame, log: QualityLog
) -> pd.DataFrame:
    """Return flow with the rows and columns of `speeds`. An array must have their shape."""
    if not isinstance(flow, pd.DataFrame):
        array = np.asarray(flow)
        if array.shape != speeds.shape:
            raise InputError(
                f"flow has shape {array.shape}, and the speeds {speeds.shape}. Give it as a "
                "DataFrame with times and station labels, so that it can be matched."
            )
        return pd.DataFrame(array, speeds.index, speeds.columns, copy=False)
    if not flow.columns.equals(speeds.columns):
        check_one_column_each("The flow", flow.columns)
        columns = match_labels(speeds.columns, flow.columns)
        if (columns < 0).all():
            raise InputError(
                f"The flow has none of the stations with speeds. It has {some_of(flow, 3)}; the "
                f"speeds have {some_of(speeds, 3)}. Give it one column per station."
            )
        lacking = speeds.columns[columns < 0]
        log.add("note", "not in the table of flow", len(lacking), detail=some_of(lacking, 20))
        flow = flow.set_axis(range(flow.shape[1]), axis=1).reindex(columns=columns)
        flow.columns = speeds.columns
    if flow.index.equals(speeds.index):
        return flow
    return _at_times(flow, _time_index("The table", speeds)).set_axis(speeds.index)


def _at_times(flow: pd.DataFrame, wanted: pd.DatetimeIndex) -> pd.DataFrame:
    own = _time_index("The flow", flow)
    if (own.tz is None) != (wanted.tz is None) or not own.is_unique:
        fault = "a time zone, or the speeds have, but not both" if own.is_unique else "a time twice"
        raise InputError(f"The flow has {fault}. Give it the same index as the speeds.")
    distinct = [np.unique(to_times(index)) for index in (own, wanted)]
    steps = [pd.Timedelta(microseconds=usual_step(times)) for times in distinct if times.size > 1]
    if len(set(steps)) > 1:
        raise InputError(
            f"The flow comes every {format_step(steps[0])}, and the speeds every "
            f"{format_step(steps[1])}. Give the vehicles counted in each slot of the speeds."
        )
    if not np.isin(distinct[0], distinct[1]).any():
        raise InputError(
            f"The flow has none of the speeds' times, {wanted.min()} to {wanted.max()}. "
            "Give the flow that belongs to these speeds."
        )
    return flow.set_axis(own).reindex(wanted)


def chunks_from_frame(
    source: str, frame: pd.DataFrame, log: QualityLog, flow: pd.DataFrame | None = None
) -> Iterator[Chunk]:
    """Yield the chunks of `frame`, at the wall-clock times of its own zone if it has one."""
    index = _time_index(source, frame)
    times, layers = to_times(index), {"speed": as_float32(source, frame).T}
    if flow is not None:
        layers["flow"] = as_float32("The flow", flow).T
    if index.tz is not None:
        times, is_second_pass = to_wall_clock(times, index.tz)
        log.add("note", f"times are wall-clock times in {index.tz}", len(times), "rows")
        log.add("dropped", REPEATED_HOUR, int(is_second_pass.sum()), "rows")
        if is_second_pass.all():
            raise InputError(f"{source} holds nothing but the {REPEATED_HOUR}.")
        if is_second_pass.any():
            times = times[~is_second_pass]
            layers = {name: layer[:, ~is_second_pass] for name, layer in layers.items()}
    yield from chunks_from_wide(source, times, frame.columns, layers, log)


def _time_index(source: str, frame: pd.DataFrame) -> pd.DatetimeIndex:
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(
            f"{source} needs a DatetimeIndex and one column per station, but its index holds "
            f"{index.dtype}. Use set_index, or read(table), which also takes long tables. For "
            "rows without times, give start= and step=."
        )
    if frame.empty:
        raise InputError(
            f"{source} is empty: it has {len(frame)} rows of {frame.shape[1]} columns."
        )
    if index.hasnans:
        raise InputError(
            f"{source} has no timestamp (NaT) in row {int(index.isna().argmax())}. "
            "Fill it in or drop the row."
        )
    return index


def as_float32(source: str, frame: pd.DataFrame) -> Floats:
    """Return the values, as a view if they are one float32 block."""
    dtypes = set(frame.dtypes)
    # A value too large for float32 becomes infinite, and is refused as such later.
    with np.errstate(over="ignore"):
        if all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes):
            return frame.to_numpy(np.float32)
        values = np.empty(frame.shape, np.float32, order="F")
        for position, (label, column) in enumerate(frame.items()):
            numbers = column if column.dtype.kind in "bcmM" else pd.to_numeric(column, "coerce")
            is_wrong = (numbers.isna() | (numbers.dtype.kind in "bcmM")) & column.notna()
            if is_wrong.any():
                raise InputError(
                    f"{source} has {column[is_wrong].iloc[0]!r} in column {label!r}, which is not "
                    "a number. Keep only the stations' columns, with NaN for what is missing."
                )
            values[:, position] = numbers.to_numpy(np.float32, na_value=np.nan)
        return values
