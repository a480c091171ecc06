"""Time and peak memory of the whole command, from a corridor to a state, and a cluster's costs."""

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

import nexica
from bench import page
from nexica.io.converted import write_converted
from nexica.traffic.readings import as_readings
from scenarios.workload import WEEK, as_table, share_of_chain_found, stations_of, workload

FILES = Path(__file__).parents[1] / "build" / "scale"
SIZES = ((860, 5), (860, 52), (8600, 52))  # stations, weeks
MAX_KM = 25
CLUSTER_SIZES = (500, 1000, 2000)
LOCAL_CORES, CLUSTER_CORES = 8, 64


def main():
    page.write_part("scale", measure_growth())
    page.write_part("cluster", measure_cluster())


def measure_growth():
    rows = []
    for n_stations, n_weeks in SIZES:
        file = converted_file(n_stations, n_weeks)
        for limit in (None, MAX_KM):
            seconds, peak = run_command(file, n_stations, limit)
            size = [f"{n_stations:,}", str(n_weeks), f"{limit or 'none'}"]
            memory = [f"{n / 1e9:.2f} GB" for n in (peak, 4 * n_stations * n_weeks * WEEK)]
            rows.append([*size, page.duration(seconds), *memory])
            print(*rows[-1], sep="\t", flush=True)
    header = ["Stations", "Weeks", "`max_km`", "Time", "Peak memory", "Of which speeds"]
    return page.table(header, rows, n_words=0)


def converted_file(n_stations, n_weeks):
    """Return a file with flow and stations. It is kept, as the largest takes minutes to write."""
    file = FILES / f"{n_stations}x{n_weeks}.parquet"
    if not file.exists():
        FILES.mkdir(parents=True, exist_ok=True)
        # A child starts with its parent's peak memory, so the parent never holds the speeds.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(_write_workload, file, n_stations, n_weeks).result()
    return file


def _write_workload(file, n_stations, n_weeks):
    table = as_table(workload(n_stations, n_weeks))
    readings = as_readings(table, stations=stations_of(table), min_completeness=0)
    write_converted(dataclasses.replace(readings, flow=as_table(np.rint(table.to_numpy()))), file)


def run_command(file, n_stations, max_km):
    """Return the seconds and the peak bytes of ``nexica discover``, once its links are checked."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "nexica", "discover", file, "--out", out, "--quiet"]
        start = time.perf_counter()
        child = subprocess.Popen(command + ([] if max_km is None else ["--max-km", str(max_km)]))
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        assert child.returncode == 0
        assert share_of_chain_found(pd.read_csv(Path(out) / "links.csv"), n_stations) > 0.9
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure_cluster():
    """Split `discover` into the work that a cluster takes over, and the price of sending it."""
    from distributed import Client, get_task_stream

    rows, spread, price = [], [], []
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with Client(host="127.0.0.1", **options) as client:
        nexica.discover(as_table(workload(50)), client=client)  # so that imports are not timed
        for n_stations in CLUSTER_SIZES:
            table = as_table(workload(n_stations))
            local, start = _discover(table)
            with get_task_stream(client) as stream:
                remote, seconds = _discover(table, client)
            pd.testing.assert_frame_equal(local.links, remote.links)
            steps = [step for task in stream.data for step in task["startstops"]]
            spread.append(sum(s["stop"] - s["start"] for s in steps if s["action"] == "compute"))
            price.append(max(seconds - start, 0))
            times = start - spread[-1], spread[-1], price[-1]
            saved = spread[-1] * (1 / LOCAL_CORES - 1 / CLUSTER_CORES) - price[-1]
            rows.append([f"{n_stations:,}", *(f"{time:.1f} s" for time in (*times, saved))])
            print(*rows[-1], sep="\t", flush=True)
    header = ["Stations", "Stays local", "Spreads", "Hand-over", "Saved"]
    return page.table(header, rows, n_words=0)


def _discover(table, client=None):
    start = time.perf_counter()
    found = nexica.discover(table, n_threads=1, client=client)
    return found, time.perf_counter() - start
