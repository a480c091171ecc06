"""Arrays, and the tables of Polars, Arrow and xarray, as DataFrames. None of them is imported."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.doubts import warn
from nexica.errors import InputError
from nexica.traffic.gridding.frames import FLOW_PREFIX
from nexica.traffic.quality import some_of
from nexica.traffic.time_options import check_step, check_time

_SPELLINGS = {
    **dict.fromkeys(("mph", "mih", "mihr", "milesperhour", "mileshour"), "mph"),
    **dict.fromkeys(("kmh", "kph", "kmph", "kmhr", "kmhour", "kilometresperhour"), "km/h"),
    "kilometersperhour": "km/h",
}
_TIMES = (pd.DatetimeIndex, pd.PeriodIndex)
_SAMPLED = 300
# Speeds change less from slot to slot than from station to station; by this much, it is no chance.
_CLEARLY_SMOOTHER = 1.5


def is_in_memory(data: object) -> bool:
    """Return whether `as_frame` takes `data`."""
    if isinstance(data, np.ndarray):
        return data.dtype.kind not in "OSU"  # which may be paths
    return isinstance(data, pd.DataFrame) or _is_xarray(data) or _is_columnar(data)


def as_frame(
    data: Any, start: object = None, step: object = None, *, name: str = "The speeds"
) -> pd.DataFrame:
    """Return a table as pandas holds it, with its labels, and its times as the index if it can be.

    `start` and `step` give times to rows that have none. A long table keeps its columns.
    """
    if not is_in_memory(data):
        raise TypeError(
            f"{name} must be a DataFrame or Readings, an array, or a table of Polars, Arrow or "
            f"xarray, not {type(data).__name__}. For files, give read(path)."
        )
    if isinstance(data, pd.DataFrame):
        frame = data
    elif _is_xarray(data):
        frame = _from_xarray(data)
    elif _is_columnar(data):
        frame = _from_columns(data)
    else:
        frame = _from_array(data, has_times=start is not None and step is not None)
    if isinstance(frame.columns, _TIMES) and not isinstance(frame.index, _TIMES):
        raise InputError(
            "The table has its times across the top. Give one row per time and one column per "
            "station: table.T."
        )
    return frame if start is None and step is None else _with_times(frame, start, step)


def stated_units(data: Any) -> str | None:
    """Return the unit of speed that an xarray object states."""
    stated = _speeds_of(data).attrs.get("units") if _is_xarray(data) else None
    if not stated:
        return None
    if units := _SPELLINGS.get(re.sub("[^a-z]", "", str(stated).lower())):
        return units
    raise InputError(
        f"The speeds are marked as being in {stated!r}. Convert them to mph or km/h, and say "
        "which with units=."
    )


def check_orientation(source: str, array: NDArray[Any]) -> None:
    """Refuse an unlabelled array whose rows seem to be stations, or warn if that is in doubt."""
    if min(array.shape) < 2:
        is_turned = len(array) == 1
    else:
        down, across = _roughness(array), _roughness(array.T)
        is_smoother_across = down > _CLEARLY_SMOOTHER * across
        is_very_wide = array.shape[1] > 4 * len(array) and not across > 1.1 * down
        is_turned = is_smoother_across or is_very_wide
    if not is_turned:
        return
    message = (
        f"{source} has {len(array):,} rows and {array.shape[1]:,} columns, and its rows look like "
        "stations. Transpose it (array.T), so that each row is a time. If they are times, give a "
        "DataFrame with a DatetimeIndex."
    )
    if array.shape[1] > len(array):
        raise InputError(message)
    warn(message)


def _roughness(array: NDArray[Any]) -> float:
    """Return the mean change from a row to the next, in a sample."""
    rows = np.arange(0, len(array) - 1, len(array) // _SAMPLED | 1)
    sample = array[:, :: array.shape[1] // _SAMPLED | 1]
    with np.errstate(invalid="ignore"):
        changes = np.abs(sample[rows + 1].astype(float) - sample[rows])
    changes = changes[np.isfinite(changes)]
    return float(changes.mean()) if changes.size else np.nan


def _is_xarray(data: object) -> bool:
    return any(kind.__module__.startswith("xarray.") for kind in type(data).__mro__)


def _is_columnar(data: object) -> bool:
    kind = type(data)
    return hasattr(kind, "schema") and (hasattr(kind, "to_pandas") or hasattr(kind, "collect"))


def _from_array(data: Any, *, has_times: bool) -> pd.DataFrame:
    array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMA(data) else np.asarray(data)
    if array.ndim != 2:
        raise InputError(
            f"The array must be (n_times, n_stations), not of shape {array.shape}. Of several "
            "channels, give the speeds alone, such as array[:, :, 0]."
        )
    if not has_times:
        raise InputError(
            "An array has no times. Give that of its first row and the step, such as "
            'start="2024-01-01", step="5min".'
        )
    check_orientation("The array", array)
    return pd.DataFrame(array, copy=False)


def _from_columns(table: Any) -> pd.DataFrame:
    table = table if hasattr(table, "to_pandas") else table.collect()
    frame: pd.DataFrame = table.to_pandas()
    clocks = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    if len(clocks) == 1:
        is_wide = all(dtype.kind in "Miuf" for dtype in frame.dtypes)
        # A clock change repeats one hour; a long table repeats every time.
        if is_wide and frame[clocks[0]].nunique() > 0.75 * len(frame):
            return frame.set_index(clocks[0])
    return frame


def _speeds_of(data: Any) -> Any:
    if not hasattr(data, "data_vars"):
        return data
    names = [name for name in data.data_vars if str(name).lower() in ("speed", "speeds")]
    if len(names := names or list(data.data_vars)) != 1:
        raise InputError(
            f"The Dataset holds {some_of(data.data_vars) or 'nothing'}, and which are the speeds "
            'is not clear. Name that variable "speed", or give it alone.'
        )
    return data[names[0]]


def _from_xarray(data: Any) -> pd.DataFrame:
    speeds = _speeds_of(data)
    if speeds.ndim != 2:
        raise InputError(
            f"The speeds have the dimensions {some_of(speeds.dims)}. Select or average until only "
            "time and station are left."
        )
    order = sorted(speeds.dims, key=lambda dim: (speeds[dim].dtype.kind != "M", dim != "time"))
    frame: pd.DataFrame = speeds.transpose(*order).to_pandas()
    if "flow" in getattr(data, "data_vars", ()) and speeds.name != "flow":
        flow = data["flow"].broadcast_like(speeds).transpose(*order).to_pandas()
        return pd.concat([frame, flow.add_prefix(FLOW_PREFIX)], axis=1)
    return frame


def _with_times(frame: pd.DataFrame, start: object, step: object) -> pd.DataFrame:
    first, length = check_time("start", start), check_step("step", step)
    has_times = isinstance(frame.index, _TIMES)
    if has_times or any(dtype.kind == "M" for dtype in frame.dtypes):
        raise InputError("The table has times of its own. Leave out start and step.")
    if first is None or length is None:
        raise InputError('Give both start and step, such as start="2024-01-01", step="5min".')
    return frame.set_axis(pd.date_range(first, periods=len(frame), freq=length, name="timestamp"))
