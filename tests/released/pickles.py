"""Pickles in which only nexica's own classes are pickled.

pandas and NumPy do not promise to read the pickles of their other versions, so tables and arrays
are stored as Parquet and .npy. The class paths and the state are those of an ordinary pickle.
"""

import gzip
import pickle
from io import BytesIO

import numpy as np
import pandas as pd


class _Pickler(pickle.Pickler):
    def persistent_id(self, value):
        if isinstance(value, pd.DataFrame):
            return "table", value.to_parquet()
        if isinstance(value, pd.Series):
            return "series", value.to_frame("values").to_parquet()
        if isinstance(value, np.ndarray | np.generic):
            np.save(stream := BytesIO(), value, allow_pickle=False)
            return "array", stream.getvalue()
        return None


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, stored):
        kind, data = stored
        if kind == "array":
            return np.load(BytesIO(data))[()]
        table = pd.read_parquet(BytesIO(data))
        return table if kind == "table" else table["values"].rename(None)


def dump(value, path):
    _Pickler(stream := BytesIO(), protocol=5).dump(value)
    path.write_bytes(gzip.compress(stream.getvalue(), mtime=0))


def load(path):
    return _Unpickler(BytesIO(gzip.decompress(path.read_bytes()))).load()
