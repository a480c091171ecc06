"""Keep plain values and pandas objects in a zip file, exactly and without pickle.

A value becomes JSON: itself if JSON has its type, else an object with a "type". The bulk of a
table goes into a member of its own, which that object names.
"""

import datetime
import json
import math
from collections.abc import Mapping
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import numpy as np
import pandas as pd
import pyarrow as pa


def pack(archive: ZipFile, value: Any, name: str) -> Any:
    """Return `value` as JSON, after writing its bulk to members whose names start with `name`."""
    if isinstance(value, np.generic):
        value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value.item()
    match value:
        case None | str() | int():
            return value
        case float():
            return value if math.isfinite(value) else {"type": "float", "text": str(value)}
        case list():
            return [pack(archive, item, name) for item in value]
        case tuple():
            return {"type": "tuple", "items": pack(archive, list(value), name)}
        case Mapping():
            items = {key: pack(archive, item, f"{name}/{key}") for key, item in value.items()}
            return {"type": "mapping", "items": items}
        case _ if value is pd.NA or value is pd.NaT:
            return {"type": "NA" if value is pd.NA else "NaT"}
        case datetime.datetime():
            return {"type": "timestamp", "text": value.isoformat()}
        case datetime.date():
            return {"type": "date", "text": value.isoformat()}
        case bytes():
            return {"type": "bytes", "text": value.hex()}
        case pd.Index():
            return _pack_index(archive, value, name)
        case pd.Series():
            table = pack(archive, value.to_frame(), name)
            return {"type": "series", "table": table, "name": pack(archive, value.name, name)}
        case pd.DataFrame():
            return {
                "type": "table",
                "index": pack(archive, value.index, f"{name}.index"),
                "columns": pack(archive, value.columns, f"{name}.columns"),
                "attrs": pack(archive, value.attrs, f"{name}.attrs"),
                "cells": _pack_cells(archive, value, name),
            }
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
        case {"type": "float", "text": text}:
            return float(text)
        case {"type": "tuple", "items": items}:
            return tuple(unpack(archive, items))
        case {"type": "mapping", "items": dict(items)}:
            return {key: unpack(archive, item) for key, item in items.items()}
        case {"type": "NA" | "NaT" as kind}:
            return pd.NA if kind == "NA" else pd.NaT
        case {"type": "timestamp", "text": text}:
            return pd.Timestamp(text)
        case {"type": "date", "text": text}:
            return datetime.date.fromisoformat(text)
        case {"type": "bytes", "text": text}:
            return bytes.fromhex(text)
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
    archive.writestr(_member(name), json.dumps(document, allow_nan=False), ZIP_DEFLATED)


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


def _pack_cells(archive: ZipFile, table: pd.DataFrame, name: str) -> dict[str, Any]:
    dtypes = set(table.dtypes)
    if len(dtypes) < 2 and all(isinstance(kind, np.dtype) and kind.kind == "f" for kind in dtypes):
        with _create(archive, f"{name}.npy") as member:
            # NumPy streams this in small pieces, in either memory order.
            np.lib.format.write_array(member, table.to_numpy(), allow_pickle=False)
        return {"npy": f"{name}.npy"}

    table = table.reset_index(drop=True).set_axis(list(map(str, range(table.shape[1]))), axis=1)
    table.attrs = {}
    # Arrow wants one type a column, and would turn the labels 1 and "1" into an error.
    loose = [column for column, dtype in table.dtypes.items() if dtype == np.dtype(object)]
    objects = {column: pack(archive, table[column].tolist(), name) for column in loose}
    typed = pa.Table.from_pandas(table.assign(**dict.fromkeys(objects, False)))
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with (
        _create(archive, f"{name}.arrow") as member,
        pa.ipc.new_file(member, typed.schema, options=options) as writer,
    ):
        writer.write_table(typed)
    if not objects:
        return {"arrow": f"{name}.arrow"}
    write_json(archive, f"{name}.json", objects)
    return {"arrow": f"{name}.arrow", "objects": f"{name}.json"}


def _unpack_cells(archive: ZipFile, cells: dict[str, Any]) -> pd.DataFrame:
    if "npy" in cells:
        with archive.open(cells["npy"]) as member:
            return pd.DataFrame(np.lib.format.read_array(member, allow_pickle=False), copy=False)
    table: pd.DataFrame = pa.ipc.open_file(archive.read(cells["arrow"])).read_pandas().copy()
    if "objects" in cells:
        for column, values in json.loads(archive.read(cells["objects"])).items():
            table[column] = pd.Series(unpack(archive, values), dtype=object)
    return table


def _create(archive: ZipFile, name: str) -> IO[bytes]:
    return archive.open(_member(name), "w", force_zip64=True)


def _member(name: str) -> ZipInfo:
    """Describe a member with no time stamp, so that equal results make equal files."""
    member = ZipInfo(name)
    member.external_attr = 0o644 << 16
    return member
