"""Keep plain values and pandas objects in a zip file, exactly and without pickle.

A value becomes JSON: itself if JSON has its type, else an object with a "type". The bulk of a
table goes into a member of its own, which that object names.
"""

import datetime
import json
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any
from uuid import UUID
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from nexica._utils.cluster import ONE_THREAD, Workers
from nexica.discovery.matrices import create_member, read_matrix, write_matrix
from nexica.traffic.series import StoredTable

_ROWS_PER_BATCH = 2**18
# By the name that is stored: the class, its value as text, and the way back. A datetime is a date
# too, so it comes first.
_AS_TEXT: dict[str, tuple[type, Callable[[Any], str], Callable[[str], Any]]] = {
    "float": (float, str, float),
    "timestamp": (datetime.datetime, lambda time: time.isoformat(), pd.Timestamp),
    "date": (datetime.date, str, datetime.date.fromisoformat),
    "time": (datetime.time, str, datetime.time.fromisoformat),
    "timedelta": (datetime.timedelta, lambda span: str(pd.Timedelta(span)), pd.Timedelta),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "decimal": (Decimal, str, Decimal),
    "uuid": (UUID, str, UUID),
}


def pack(archive: ZipFile, value: Any, name: str, workers: Workers = ONE_THREAD) -> Any:
    """Return `value` as JSON, after writing its bulk to members whose names start with `name`."""
    match value:
        case np.datetime64():
            return pack(archive, pd.Timestamp(value), name)
        case np.timedelta64():
            return pack(archive, pd.Timedelta(value), name)
        case np.generic() if not isinstance(value.item(), np.generic):
            return pack(archive, value.item(), name)
        case None | str() | int():
            return value
        case float() if math.isfinite(value):
            return value
        case list():
            return [pack(archive, item, f"{name}/{at}") for at, item in enumerate(value)]
        case tuple() | frozenset():
            kind = "tuple" if isinstance(value, tuple) else "frozenset"
            return {"type": kind, "items": pack(archive, list(value), name)}
        case Mapping():
            items = [pack(archive, item, f"{name}/{key}", workers) for key, item in value.items()]
            return {"type": "mapping", "keys": pack(archive, list(value), name), "items": items}
        case _ if value is pd.NA or value is pd.NaT:
            return {"type": "NA" if value is pd.NA else "NaT"}
        case pd.Index():
            return _pack_index(archive, value, name)
        case pd.Series():
            table = pack(archive, value.to_frame(), name)
            return {"type": "series", "table": table, "name": pack(archive, value.name, name)}
        case pd.DataFrame() | StoredTable():
            return {
                "type": "table",
                "index": pack(archive, value.index, f"{name}.index"),
                "columns": pack(archive, value.columns, f"{name}.columns"),
                "attrs": pack(archive, getattr(value, "attrs", {}), f"{name}.attrs"),
                "cells": _pack_cells(archive, value, name, workers),
            }
    for kind, (cls, to_text, _) in _AS_TEXT.items():
        if isinstance(value, cls):
            return {"type": kind, "text": to_text(value)}
    raise TypeError(
        f"Cannot save {value!r}, a {type(value).__name__}, in {name}. "
        "Use text, numbers, dates or tuples of them as labels."
    )


def unpack(archive: ZipFile, packed: Any) -> Any:
    """Return the value that `pack` turned into `packed`."""
    match packed:
        case None | str() | int() | float():
            return packed
        case list():
            return [unpack(archive, item) for item in packed]
        case {"type": kind, "text": text}:
            return _AS_TEXT[kind][2](text)
        case {"type": "tuple" | "frozenset" as kind, "items": items}:
            return (tuple if kind == "tuple" else frozenset)(unpack(archive, items))
        case {"type": "mapping", "keys": keys, "items": items}:
            return dict(zip(unpack(archive, keys), unpack(archive, items), strict=True))
        case {"type": "NA" | "NaT" as kind}:
            return pd.NA if kind == "NA" else pd.NaT
        case {"type": "range", "range": bounds, "name": name}:
            return pd.RangeIndex(*bounds).rename(unpack(archive, name))
        case {"type": "index"}:
            return _unpack_index(archive, packed)
        case {"type": "series", "table": table, "name": name}:
            return unpack(archive, table).iloc[:, 0].rename(unpack(archive, name))
        case {"type": "table", "index": index, "columns": columns, "attrs": attrs, "cells": cells}:
            table = _unpack_cells(archive, cells)
            table.index, table.columns = unpack(archive, index), unpack(archive, columns)
            table.attrs = unpack(archive, attrs)
            return table
    raise ValueError(f"unknown entry {str(packed)[:80]}")


def write_json(archive: ZipFile, name: str, document: Any) -> None:
    """Write a JSON member."""
    with create_member(archive, name, ZIP_DEFLATED) as member:
        member.write(json.dumps(document, allow_nan=False).encode("ascii"))


def _pack_index(archive: ZipFile, index: "pd.Index[Any]", name: str) -> dict[str, Any]:
    if isinstance(index, pd.RangeIndex):
        bounds = [index.start, index.stop, index.step]
        return {"type": "range", "range": bounds, "name": pack(archive, index.name, name)}
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    table = pd.concat([pd.Series(level, dtype=level.dtype) for level in levels], axis=1)
    return {
        "type": "index",
        "names": pack(archive, list(index.names), name),
        "multi": isinstance(index, pd.MultiIndex),
        "regular": getattr(index, "freq", None) is not None,
        "cells": _pack_cells(archive, table, name),
    }


def _unpack_index(archive: ZipFile, packed: dict[str, Any]) -> "pd.Index[Any]":
    table, names = _unpack_cells(archive, packed["cells"]), unpack(archive, packed["names"])
    if packed["multi"]:
        return pd.MultiIndex.from_frame(table, names=names)
    labels = table.iloc[:, 0]
    if packed["regular"] and labels.dtype.kind == "M" and len(labels) > 1:
        step = labels.iloc[1] - labels.iloc[0]
        if (labels.diff().iloc[1:] == step).all():
            return pd.DatetimeIndex(labels, freq=step).rename(names[0])
    return pd.Index(labels, dtype=labels.dtype, tupleize_cols=False).set_names(names)


def _pack_cells(
    archive: ZipFile, table: pd.DataFrame | StoredTable, name: str, workers: Workers = ONE_THREAD
) -> dict[str, Any]:
    if isinstance(table, StoredTable):
        return {"matrix": write_matrix(archive, name, table.series, workers)}
    dtypes = set(table.dtypes)
    if len(dtypes) < 2 and all(isinstance(kind, np.dtype) and kind.kind == "f" for kind in dtypes):
        return {"matrix": write_matrix(archive, name, table.to_numpy().T, workers)}

    table = table.copy(deep=False)
    table.index, table.attrs = pd.RangeIndex(len(table)), {}
    table.columns = pd.Index(map(str, range(table.shape[1])))
    # Arrow wants one type a column, and would refuse the labels 1 and "1" together.
    objects = {}
    for column in table.columns[table.dtypes == np.dtype(object)]:
        table[column], distinct = _number_objects(table[column].to_numpy())
        objects[column] = pack(archive, distinct, f"{name}/{column}")
    typed = pa.Table.from_pandas(table, nthreads=1)
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with (
        create_member(archive, f"{name}.arrow") as member,
        pa.ipc.new_file(member, typed.schema, options=options) as writer,
    ):
        # An empty table has no batch, and a batch is what carries a column's categories.
        for batch in typed.to_batches(_ROWS_PER_BATCH) or [pa.RecordBatch.from_pandas(table)]:
            writer.write_batch(batch)
    return {"arrow": f"{name}.arrow", "objects": objects}


def _number_objects(values: NDArray[np.object_]) -> tuple[NDArray[np.intp], list[Any]]:
    """Return each value's place in a list of the distinct objects, and that list.

    They are told apart by identity: equality would merge 1 with 1.0, and None with NaN.
    """
    places, _ = pd.factorize(np.fromiter(map(id, values), np.uint64, len(values)))
    return places, list(values[np.unique(places, return_index=True)[1]])


def _unpack_cells(archive: ZipFile, cells: dict[str, Any]) -> pd.DataFrame:
    if "matrix" in cells:
        return pd.DataFrame(read_matrix(archive, cells["matrix"]).T, copy=False)
    table: pd.DataFrame = pa.ipc.open_file(archive.read(cells["arrow"])).read_pandas().copy()
    for column, packed in cells["objects"].items():
        distinct = np.fromiter(unpack(archive, packed), object)
        table[column] = pd.Series(distinct[table[column].to_numpy()], dtype=object)
    return table
