"""The headline figures: each of nexica's main jobs beside its strongest rival.

Every route runs in a new process of its own. In a shared one, a rival's large arrays teach the
allocator to keep freed memory, which spares nexica many page faults.
The routes take turns, so that a change in the machine's speed falls on all of them.
Jobs on one thread are timed in CPU time, which other work on the machine disturbs least.
"""

import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path

import numpy as np
from isal import igzip
from numpy.testing import assert_allclose

import nexica
from bench import page, rivals
from bench.clearinghouse import simulate_day, write_days
from bench.test_path import path
from bench.test_read import with_nexica, with_polars_and_numpy
from scenarios.workload import as_table, share_of_chain_found, stations_of, workload

ROUNDS = {195: 9, 1950: 3}  # by the number of stations
N_DAYS, READING_ROUNDS = 4, 3
HEADER = ["Job", "Strongest rival", "Rival's time", "nexica's time", "Speed-up"]


def main():
    load = os.getloadavg()[0]
    with tempfile.TemporaryDirectory() as name:
        rows = [row for size in ROUNDS for row in measure_analysis(Path(name), size)]
        rows.append(measure_reading(Path(name)))
    table = page.table(HEADER, rows, n_words=2)
    print(*table, sep="\n")
    machine = f"{page.describe_machine()} The load average before the run was {load:.1f}."
    page.write_part("headline", [*table, "", machine])


def measure_analysis(folder, n_stations):
    np.save(file := folder / f"{n_stations}.npy", workload(n_stations))
    routes = [
        partial(_estimate, rivals.path_by_numpy_and_scipy, file),
        partial(_estimate, path, file),
        partial(_discover, file, with_stations=False),
        partial(_discover, file, with_stations=True),
    ]
    (theirs, *ours), (expected, estimates, *shares) = take_turns(routes, ROUNDS[n_stations])
    assert_allclose(estimates, expected, rtol=1e-9, atol=1e-12)
    assert min(shares) > 0.95
    jobs = {
        "Speeds to `p_c`": "NumPy and SciPy",
        "Default `discover`": "the same, for `p_c` alone",
        "With a stations table": "the same, for `p_c` alone",
    }
    return [
        _row(f"{job}, {n_stations:,} stations", rival, theirs, seconds)
        for (job, rival), seconds in zip(jobs.items(), ours, strict=True)
    ]


def measure_reading(folder):
    text, _, speeds = simulate_day()
    paths = write_days(folder, text, N_DAYS, compress=igzip.compress)
    routes = [partial(_read, route, paths) for route in (with_polars_and_numpy, with_nexica)]
    seconds, tables = take_turns(routes, READING_ROUNDS)
    for table in tables:
        np.testing.assert_array_equal(table, np.tile(speeds, (N_DAYS, 1)))
    return _row(f"Reading {N_DAYS} days of a PeMS district", "polars with NumPy", *seconds)


def take_turns(routes, n_rounds):
    """Return each route's median seconds and last answer. A route returns (seconds, answer)."""
    context = multiprocessing.get_context("spawn")
    with ExitStack() as stack:
        pools = {route: stack.enter_context(ProcessPoolExecutor(1, context)) for route in routes}
        rounds = [[pools[each].submit(each).result() for each in routes] for _ in range(n_rounds)]
    seconds = np.median([[seconds for seconds, _ in turns] for turns in rounds], axis=0)
    return seconds, [answer for _, answer in rounds[-1]]


def _estimate(route, file):
    seconds, estimates = _timed(time.process_time, route, _load(file))
    return seconds, [each[::10, ::10].copy() for each in estimates]


def _discover(file, with_stations):
    table = as_table(_load(file))
    stations = stations_of(table) if with_stations else None
    seconds, found = _timed(time.process_time, nexica.discover, table, stations, n_threads=1)
    return seconds, share_of_chain_found(found.links, table.shape[1])


def _read(route, paths):
    seconds, table = _timed(time.perf_counter, route, paths)
    return seconds, table.rename(columns=int).sort_index(axis=1).to_numpy()


def _timed(clock, run, *arguments, **options):
    start = clock()
    answer = run(*arguments, **options)
    return clock() - start, answer


@cache
def _load(file):
    return np.load(file)


def _row(job, rival, theirs, ours):
    return [job, rival, page.duration(theirs), page.duration(ours), page.rounded(theirs / ours, 2)]
