"""Save a result in a folder, and load it back. docs/storage.md describes the format."""

import json
import os
import zlib
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import BadZipFile, ZipFile

import numpy as np
import pandas as pd

from nexica._csv import write_csv
from nexica._staging import SteadyWriter, Writer, write_together
from nexica._version import __version__
from nexica.discovery.archive import pack, unpack, write_json
from nexica.discovery.matrices import SavedRows, read_matrix, write_matrix
from nexica.discovery.result import Discovery
from nexica.errors import InputError
from nexica.traffic.readings import Readings, as_table

FORMAT_VERSION = 1
LINKS_FILE, SOURCES_FILE, RESULT_FILE = "links.csv", "sources.csv", "result.nexica"

_FORMAT = "nexica-result"
_MANIFEST = "manifest.json"
_SIGNS_OF_DAMAGE = (
    BadZipFile,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    zlib.error,
)
_LARGE_FLOW_BYTES = 2**28


def save(found: Discovery, folder: str | os.PathLike[str]) -> None:
    """Write the files of a result in `folder`: all of them, or after a failure none."""
    write_together(Path(folder), writers(found))


def writers(found: Discovery, *, progress: bool = False) -> dict[str, Writer]:
    """Return how to write each file of a result, by its name, the largest last."""
    return {
        LINKS_FILE: partial(write_csv, found.links),
        SOURCES_FILE: partial(write_csv, found.sources),
        RESULT_FILE: partial(_write_result, found, progress=progress),
    }


def load(folder: str | os.PathLike[str]) -> Discovery:
    """Read back what `Discovery.save` or ``nexica discover`` wrote.

    Nothing in the file is ever run as code.

    Parameters
    ----------
    folder : path
        The folder that was saved to, or the ``result.nexica`` file in it.

    Returns
    -------
    Discovery
        Equal to the one that was saved, with its readings. A flow table of over 256 MiB stays in
        the file until it is first used.

    Raises
    ------
    InputError
        If there is no saved result, if it is damaged, or if a newer format is needed to read it.
    """
    path = Path(folder)
    if path.is_dir():
        path /= RESULT_FILE
    if not path.is_file():
        raise InputError(
            f"There is no saved result at {path}. Give a folder that `nexica discover` or "
            "`Discovery.save` wrote."
        )
    with path.open("rb") as file:
        try:
            return _read_result(file, path)
        except InputError:
            raise
        except _SIGNS_OF_DAMAGE as error:
            raise InputError(
                f"{path} is damaged, or is not a saved result ({error}). "
                "Copy it again, or run the analysis again."
            ) from error


def _read_result(file: BinaryIO, path: Path) -> Discovery:
    with ZipFile(file) as archive:
        manifest = json.loads(archive.read(_MANIFEST))
        _check_format(manifest, path)
        content = unpack(archive, manifest["content"])
        parts = content.pop("readings")
        flow = _read_flow(path, archive, manifest["flow"], parts["speeds"])
    return Discovery(**content, readings=Readings(**parts, flow=flow))


def _write_result(found: Discovery, path: Path, *, progress: bool) -> None:
    content = _fields_of(found) | {"readings": _fields_of(found.readings)}
    n_values = found.readings.speeds.size * (1 + found.readings.has_flow) + found.scores.size
    with (
        SteadyWriter(path, expected_bytes=4 * n_values, progress=progress) as file,
        ZipFile(file, "w") as archive,
    ):
        manifest = {
            "format": _FORMAT,
            "format_version": FORMAT_VERSION,
            "written_by": __version__,
            "content": pack(archive, content, "result"),
            "flow": _write_flow(archive, found.readings),
        }
        write_json(archive, _MANIFEST, manifest)


def _fields_of(record: Discovery | Readings) -> dict[str, Any]:
    """Return every field but the flow, which may be in a file and too large to load."""
    names = (field.name for field in fields(record))
    return {name: getattr(record, name) for name in names if name != "flow"}


def _write_flow(archive: ZipFile, readings: Readings) -> dict[str, Any] | None:
    if not readings.has_flow:
        return None
    return write_matrix(
        archive,
        "result/readings/flow",
        lambda stations: np.asarray(readings.flow_of(stations)).T,
        readings.speeds.shape[::-1],
        np.float32,
    )


def _read_flow(
    path: Path, archive: ZipFile, entry: dict[str, Any] | None, speeds: pd.DataFrame
) -> pd.DataFrame | SavedRows | None:
    if entry is None:
        return None
    if 4 * speeds.size > _LARGE_FLOW_BYTES:
        return SavedRows.of(path, archive, entry)
    return as_table(read_matrix(archive, entry), speeds.index, speeds.columns)


def _check_format(manifest: dict[str, Any], path: Path) -> None:
    if manifest["format"] != _FORMAT:
        raise ValueError(f"its format is {manifest['format']!r}")
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} is in format version {manifest['format_version']}, and nexica {__version__} "
            f"reads up to version {FORMAT_VERSION}. Upgrade nexica to open it."
        )
