"""Two workers of one thread each beside one local thread, and what a cluster cannot spread."""

import os
import time
from collections import Counter
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import pandas as pd

import nexica
from bench import page
from bench.scale import converted_file
from nexica._utils.cluster import Workers
from nexica.discovery import stages

N_STATIONS, N_WEEKS, N_ROUNDS = 1950, 26, 5
INPUTS = {"Speeds, flow and stations": False, "Speeds alone": True}
STAGES = {
    "_find_links_and_roads": "Choosing links, and judging detectors and junctions",
    "_explain_delay": "Following queues to their heads, and ranking places",
    "_explain_spread": "Tracing cascades, and ranking sources",
}


def main():
    from distributed import Client

    files = {
        name: converted_file(N_STATIONS, N_WEEKS, is_bare=bare) for name, bare in INPUTS.items()
    }
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with Client(host="127.0.0.1", **options) as client:
        rows = [[name, *race(file, client)] for name, file in files.items()]
    header = ["Input", "One local thread", "Two workers", "Speed-up", "CPU time on workers"]
    page.write_part("cluster", page.table(header, rows))
    shares = [unspread_shares(file) for file in files.values()]
    parts = [[label, *(f"{each[stage]:.0%}" for each in shares)] for stage, label in STAGES.items()]
    page.write_part("unspread", page.table(["Left to the lead", *files], parts))
    print(*rows, *parts, sep="\n")


def race(file, client):
    """Time both from the file to the result, in turns. The first round only loads code."""
    rounds = []
    for _ in range(1 + N_ROUNDS):
        os.utime(file)  # so that the workers drop what they have read of it
        local, *here = _timed(file, None)
        before = sum(client.run(time.process_time).values())
        spread, *there = _timed(file, client)
        on_workers = sum(client.run(time.process_time).values()) - before
        for table in ("links", "priorities", "sources"):
            pd.testing.assert_frame_equal(
                getattr(spread, table), getattr(local, table), check_exact=True
            )
        rounds.append([here[0], there[0], on_workers / (on_workers + there[1])])
        del local, spread
    alone, together, share = np.median(rounds[1:], axis=0)
    return *map(page.duration, (alone, together)), page.rounded(alone / together, 2), f"{share:.0%}"


def _timed(file, client):
    start, cpu_start = time.perf_counter(), time.process_time()
    found = nexica.discover(
        nexica.read(file, n_threads=1, client=client), n_threads=1, client=client
    )
    return found, time.perf_counter() - start, time.process_time() - cpu_start


def unspread_shares(file):
    """Return the share of one thread's time that each stage spends outside its blocks."""
    seconds = Counter()

    def map_and_note(_, function, shared, items):
        for item in items:
            start = time.perf_counter()
            result = function(shared, item)
            seconds["blocks"] += time.perf_counter() - start
            yield result

    def noting(stage, function):
        def run(*arguments):
            start = time.perf_counter() - seconds["blocks"]
            result = function(*arguments)
            seconds[stage] += time.perf_counter() - seconds["blocks"] - start
            return result

        return run

    with ExitStack() as stack:
        stack.enter_context(patch.object(Workers, "map", map_and_note))
        for stage in STAGES:
            stack.enter_context(patch.object(stages, stage, noting(stage, getattr(stages, stage))))
        start = time.perf_counter()
        nexica.discover(nexica.read(file, preload=False), n_threads=1)
    return {stage: seconds[stage] / (time.perf_counter() - start) for stage in STAGES}
