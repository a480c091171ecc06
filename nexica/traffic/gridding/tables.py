"""The tables that Readings hold: their layout, their fit to each other, and their memory."""

from typing import Any
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

from nexica._utils.types import Floats
from nexica.errors import InputError
from nexica.traffic.grid import TimeGrid
from nexica.traffic.gridding.chunks import check_one_column_each
from nexica.traffic.gridding.frames import as_float32
from nexica.traffic.quality import QualityLog, some_of
from nexica.traffic.stations import COLUMNS, align_stations, as_stations, match_labels

_WAY_OUT = "To take some dates or stations, use Readings.select."
# Before pandas 3 an edit reaches every table that shares the memory. Only this much is worth it.
_BYTES_WORTH_SHARING = 2**28

# The arrays behind `as_table`, which no caller can reach but through pandas.
_private_arrays: WeakValueDictionary[int, Floats] = WeakValueDictionary()


def as_table(layer: Floats, index: pd.Index, labels: pd.Index) -> pd.DataFrame:
    """Wrap a new (n_stations, n_times) array as one Fortran-ordered block, with no copy."""
    _private_arrays[id(_owner(layer))] = _owner(layer)
    return pd.DataFrame(layer.T, index=index, columns=labels, copy=False)


def detached(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table that no edit of `table`, or of an array under it, can change."""
    values = table.to_numpy()
    copies_on_write = not values.flags.writeable
    is_private = id(_owner(values)) in _private_arrays
    if is_private and (copies_on_write or values.nbytes > _BYTES_WORTH_SHARING):
        return table.copy(deep=False)
    return as_table(np.array(values.T, order="C"), table.index, table.columns)


def fit_speeds(speeds: object) -> pd.DataFrame:
    """Return speeds as one float32 block, if they lie on a time grid."""
    if not isinstance(speeds, pd.DataFrame):
        raise TypeError(f"speeds must be a DataFrame, not {type(speeds).__name__}. Use read.")
    if speeds.empty:
        raise InputError(f"The speeds are empty: they have shape {speeds.shape}. {_WAY_OUT}")
    TimeGrid.from_index(speeds.index)
    check_one_column_each("The table", speeds.columns)
    return _as_block("The table", speeds)


def fit_flow(flow: Any, speeds: pd.DataFrame) -> pd.DataFrame:
    """Return the flow of exactly the times and stations of `speeds`, as one float32 block."""
    flow = flow if isinstance(flow, pd.DataFrame) else pd.DataFrame(np.asarray(flow))
    for axis, things in ((0, "times"), (1, "stations")):
        own, wanted = flow.axes[axis], speeds.axes[axis]
        if own.equals(wanted):
            continue
        places = np.full(len(wanted), -1)
        if own.is_unique:
            places = match_labels(wanted, own) if axis else own.get_indexer(wanted)
        if (places >= 0).all():
            flow = flow.take(places, axis=1 if axis else 0)
        elif not own.equals(pd.RangeIndex(len(wanted))):
            raise InputError(
                f"The flow lacks {np.count_nonzero(places < 0):,} of the speeds' {things}: "
                f"{some_of(wanted[places < 0], 3)}. Give it the rows and columns of the speeds, "
                f"with NaN for what is missing. {_WAY_OUT}"
            )
        flow = flow.set_axis(wanted, axis=1 if axis else 0)
    return _as_block("The flow", flow)


def fit_stations(stations: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    """Return a stations table with one row per label, in their order."""
    is_fit = (
        set(COLUMNS) <= set(getattr(stations, "columns", ()))
        and stations.index.equals(pd.RangeIndex(len(labels)))
        and stations["station"].tolist() == labels.tolist()
    )
    return stations if is_fit else align_stations(as_stations(stations), labels, QualityLog())


def _as_block(source: str, table: pd.DataFrame) -> pd.DataFrame:
    values = as_float32(source, table)
    if values.flags.f_contiguous and np.may_share_memory(values, table.iloc[:, 0].to_numpy()):
        return table
    return as_table(np.require(values.T, requirements=("C", "W")), table.index, table.columns)


def _owner(array: Floats) -> Floats:
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array
