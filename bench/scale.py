"""Time and peak memory of the whole command, from a corridor to a state."""

import dataclasses
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from bench import page
from nexica.io.converted import write_converted
from nexica.traffic.readings import as_readings
from scenarios.workload import as_table, share_of_chain_found, stations_of, workload

FILES = Path(__file__).parents[1] / "build" / "scale"
SIZES = ((860, 5), (860, 52), (8600, 52))  # stations, weeks
MAX_KM = 25


def main():
    page.write_part("scale", measure_growth())


def measure_growth():
    rows = []
    for n_stations, n_weeks in SIZES:
        file = converted_file(n_stations, n_weeks)
        for limit in (None, MAX_KM):
            seconds, *sizes = run_command(file, n_stations, limit)
            size = [f"{n_stations:,}", str(n_weeks), f"{limit or 'none'}"]
            rows.append([*size, page.duration(seconds), *(f"{n / 1e9:.2f} GB" for n in sizes)])
            print(*rows[-1], sep="\t", flush=True)
    header = [
        "Stations",
        "Weeks",
        "`max_km`",
        "Time",
        "Peak memory",
        "`result.nexica`",
        "All files",
    ]
    return page.table(header, rows, n_words=0)


def converted_file(n_stations, n_weeks, *, is_bare=False):
    """Return a file with flow and stations, unless it is bare. It is kept for the next run."""
    file = FILES / f"{n_stations}x{n_weeks}{'-bare' * is_bare}.parquet"
    if not file.exists():
        FILES.mkdir(parents=True, exist_ok=True)
        # A child starts with its parent's peak memory, so the parent never holds the speeds.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(_write_workload, file, n_stations, n_weeks, is_bare).result()
    return file


def _write_workload(file, n_stations, n_weeks, is_bare):
    table = as_table(workload(n_stations, n_weeks))
    readings = as_readings(
        table, stations=None if is_bare else stations_of(table), min_completeness=0
    )
    if not is_bare:
        readings = dataclasses.replace(readings, flow=as_table(np.rint(table.to_numpy())))
    write_converted(readings, file)


def run_command(file, n_stations, max_km):
    """Return the seconds of ``nexica discover``, and the bytes of its memory, result and folder."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "nexica", "discover", file, "--out", out, "--quiet"]
        start = time.perf_counter()
        child = subprocess.Popen(command + ([] if max_km is None else ["--max-km", str(max_km)]))
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        assert child.returncode == 0
        assert share_of_chain_found(pd.read_csv(Path(out) / "links.csv"), n_stations) > 0.9
        sizes = {path.name: path.stat().st_size for path in Path(out).iterdir()}
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, peak, sizes["result.nexica"], sum(sizes.values())
