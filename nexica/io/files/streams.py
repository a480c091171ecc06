"""One input file, on disk or in an archive, as a stream of unpacked bytes."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from io import BytesIO
from pathlib import Path, PurePath
from typing import IO, Any

from nexica.errors import InputError
from nexica.io import limits

# ISA-L inflates three times as fast as zlib, but has no wheel for every platform.
try:
    from isal.igzip import open as open_gzip
    from isal.isal_zlib import error as gzip_error
except ImportError:  # pragma: no cover
    open_gzip, gzip_error = gzip.open, zlib.error  # type: ignore[assignment]

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")

BLOCK_BYTES = 2**20

SAVE_AS_TABLE = "Save the table as CSV or Parquet."

_UNPACKERS = {b"\x1f\x8b": open_gzip, b"BZh91AY": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_UNPACKERS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 9)}
_DAMAGE: tuple[Any, ...] = (
    EOFError,
    gzip_error,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    OSError,
)


class UnknownLayout(InputError):
    """A file holds nothing that a reader knows. Among other files, it may be no data at all."""


class NotSpeeds(UnknownLayout):
    """A file plainly holds something else, so that among other files it is no cause for doubt."""


@dataclass(frozen=True)
class File:
    """A file at `path`, or in the archives there by way of `members`.

    `size` is in bytes as stored. `is_named` says that the user gave it, not its folder.
    """

    path: Path
    size: int
    members: tuple[str, ...] = ()
    is_named: bool = True
    # A cluster's workers have a working folder of their own.
    working_folder: Path = field(default_factory=Path.cwd, compare=False)

    def __str__(self) -> str:
        return "/".join([str(self.path), *self.members])

    @cached_property
    def name(self) -> PurePath:
        """The last part of the path, less a suffix such as ".gz"."""
        name = PurePath(self.members[-1].rpartition("/")[2] if self.members else self.path.name)
        return name.with_suffix("") if name.suffix.lower() in PACKED_SUFFIXES else name

    @cached_property
    def _location(self) -> Path:
        return self.path if self.path.is_absolute() else self.working_folder / self.path

    @cached_property
    def folders(self) -> tuple[str, ...]:
        """The names of the folders and archives that the file lies in, the outermost first."""
        inside = (name for member in self.members for name in member.split("/"))
        return (*self._location.parts, *inside)[:-1]

    def read_bytes(self, n_bytes: int = -1) -> bytes:
        """Return the bytes at `path` as they are stored: all, or the first `n_bytes`."""
        with self._location.open("rb", buffering=0) as stored:
            return stored.read(n_bytes)

    @contextmanager
    def open(self) -> Iterator["Stream"]:
        """Yield the content, unpacked whatever the name says."""
        with ExitStack() as stack:
            stored: IO[bytes] = stack.enter_context(self._location.open("rb"))
            content = stored
            try:
                for member in self.members:
                    content = stack.enter_context(zipfile.ZipFile(content).open(member))
                for _ in range(limits.MAX_ARCHIVE_DEPTH):  # browsers may gzip a download again
                    magic = content.read(8)
                    content.seek(0)
                    found = [unpack for key, unpack in _UNPACKERS.items() if magic.startswith(key)]
                    if not found:
                        break
                    content = stack.enter_context(found[0](content))
            except _DAMAGE as error:
                raise damaged(self, error) from None
            except RuntimeError as error:
                raise InputError(
                    f"{self} cannot be unpacked here ({error}). Unpack it yourself first."
                ) from None
            yield Stream(self, content, stored)


class Stream:
    """Unpacked bytes, held to the limits. A damaged archive raises an InputError."""

    def __init__(self, file: File, content: IO[bytes], stored: IO[bytes]) -> None:
        self.file, self._content, self._stored = file, content, stored
        self._start = stored.tell() if file.members else 0
        self._n_bytes = 0

    @property
    def is_on_disk(self) -> bool:
        """Whether the content is the file at `file.path`, as it stands."""
        return self._content is self._stored

    @property
    def n_stored_bytes(self) -> int:
        """About how many of the file's stored bytes have been read."""
        return min(self._stored.tell() - self._start, self.file.size)

    def read(self, n_bytes: int = BLOCK_BYTES) -> bytes:
        """Return the next bytes, or none at the end."""
        try:
            block = self._content.read(n_bytes)
        except _DAMAGE as error:
            raise damaged(self.file, error) from None
        self._n_bytes += len(block)
        check_unpacked_size(self.file, self._n_bytes)
        return block

    def seekable(self) -> IO[bytes]:
        """Return the whole content for random access, in memory if it was packed."""
        if self.is_on_disk:
            self._stored.seek(0)
            return self._stored
        self._content.seek(0)
        self._n_bytes = 0
        whole = BytesIO()
        while block := self.read():
            whole.write(block)
            check_size_in_memory(self.file, whole.tell())
        whole.seek(0)
        return whole


def check_unpacked_size(file: File, n_bytes: int) -> None:
    """Refuse a file that unpacks to far more than any real data does."""
    limit = max(limits.FREE_UNPACKED_BYTES, limits.MAX_PACKING_RATIO * file.size)
    if n_bytes > limit:
        raise InputError(
            f"{file} unpacks from {file.size:,} bytes to more than its limit of {limit:,}. "
            "Traffic data does not pack so well. If the file is sound, unpack it yourself."
        )


def check_size_in_memory(file: File, n_bytes: int) -> None:
    """Refuse a file that is too large to unpack into memory."""
    if n_bytes > limits.MAX_BYTES_IN_MEMORY:
        raise InputError(
            f"{file} unpacks to more than the limit of {limits.MAX_BYTES_IN_MEMORY:,} bytes. "
            "Unpack it yourself, or save it as CSV or Parquet."
        )


def damaged(file: object, error: BaseException) -> InputError:
    """Return the error for a file that its format's library cannot read."""
    cause = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
    fault = "truncated" if isinstance(error, EOFError) else "damaged or truncated"
    return InputError(f"{file} is {fault} ({cause}). Download or save it again.")
