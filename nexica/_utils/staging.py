"""Replace several files in a folder together: all of them, or none."""

import io
import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from nexica._utils.progress import track
from nexica._utils.threads import run_both

Writer = Callable[[Path], object]

_SYNC_BYTES = 2**26
_LOCK_SECONDS = 60


class SteadyWriter(io.BufferedWriter):
    """A new file that goes to the disk as it grows: Ctrl-C cannot stop one long final sync.

    With `progress`, it shows how much of `expected_bytes` has been written.
    """

    def __init__(self, path: Path, *, expected_bytes: int = 0, progress: bool = False) -> None:
        super().__init__(io.FileIO(path, "w"))
        self._n_unsynced = 0
        n_syncs = expected_bytes // _SYNC_BYTES
        self._syncs = track(range(n_syncs), "Saving", total=n_syncs, show=progress and n_syncs > 1)

    def write(self, data: Any, /) -> int:
        """Write `data`, and wait for the disk if much has been written since the last wait."""
        n_bytes = super().write(data)
        self._n_unsynced += n_bytes
        if self._n_unsynced >= _SYNC_BYTES:
            os.fsync(self.fileno())
            self._n_unsynced = 0
            next(self._syncs, None)
        return n_bytes

    def close(self) -> None:
        """Close the file and clear the progress bar."""
        self._syncs = iter(())
        super().close()


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Raise an OSError now if these files could not be written in `folder` later."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise NotADirectoryError(f"{nearest} is not a folder. Give a folder to write in.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise PermissionError(f"{nearest} cannot be written to. Give another folder.")
    for name in names:
        if (folder / name).is_dir():
            raise IsADirectoryError(
                f"{folder / name} is a folder, where a file must go. Move it, or write elsewhere."
            )


def write_together(folder: Path, writers: Mapping[str, Writer], n_threads: int = 1) -> None:
    """Call each writer with a scratch path, then move every file to its name in `folder`.

    After an error or Ctrl-C the folder is as it was. To make that so, each file about to be
    replaced is first copied, except the last: put the large one there. With threads it is written
    beside the others. Of two runs that write at once, the later one's files win whole.
    """
    check_writable(folder, writers)
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    staging = folder / f".nexica-{secrets.token_hex(4)}.partial"
    names = list(writers)

    def write(some: list[str]) -> None:
        for name in some:
            _write(writers[name], staging / name, folder / name)

    try:
        staging.mkdir(parents=True)
        run_both(partial(write, names[:-1]), partial(write, names[-1:]), n_threads)
        with _alone_in(folder):
            _move_in(staging, folder, names)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        for path in created:
            with suppress(OSError):
                path.rmdir()  # succeeds only if nothing was moved in


def _write(write: Writer, scratch: Path, target: Path) -> None:
    try:
        write(scratch)
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
    except OSError as error:
        if error.errno and error.filename is None:  # a full disk does not say where
            error.filename = str(target)
        raise


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Wait for the folder's lock and hold it. The system frees it if the process is killed."""
    deadline = time.monotonic() + _LOCK_SECONDS
    with ExitStack() as stack:
        while not _try_lock(folder, stack):
            if time.monotonic() > deadline:
                raise TimeoutError(f"Another run is saving in {folder}. Give another folder.")
            time.sleep(0.02)
        yield


def _try_lock(folder: Path, stack: ExitStack) -> bool:
    if sys.platform == "win32":
        try:
            flags = os.O_CREAT | os.O_EXCL | os.O_TEMPORARY
            stack.callback(os.close, os.open(folder / ".nexica.lock", flags))
        except (FileExistsError, PermissionError):  # the latter while it is being deleted
            return False
    else:
        import fcntl

        with ExitStack() as attempt, suppress(OSError):  # some network drives have no locks
            descriptor = os.open(folder, os.O_RDONLY)
            attempt.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
            stack.push(attempt.pop_all())
    return True


def _move_in(staging: Path, folder: Path, names: list[str]) -> None:
    # A rename can fail: on Windows, whenever a spreadsheet has the old file open.
    earlier = {name: staging / f"{name}.earlier" for name in names[:-1] if (folder / name).exists()}
    for name, copy in earlier.items():
        shutil.copy2(folder / name, copy, follow_symlinks=False)
    try:
        for name in names:
            (staging / name).replace(folder / name)
    except BaseException:
        moved = [name for name in names if not (staging / name).exists()]
        if moved != names:
            for name in moved:
                if name in earlier:
                    earlier[name].replace(folder / name)
                else:
                    (folder / name).unlink()
        raise
