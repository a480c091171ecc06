"""Checks of array arguments. None of them copies an array that is fit for use."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexica.errors import InputError

MAX_TIMES = 2**31 - 1  # slot numbers and counts are int32


def as_numbers(name: str, values: ArrayLike) -> NDArray[Any]:
    """Return an array of integers or floats, in which what was masked is NaN."""
    array = _as_array(name, values)
    if array.dtype.kind not in "fiu":
        raise TypeError(
            f"{name} must hold real numbers, not {array.dtype}. "
            "Convert it to float, with NaN for what is missing."
        )
    if np.ma.is_masked(values):
        return np.where(np.ma.asarray(values).mask, np.nan, array)
    return array


def as_speeds(name: str, values: ArrayLike) -> NDArray[Any]:
    """Return a table of numbers, (n_times, n_stations)."""
    return _check_table(name, as_numbers(name, values))


def as_flags(name: str, values: ArrayLike) -> NDArray[np.bool_]:
    """Return a table of booleans, (n_times, n_stations), from booleans or zeros and ones."""
    if np.ma.is_masked(values):
        raise TypeError(f"{name} has masked values. Fill them, and give the gaps as observed.")
    array = _check_table(name, _as_array(name, values))
    if array.dtype.kind not in "bfiu":
        raise TypeError(f"{name} must hold booleans, not {array.dtype}.")
    flags = array.astype(np.bool_, copy=False)
    if flags is not array and not np.array_equal(flags, array):
        raise InputError(f"{name} must hold only True and False, or 1 and 0. Compare it first.")
    return flags


def as_observed(observed: ArrayLike, flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return the booleans that say which slots of `flags` were observed."""
    array = as_flags("observed", observed)
    if array.shape != flags.shape:
        raise InputError(f"observed must have the shape {flags.shape}, not {array.shape}.")
    return array


def refuse_infinite(name: str, table: NDArray[Any]) -> None:
    """Raise an InputError that places the first infinite value of `table`, if it has one."""
    if table.dtype.kind != "f":
        return
    for extreme in (np.fmax, np.fmin):
        (stations,) = np.nonzero(np.isinf(extreme.reduce(table, axis=0, initial=0)))
        if stations.size:
            row = np.isinf(table[:, stations[0]]).argmax()
            raise InputError(
                f"{name} has an infinite value in row {row}, column {stations[0]}. "
                "Use NaN for what is missing."
            )


def _as_array(name: str, values: ArrayLike) -> NDArray[Any]:
    _refuse_times(name, values)
    try:
        return np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} is not a rectangular array: {error}") from None


def _refuse_times(name: str, values: Any) -> None:
    """Refuse times among the stations: Polars would turn them into numbers without a word."""
    if hasattr(type(values), "schema"):
        schema = values.schema
        columns = schema.items() if hasattr(schema, "items") else ((c.name, c.type) for c in schema)
        for column, kind in columns:
            if str(kind).lower().startswith(("date", "time", "duration")):
                raise TypeError(
                    f"{name} must hold real numbers, but its column {column!r} holds times. Drop "
                    "that column, with the rows in order and evenly spaced."
                )
    dims = tuple(values.dims) if hasattr(type(values), "dims") else ()
    if len(dims) == 2 and values[dims[1]].dtype.kind == "M":
        raise InputError(f"{name} has time as its second dimension. Give {name}.T.")


def _check_table(name: str, array: NDArray[Any]) -> NDArray[Any]:
    if array.ndim != 2:
        hint = f" For one station, give {name}[:, None]." if array.ndim == 1 else ""
        raise InputError(f"{name} must be (n_times, n_stations), not of shape {array.shape}.{hint}")
    if array.shape[0] > MAX_TIMES:
        raise InputError(f"{name} has more than {MAX_TIMES:,} rows. Split it in time.")
    return array
