"""Keeps chunks until the table is put together: the first in memory, the rest in a scratch file.

Which stations are complete is known only when the last file is read, and until then every
station's readings must be kept. On disk, they add nothing to the peak of memory.
"""

import sys
import tempfile
import threading
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pandas as pd

from nexica._utils.types import Floats, Positions
from nexica.traffic.gridding.chunks import Chunk, Layer

BYTES_IN_MEMORY = 2**27

# Reading this much that is not wanted costs less than another call.
_BYTES_WORTH_A_SEEK = 2**15


class ChunkStore:
    """Takes chunks from any thread. They can be read until it is closed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._scratch: IO[bytes] | None = None
        self._n_bytes_held = self._n_bytes_stored = 0

    def close(self) -> None:
        """Delete the scratch file."""
        if self._scratch is not None:
            self._scratch.close()

    def keep(self, chunk: Chunk) -> Chunk:
        """Return the same chunk, perhaps with its layers on disk."""
        # Every day's file names the same stations.
        labels = pd.Index([sys.intern(label) for label in chunk.labels.tolist()], dtype=object)
        layers = {name: self._keep(layer) for name, layer in chunk.layers.items()}
        return replace(chunk, labels=labels, layers=layers)

    def read_into(self, out: Floats, offset: int) -> None:
        """Fill an array from the scratch file."""
        assert self._scratch is not None
        with self._lock:
            self._scratch.seek(offset)
            self._scratch.readinto(out)  # type: ignore[attr-defined]

    def _keep(self, layer: Layer) -> Layer:
        if not isinstance(layer, np.ndarray):
            return layer
        with self._lock:
            if self._n_bytes_held + layer.nbytes <= BYTES_IN_MEMORY:
                self._n_bytes_held += layer.nbytes
                return layer
            self._n_bytes_held = BYTES_IN_MEMORY
            offset = self._n_bytes_stored
            try:
                self._scratch = self._scratch or tempfile.TemporaryFile(prefix="nexica-")  # noqa: SIM115
                self._scratch.seek(offset)
                self._scratch.write(np.ascontiguousarray(layer).data)
                self._scratch.flush()
            except OSError as error:
                raise ScratchError(
                    f"The scratch file in {tempfile.gettempdir()} cannot be written "
                    f"({error.strerror}). Set TMPDIR to a folder with more room."
                ) from None
            self._n_bytes_stored += layer.nbytes
        return _StoredLayer(self, offset, *layer.shape)


class ScratchError(OSError):
    """The scratch file failed, which is no fault of the file that was being read."""


@dataclass(frozen=True)
class _StoredLayer:
    store: ChunkStore
    offset: int
    n_stations: int
    n_times: int

    def __len__(self) -> int:
        return self.n_stations

    def __getitem__(self, rows: Positions, /) -> Floats:
        row_bytes = 4 * self.n_times
        out = np.empty((rows.size, self.n_times), np.float32)
        order = np.argsort(rows)
        breaks = np.flatnonzero((np.diff(rows[order]) - 1) * row_bytes > _BYTES_WORTH_A_SEEK)
        for run in np.split(order, breaks + 1):
            first, last = int(rows[run[0]]), int(rows[run[-1]])
            stretch = np.empty((last - first + 1, self.n_times), np.float32)
            self.store.read_into(stretch, self.offset + first * row_bytes)
            out[run] = stretch[rows[run] - first]
        return out
