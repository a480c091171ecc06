"""NumPy's .npy and .npz: (time, station) or (time, station, channel), with no labels or times."""

import zipfile
from collections.abc import Hashable
from typing import IO, Any

import numpy as np
import pandas as pd

from nexica.errors import InputError
from nexica.io.files.streams import File, damaged
from nexica.io.formats.columnar import FrameTable
from nexica.io.formats.table import Table
from nexica.io.options import Options
from nexica.traffic.gridding.chunk_set import MAX_SPEED
from nexica.traffic.gridding.foreign import check_orientation
from nexica.traffic.quality import QualityLog, some_of

MAGIC = b"\x93NUMPY"

_SLOWEST_FREE_FLOW = 20
_N_SAMPLED_TIMES = 2000


def load_array(file: File, content: IO[bytes], n_bytes: int) -> Any:
    """Return the array in `n_bytes` of .npy, once its header is known to be true and harmless."""
    try:
        is_first_version = np.lib.format.read_magic(content) == (1, 0)
        if is_first_version:
            shape, _, dtype = np.lib.format.read_array_header_1_0(content)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(content)
        if dtype.hasobject:
            raise InputError(
                f"{file} holds pickled objects, which nexica never loads. Save an array of numbers."
            )
        if np.prod(shape, dtype=float) * dtype.itemsize > n_bytes - content.tell():
            raise EOFError(f"its header promises the shape {shape}")
        content.seek(0)
        return np.lib.format.read_array(content, allow_pickle=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # NumPy parses the header as Python, and passes on any failure
        raise damaged(file, error) from None


def load_from_archive(file: File, archive: zipfile.ZipFile, options: Options) -> Any:
    """Return the speeds of an .npz: the array that is named, or the only one that could be."""
    members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
    wanted = options.columns.get("speed")
    usual = [key for key in members if key.lower() in ("speed", "speeds")]
    keys = [str(wanted)] if wanted is not None else usual or list(members)
    arrays = []
    for member in filter(None, map(members.get, keys)):
        with archive.open(member) as content:
            arrays.append(load_array(file, content, member.file_size))
    arrays = [array for array in arrays if array.ndim > 1] or arrays
    if len(arrays) != 1:
        raise InputError(
            f"{file} holds the arrays {some_of(members, 8)}. Name that of the speeds with "
            'columns={"speed": NAME} (--column speed=NAME).'
        )
    return arrays[0]


def array_table(file: File, array: Any, options: Options, log: QualityLog) -> Table:
    """Give an array the times of the options, and number its stations from 0."""
    if array.ndim not in (2, 3) or array.dtype.kind not in "iuf" or not array.size:
        raise InputError(
            f"{file} holds {array.dtype} in the shape {array.shape}. It needs numbers in the shape "
            "(time, station) or (time, station, channel)."
        )
    if options.start is None or options.step is None:
        raise InputError(
            f"{file} has no timestamps. Give the time of its first row and the step, such as "
            'start="2018-01-01" and step="5min" (--start, --step).'
        )
    if array.ndim == 3:
        array = array[:, :, _speed_channel(file, array, options.channel, log)]
    check_orientation(str(file), array)
    return timed_table(str(file), file.name.stem, array, options)


def timed_table(
    name: str, stem: str, array: Any, options: Options, labels: list[Hashable] | None = None
) -> Table:
    """Return (n_times, n_stations) numbers as a table, at the times that the options give."""
    assert options.start is not None
    index = pd.date_range(options.start, periods=len(array), freq=options.step, unit="us")
    native = array.astype(array.dtype.newbyteorder("="), copy=False)
    table = FrameTable(name, stem, pd.DataFrame(native, index, labels, copy=False))
    table.is_array = True
    return table


def _speed_channel(file: File, array: Any, chosen: int | None, log: QualityLog) -> int:
    n_channels = array.shape[2]
    if chosen is not None and chosen >= n_channels:
        raise InputError(f"{file} has channels 0 to {n_channels - 1}, so no channel {chosen}.")
    if chosen is not None or n_channels == 1:
        return chosen or 0
    sample = np.nan_to_num(array[:: len(array) // _N_SAMPLED_TIMES | 1].astype(np.float64))
    middle, high = np.percentile(sample.reshape(-1, n_channels), [50, 99], axis=0)
    # Traffic runs near its top speed most of the time, while flow swings with the hour.
    is_speed = (middle > _SLOWEST_FREE_FLOW) & (middle > 0.6 * high) & (high <= MAX_SPEED)
    medians = f"the channels' medians are {some_of((f'{value:.3g}' for value in middle), 8)}"
    if is_speed.sum() != 1:
        raise InputError(
            f"{file} has {n_channels} channels, and it is not clear which holds speeds: {medians}. "
            "Choose one with channel= (--channel), counted from 0."
        )
    channel = int(is_speed.argmax())
    log.add("note", f"channel {channel} is taken for the speeds", 1, "files", detail=medians)
    return channel
