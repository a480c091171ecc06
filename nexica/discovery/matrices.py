"""Keep a large matrix in a zip file as blocks of rows, so that none of it is ever held twice."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from typing import IO, Any
from zipfile import BadZipFile, ZipFile, ZipInfo

import numpy as np
from numpy.typing import NDArray

from nexica._utils.cluster import ONE_THREAD, Workers
from nexica._utils.memory import require_memory
from nexica._utils.threads import split
from nexica._utils.types import Positions
from nexica.discovery.packing import pack_floats, unpack_floats
from nexica.errors import InputError
from nexica.traffic.series import Series, workers_for

_BLOCK_BYTES = 2**23


def create_member(archive: ZipFile, name: str, compression: int = 0) -> IO[bytes]:
    """Open a new member. It has no time stamp, so that equal results make equal files."""
    member = ZipInfo(name)
    member.external_attr = 0o644 << 16
    member.compress_type = compression
    return archive.open(member, "w", force_zip64=True)


def write_matrix(
    archive: ZipFile, name: str, matrix: NDArray[Any] | Series, workers: Workers = ONE_THREAD
) -> dict[str, Any]:
    """Write a matrix of floats, and return its entry for the manifest."""
    kind = (matrix.dtype if isinstance(matrix, np.ndarray) else np.dtype("f4")).newbyteorder("<")
    size = max(_BLOCK_BYTES // max(matrix.shape[1] * kind.itemsize, 1), 1)
    blocks = split(matrix.shape[0], size)
    members = [f"{name}/{rows.start}.zst" for rows in blocks]
    packed = workers_for(matrix, workers).stream(_pack_rows, matrix, blocks)
    for member_name, content in zip(members, packed, strict=True):
        with create_member(archive, member_name) as member:
            member.write(content)
    shape = list(matrix.shape)
    return {"shape": shape, "dtype": kind.str, "rows_per_member": size, "members": members}


def _pack_rows(matrix: NDArray[Any] | Series, rows: slice) -> bytes:
    block = matrix[rows]
    return pack_floats(np.ascontiguousarray(block, block.dtype.newbyteorder("<")))


def read_matrix(
    archive: ZipFile, entry: dict[str, Any], rows: Positions | None = None
) -> NDArray[Any]:
    """Return a matrix that `write_matrix` wrote, or some of its rows."""
    (n_rows, n_columns), size = entry["shape"], entry["rows_per_member"]
    kind = np.dtype(entry["dtype"])
    n_wanted = n_rows if rows is None else len(rows)
    n_bytes = n_wanted * n_columns * kind.itemsize
    require_memory(n_bytes, "The saved result", "Load it on a machine with more memory.")
    matrix = np.empty((n_wanted, n_columns), kind.newbyteorder("="))
    block_of, row_of = np.divmod(np.arange(n_rows) if rows is None else rows, size)
    for number in np.unique(block_of):
        name = entry["members"][number]
        checked = archive.read(name)  # only a whole read tests the CRC
        if name.endswith(".npy"):  # format version 1
            block = np.lib.format.read_array(BytesIO(checked), allow_pickle=False)
        else:
            n_in_block = min(size, n_rows - number * size)
            block = unpack_floats(checked, n_in_block * n_columns, kind).reshape(
                n_in_block, n_columns
            )
        wanted = block_of == number
        matrix[wanted] = block[row_of[wanted]]
    return matrix


@dataclass(frozen=True, eq=False)
class SavedRows:
    """Rows of a matrix that stay in their zip file until they are asked for."""

    path: Path
    entry: dict[str, Any]
    rows: Positions
    checksums: list[int]

    @classmethod
    def of(cls, path: Path, archive: ZipFile, entry: dict[str, Any]) -> "SavedRows":
        """Stand for the whole of a matrix in `archive`, which was opened from `path`."""
        return cls(path.resolve(), entry, np.arange(entry["shape"][0]), _checksums(archive, entry))

    def load(self, positions: Positions) -> NDArray[Any]:
        """Return some of the rows."""
        with self._reopen() as archive:
            return read_matrix(archive, self.entry, self.rows[positions])

    def select(self, positions: Positions) -> "SavedRows":
        """Stand for some of the rows."""
        return replace(self, rows=self.rows[positions])

    @contextmanager
    def _reopen(self) -> Iterator[ZipFile]:
        try:
            with ZipFile(self.path) as archive:
                if _checksums(archive, self.entry) != self.checksums:
                    raise BadZipFile
                yield archive
        except (BadZipFile, FileNotFoundError, KeyError) as error:
            raise InputError(
                f"{self.path} was moved, replaced or damaged after it was loaded, and a part that "
                "was left in it is needed now. Load it again."
            ) from error


def _checksums(archive: ZipFile, entry: dict[str, Any]) -> list[int]:
    return [archive.getinfo(name).CRC for name in entry["members"]]
