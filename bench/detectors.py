"""How many planted faults the detector checks find on real freeways, and what the checks cost.

Run with NEXICA_TEST_DATA set: python -m bench.detectors
"""

import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

from nexica.traffic.health import find_closures, find_suspects
from nexica.traffic.readings import as_readings
from scenarios.faults import FAULTS, graph_of, score
from scenarios.real_roads import DATA_SETS, load
from scenarios.workload import as_table, stations_of, workload

SEEDS = range(10, 16)


def print_cost(n_stations=1950):
    speeds = as_table(workload(n_stations))
    usual = np.float32(250 - 200 * np.cos(np.arange(len(speeds)) * 2 * np.pi / 288))
    flow = pd.DataFrame(np.tile(usual, (n_stations, 1)).T, speeds.index, speeds.columns, copy=False)
    readings = as_readings(speeds, flow=flow, stations=stations_of(speeds))
    for find in (find_suspects, find_closures):
        graph, start = graph_of(readings), time.process_time()
        find(readings, graph)
        print(f"{find.__name__}, {n_stations} stations: {time.process_time() - start:.2f} s of CPU")


def print_recall(folder):
    roads = [
        as_readings(speeds, stations=stations, min_completeness=0)
        for speeds, stations in (load(folder / name) for name in DATA_SETS)
    ]
    print("found, and flagged of the rest, on", *DATA_SETS)
    for kind, faults in FAULTS.items():
        total = 0
        for name, fault in faults.items():
            scores = [score(readings, fault, SEEDS) for readings in roads]
            print(f"{kind}, {name}:", *map(shares, scores), sep="  ")
            total += sum(scores)
        print(f"{kind}, in all:", shares(total), flush=True)


def shares(counts):
    return f"{counts['found'] / counts['planted']:.0%} {counts['flagged'] / counts['rest']:.1%}"


if __name__ == "__main__":
    print_cost()
    print_recall(Path(os.environ["NEXICA_TEST_DATA"]))
