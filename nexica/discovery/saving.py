"""Write the files of a result. docs/storage.md describes the format."""

import os
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from nexica._utils.csv_writer import write_csv
from nexica._utils.file_names import (
    LINKS_FILE,
    PRIORITIES_FILE,
    QUEUES_FILE,
    RESULT_FILE,
    SOURCES_FILE,
)
from nexica._utils.staging import SteadyWriter, Writer, write_together
from nexica._version import __version__
from nexica.discovery.archive import pack, write_json
from nexica.discovery.findings import Findings
from nexica.discovery.matrices import write_matrix
from nexica.traffic.readings import Readings

FORMAT, FORMAT_VERSION = "nexica-result", 2
MANIFEST = "manifest.json"


def save(found: Findings, folder: str | os.PathLike[str]) -> None:
    """Write the files of a result in `folder`: all of them, or after a failure none."""
    write_together(Path(folder), writers(found))


def writers(found: Findings, *, progress: bool = False) -> dict[str, Writer]:
    """Return how to write each file of a result, by its name, the largest last."""
    return {
        PRIORITIES_FILE: partial(write_csv, found.priorities),
        QUEUES_FILE: partial(write_csv, found.queues),
        LINKS_FILE: partial(write_csv, found.links),
        SOURCES_FILE: partial(write_csv, found.sources),
        RESULT_FILE: partial(_write_result, found, progress=progress),
    }


def _write_result(found: Findings, path: Path, *, progress: bool) -> None:
    content = _fields_of(found) | {"readings": _fields_of(found.readings)}
    n_values = found.readings.speeds.size * (1 + found.readings.has_flow) + found.scores.size
    # A packed value takes about a byte.
    with (
        SteadyWriter(path, expected_bytes=n_values, progress=progress) as file,
        ZipFile(file, "w") as archive,
    ):
        manifest = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "written_by": __version__,
            "content": pack(archive, content, "result"),
            "flow": _write_flow(archive, found.readings),
        }
        write_json(archive, MANIFEST, manifest)


def _fields_of(record: Findings | Readings) -> dict[str, Any]:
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
