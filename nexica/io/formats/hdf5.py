"""The pandas "fixed" HDF5 layout of DCRNN's files. Unlike pandas, this never unpickles."""

import re
from typing import IO, Any

import numpy as np
import pandas as pd

from nexica._utils.memory import require_memory
from nexica.errors import InputError
from nexica.io.files.streams import SAVE_AS_TABLE, File, UnknownLayout, check_unpacked_size, damaged
from nexica.io.formats.columnar import FrameTable
from nexica.io.formats.table import Table
from nexica.io.parsing.cells import decode

MAGIC = b"\x89HDF\r\n\x1a\n"

_FRAME = {"axis0", "axis1", "block0_values"}
_PLUGINS = {305: "LZO", 307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32015: "Zstandard"}
_PLUGINS[32026] = "Blosc2"


def hdf5_tables(file: File, content: IO[bytes]) -> list[Table]:
    """Return each frame in the file."""
    import h5py  # which is slow to load, and seldom needed

    try:
        with h5py.File(content, "r") as store:
            groups = {
                key: store[key]
                for key in store
                if isinstance(store.get(key, getlink=True), h5py.HardLink)
                and isinstance(store[key], h5py.Group)
                and set(store[key]) >= _FRAME
            }
            frames = {key: _frame(file, group) for key, group in groups.items()}
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise damaged(file, error) from None
    if not frames:
        raise UnknownLayout(f'{file} holds no pandas frame in the "fixed" format. {SAVE_AS_TABLE}')
    if len(frames) == 1:
        return [FrameTable(str(file), file.name.stem, *frames.values())]
    return [FrameTable(f"{file}, key {key!r}", key, frame) for key, frame in frames.items()]


def _frame(file: File, group: Any) -> pd.DataFrame:
    labels, index = _labels(_load(file, group, "axis0")), _index(file, group)
    blocks: list[pd.DataFrame] = []
    while (name := f"block{len(blocks)}_values") in group:
        items = f"block{len(blocks)}_items"
        columns = _labels(_load(file, group, items)) if items in group else labels
        values = _load(file, group, name)
        if values.dtype.kind not in "iuf" or "value_type" in group[name].attrs:
            raise InputError(f"{file} has columns that hold no speeds. {SAVE_AS_TABLE}")
        if values.shape != (len(index), len(columns)):
            values = values.T
        blocks.append(pd.DataFrame(values, index, columns, copy=False))
    return blocks[0] if len(blocks) == 1 else pd.concat(blocks, axis=1)[labels]


def _load(file: File, group: Any, name: str) -> Any:
    is_linked = type(group.get(name, getlink=True)).__name__ != "HardLink"
    if is_linked or group[name].is_virtual or group[name].external:
        raise InputError(f"{file} keeps its {name} in another file. {SAVE_AS_TABLE}")
    dataset = group[name]
    if dataset.dtype.hasobject and (dataset.dtype.metadata or {}).get("vlen") not in (str, bytes):
        raise InputError(f"{file} holds pickled objects, which nexica never loads. {SAVE_AS_TABLE}")
    _check_compression(file, dataset)
    check_unpacked_size(file, dataset.nbytes)
    require_memory(dataset.nbytes, str(file), "Split it into shorter files.")
    return dataset[()]


def _check_compression(file: File, dataset: Any) -> None:
    import h5py

    settings = dataset.id.get_create_plist()
    for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{file} is compressed with {_PLUGINS.get(code, f'HDF5 filter {code}')}, which "
                "h5py cannot unpack alone. Install hdf5plugin and import it before reading, or "
                'save the speeds again as Parquet, or with complib="zlib".'
            )


def _labels(values: Any) -> pd.Index:
    return pd.Index([decode(v) if isinstance(v, bytes) else v for v in values.tolist()])


def _index(file: File, group: Any) -> pd.Index:
    values, attributes = _load(file, group, "axis1"), group["axis1"].attrs
    kind = _text(attributes.get("kind", "datetime64"))
    if values.dtype.kind != "i" or not kind.startswith("datetime64"):
        return _labels(values)
    unit = re.search(r"\[(s|ms|us|ns)", kind)
    times = values.astype(np.int64).view(f"datetime64[{unit[1] if unit else _unit(values)}]")
    index = pd.DatetimeIndex(times)
    zone = _text(attributes.get("tz", "N."))
    if zone == "N.":  # a pickled None
        return index
    # The times are then in UTC. A zone that was pickled is left to the timezone option.
    is_name = re.fullmatch(r"[A-Za-z_]+(/[\w+-]+)+", zone)
    return index.tz_localize("UTC").tz_convert(zone if is_name else "UTC")


def _unit(values: Any) -> str:
    """Return the coarsest unit that puts the times before the year 2200."""
    largest = int(values.max(initial=0))
    sizes = {"s": 1, "ms": 10**3, "us": 10**6}
    return next((unit for unit, size in sizes.items() if largest < 7e9 * size), "ns")


def _text(attribute: object) -> str:
    return decode(attribute) if isinstance(attribute, bytes) else str(attribute)
