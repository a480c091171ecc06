"""Checks of what `Events` are made from: slot numbers, labels and sparse matrices."""

from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexica._utils.types import Positions
from nexica.core.checks import MAX_TIMES, as_numbers
from nexica.errors import InputError

Labels = NDArray[Any]


def check_slots(values: ArrayLike, station: int, n_times: int) -> NDArray[np.int32]:
    """Return one series' slot numbers, if they rise strictly and are in range."""
    name = f"per_station[{station}]"
    slots: NDArray[Any] = as_numbers(name, values)
    if slots.ndim != 1:
        raise InputError(f"{name} must be a list of slot numbers, not of shape {slots.shape}.")
    if slots.size and slots.dtype.kind == "f":
        raise TypeError(f"{name} must hold integers, not {slots.dtype}. Use Events.from_times.")
    (falls,) = np.nonzero(slots[1:] <= slots[:-1])
    if falls.size:
        raise InputError(
            f"{name} must be sorted, without repeats, but {slots[falls[0] + 1]} follows "
            f"{slots[falls[0]]}. Pass it through numpy.unique."
        )
    if slots.size and (slots[0] < 0 or int(slots[-1]) >= n_times):
        outside = slots[0] if slots[0] < 0 else slots[-1]
        raise InputError(
            f"{name} has slot {outside}, out of the range 0..{n_times - 1}. Check n_times."
        )
    return slots.astype(np.int32)


def sparse_entries(matrix: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the rows and the columns of the entries of a SciPy matrix that are not zero."""
    if not hasattr(matrix, "tocoo"):
        raise TypeError(
            f"matrix must be from scipy.sparse, not {type(matrix).__name__}. "
            "For an array, use Events.from_dense."
        )
    if len(matrix.shape) != 2:
        raise InputError(f"matrix must be (n_times, n_series), not of shape {matrix.shape}.")
    if matrix.shape[0] > MAX_TIMES:
        raise InputError(f"matrix has more than {MAX_TIMES:,} rows. Split it in time.")
    entries = matrix.tocoo()
    values = entries.data
    if values.dtype.kind not in "bfiu":
        raise TypeError(f"matrix must hold booleans or counts, not {values.dtype}.")
    is_count = np.isfinite(values) & (values >= 0) & (values == np.floor(values.astype(np.float64)))
    if not is_count.all():
        at = is_count.argmin()
        raise InputError(
            f"matrix has {values[at]} in row {entries.row[at]}, column {entries.col[at]}, but must "
            "hold booleans or counts of events. Compare it first."
        )
    return entries.row[values > 0], entries.col[values > 0]


def list_by_series(
    slots: NDArray[Any], series: NDArray[Any], n_series: int
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Return the offsets and the sorted slots of each series, without repeats."""
    keys = series.astype(np.int64) << 32 | slots.astype(np.int64)
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) > 0]
    offsets = keys.searchsorted(np.arange(n_series + 1, dtype=np.int64) << 32)
    return offsets.astype(np.int64), (keys & MAX_TIMES).astype(np.int32)


def column_labels(table: object) -> Labels | None:
    """Return the names of the columns of a DataFrame, or None for an array."""
    columns = getattr(table, "columns", None)
    return None if columns is None else _as_labels(columns).copy()


def check_labels(labels: Iterable[Hashable] | None, n_series: int) -> Labels | None:
    """Return a copy of `labels`, if there is one for each series."""
    if labels is None:
        return None
    names = _as_labels(labels).copy()
    if len(names) != n_series:
        raise InputError(f"There are {len(names):,} labels for {n_series:,} series. Give one each.")
    return names


def factorize(labels: Iterable[Hashable], n_events: int) -> tuple[Labels, Positions]:
    """Return the distinct labels, sorted, and the position among them of each event's."""
    names = _as_labels(labels)
    if len(names) != n_events:
        raise InputError(
            f"There are {n_events:,} times and {len(names):,} labels. Give each event both."
        )
    if names.dtype != object:
        _refuse_missing(names, np.flatnonzero(names != names))
        return np.unique(names, return_inverse=True)
    distinct = set(names)
    if any(map(_is_missing, distinct)):
        _refuse_missing(names, np.flatnonzero([_is_missing(name) for name in names]))
    try:
        ordered = sorted(distinct)
    except TypeError:
        kinds = " and ".join(sorted({type(name).__name__ for name in distinct}))
        raise TypeError(f"labels of {kinds} cannot be sorted. Convert them all to str.") from None
    position = {name: at for at, name in enumerate(ordered)}
    return _as_labels(ordered), np.fromiter(map(position.get, names), np.intp, len(names))


def find_labels(wanted: Iterable[Hashable], labels: Labels) -> Positions:
    """Return the position of each of the `wanted` labels."""
    positions: dict[Hashable, list[int]] = {}
    for at, name in enumerate(labels):
        positions.setdefault(name, []).append(at)
    found = []
    for name in _as_labels(wanted):
        matches = positions.get(name, [])
        if len(matches) != 1:
            raise InputError(
                f"{len(matches) or 'No'} series have the label {_show(name)}. "
                "See events.labels, or choose by position with events[[...]]."
            )
        found += matches
    return np.array(found, np.intp)


def _as_labels(labels: Any) -> Labels:
    """Return a flat array. NumPy alone would turn a list of 1 and "1" into the same text."""
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        raise TypeError(f"labels must be a list or an array, not {labels!r}.")
    if np.ma.is_masked(labels):
        raise InputError("labels has masked values. Drop those events, or fill their labels.")
    names = np.asarray(labels) if hasattr(labels, "__array__") else np.fromiter(labels, object)
    if names.ndim != 1:
        raise InputError(f"labels must be a flat list, not of shape {names.shape}.")
    if names.dtype == object and len(names) and isinstance(names[0], Real):
        is_one_type = len(set(map(type, names))) == 1
        return np.array(names.tolist()) if is_one_type else names
    return names


def _is_missing(label: object) -> bool:
    """Tell None, and the NaN, NaT and NA that do not equal themselves."""
    is_itself = label == label
    return label is None or not (isinstance(is_itself, bool | np.bool_) and is_itself)


def _refuse_missing(labels: Labels, missing: Positions) -> None:
    if len(missing):
        raise InputError(
            f"labels[{missing[0]}] is {labels[missing[0]]}, and {len(missing):,} in all are "
            "missing. Drop those events, or give them a label."
        )


def _show(label: object) -> str:
    return repr(label.item() if isinstance(label, np.generic) else label)
