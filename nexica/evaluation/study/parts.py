"""Finished pieces of work, kept so that an interrupted study goes on where it stopped.

A part is named by a hash of all that went into it, so a change of data or settings can never
bring back a stale result, and equal work in two tables is done once.
"""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from nexica._utils.atomic import atomic_path
from nexica.errors import InputError

Arrays = dict[str, NDArray[Any]]

# Raise it when a stored computation would now give another answer.
FORMAT_VERSION = 1


class Parts:
    """A store of named arrays: in `folder`, or only in memory without one."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._in_memory: dict[str, Arrays] = {}
        stored = [] if folder is None else folder.glob("v*-*.npz")
        marks = {path.name[1:].partition("-")[0] for path in stored}
        newest = max((int(mark) for mark in marks if mark.isdecimal()), default=0)
        if newest > FORMAT_VERSION:
            raise InputError(
                f"{folder} holds parts of format {newest}, and this nexica reads up to "
                f"{FORMAT_VERSION}. Upgrade nexica, or write to another folder."
            )

    def get(self, inputs: Sequence[object], compute: Callable[[], Arrays]) -> Arrays:
        """Return what `compute` gives, which must depend on `inputs` alone."""
        name = _digest(inputs)
        if self._folder is None:
            if name not in self._in_memory:
                self._in_memory[name] = compute()
            return self._in_memory[name]
        path = self._folder / f"v{FORMAT_VERSION}-{name}.npz"
        arrays = _read(path)
        if arrays is None:
            arrays = compute()
            stored: dict[str, Any] = arrays
            with atomic_path(path) as scratch:
                np.savez(scratch, **stored)
        return arrays


def _digest(inputs: Sequence[object]) -> str:
    digest = hashlib.blake2b(digest_size=16)
    for item in inputs:
        if isinstance(item, np.ndarray):
            digest.update(f"{item.dtype.str}{item.shape}".encode())
            digest.update(item.tobytes(order="F"))
        else:
            digest.update(f"{item!r};".encode())
    return digest.hexdigest()


def _read(path: Path) -> Arrays | None:
    """Return a part, or None if it is absent or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return dict(stored)
    except (FileNotFoundError, BadZipFile, EOFError, ValueError):
        return None
