"""Write the files of a result. docs/storage.md describes the format."""

import math
import os
from dataclasses import fields
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd

from nexica._utils.cluster import Workers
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
from nexica.traffic.readings import Readings, series_of
from nexica.traffic.series import StoredSeries

FORMAT, FORMAT_VERSION = "nexica-result", 2
MANIFEST = "manifest.json"


def save(found: Findings, folder: str | os.PathLike[str]) -> None:
    """Write the files of a result in `folder`: all of them, or after a failure none."""
    workers = Workers.resolve()
    write_together(Path(folder), writers(found, workers), workers.n_threads)


def writers(found: Findings, workers: Workers, *, progress: bool = False) -> dict[str, Writer]:
    """Return how to write each file of a result, by its name, the largest last."""
    return {
        PRIORITIES_FILE: partial(write_csv, found.priorities),
        QUEUES_FILE: partial(write_csv, found.queues),
        LINKS_FILE: partial(write_csv, found.links),
        SOURCES_FILE: partial(write_csv, found.sources),
        RESULT_FILE: partial(_write_result, found, workers, progress=progress),
    }


def _write_result(found: Findings, workers: Workers, path: Path, *, progress: bool) -> None:
    # The readings are taken as they are held, since what is in a file may be too large to load.
    held = vars(found.readings)
    readings = {field.name: held.get(field.name, field.default) for field in fields(Readings)}
    flow, shape = readings.pop("flow"), series_of(found.readings).shape
    content = {field.name: getattr(found, field.name) for field in fields(found)}
    n_values = math.prod(shape) * (1 + found.readings.has_flow) + found.scores.size
    # A packed value takes about a byte.
    with (
        SteadyWriter(path, expected_bytes=n_values, progress=progress) as file,
        ZipFile(file, "w") as archive,
    ):
        manifest = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "written_by": __version__,
            "content": pack(archive, content | {"readings": readings}, "result", workers),
            "flow": None,
        }
        if flow is not None:
            is_loaded = isinstance(flow, pd.DataFrame)
            rows = flow.to_numpy(np.float32).T if is_loaded else StoredSeries(flow, shape)
            manifest["flow"] = write_matrix(archive, "result/readings/flow", rows, workers)
        write_json(archive, MANIFEST, manifest)
