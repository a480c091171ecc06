"""Load a saved result. docs/storage.md describes the format."""

import json
import os
import zlib
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import BadZipFile, ZipFile

import pandas as pd

from nexica._utils.file_names import RESULT_FILE
from nexica._version import __version__
from nexica.discovery.archive import unpack
from nexica.discovery.matrices import SavedRows, read_matrix
from nexica.discovery.result import Discovery
from nexica.discovery.saving import FORMAT, FORMAT_VERSION, MANIFEST
from nexica.errors import InputError
from nexica.traffic.readings import Readings, as_table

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
        manifest = json.loads(archive.read(MANIFEST))
        _check_format(manifest, path)
        content = unpack(archive, manifest["content"])
        parts = content.pop("readings")
        speeds = parts["speeds"]
        parts["speeds"] = as_table(speeds.to_numpy().T, speeds.index, speeds.columns)
        flow = _read_flow(path, archive, manifest["flow"], parts["speeds"])
    return Discovery(**content, readings=Readings(**parts, flow=flow))


def _read_flow(
    path: Path, archive: ZipFile, entry: dict[str, Any] | None, speeds: pd.DataFrame
) -> pd.DataFrame | SavedRows | None:
    if entry is None:
        return None
    if 4 * speeds.size > _LARGE_FLOW_BYTES:
        return SavedRows.of(path, archive, entry)
    return as_table(read_matrix(archive, entry), speeds.index, speeds.columns)


def _check_format(manifest: dict[str, Any], path: Path) -> None:
    if manifest["format"] != FORMAT:
        raise ValueError(f"its format is {manifest['format']!r}")
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} is in format version {manifest['format_version']}, and nexica {__version__} "
            f"reads up to version {FORMAT_VERSION}. Upgrade nexica to open it."
        )
