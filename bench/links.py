"""Print the figures of docs/method.md: python -m bench.links [FOLDER OF REAL DATA SETS]."""

import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import nexica
from nexica.discovery.links import tuning
from nexica.discovery.links.calibrated import find_links
from nexica.discovery.scan import scan_speeds
from nexica.traffic.network.graph import RoadGraph
from scenarios import real_roads
from scenarios.real_roads import DATA_SETS, judge, load, solve
from scenarios.unlinked import KINDS, follower, unlinked

# Stations, weeks and runs: 100 runs in all.
NULL_SIZES = [(10, 3, 30), (10, 26, 20), (20, 6, 30), (40, 12, 15), (100, 26, 5)]


def runs_with_false_links():
    runs = [size for *size, n_runs in NULL_SIZES for _ in range(n_runs)]
    for kind, words in KINDS.items():
        found = (solve(unlinked(kind, seed, *size)) for seed, size in enumerate(runs))
        yield {"stations": words, "runs with a link": sum(len(run.links) > 0 for run in found)}


def runs_with_false_links_on_a_known_graph():
    """Each station's neighbour on the graph has its weather, and does not affect it."""
    roads = RoadGraph.from_edges(20, range(18), range(2, 20))
    for kind, words in KINDS.items():
        problems = (real_roads.pose(unlinked(kind, seed)) for seed in range(30))
        found = (find_links(each, scan_speeds(each), roads=roads) for each in problems)
        yield {"stations": words, "of 30 runs": sum(len(run.links) > 0 for run in found)}


def planted_probabilities():
    for probability in (0.1, 0.2, 0.4, 0.8):
        links = pd.concat([solve(follower(seed, probability, 2)).links for seed in range(50)])
        links = links[(links["cause"] == 0) & (links["effect"] == 1)]
        covers = (links["probability_low"] <= probability) & (
            probability <= links["probability_high"]
        )
        yield {
            "planted": probability,
            "found of 50": len(links),
            "mean estimate": links["probability"].mean(),
            "interval covers": covers.sum(),
        }


def link_quality(folder):
    for name in DATA_SETS:
        speeds, stations = load(folder / name)
        yield {"data": name, "as": "given", **judge(speeds, stations)}
        yield {"data": name, "as": "15 minutes", **judge(speeds.resample("15min").mean(), stations)}
        with patch.object(tuning, "LEAST_BUMP", np.inf):
            yield {"data": name, "as": "no ripples in free flow", **judge(speeds, stations)}
        short = pd.DataFrame(
            judge(part, stations) for part in real_roads.corridors(speeds, stations)
        )
        yield {"data": name, "as": f"{len(short)} corridors of ten", **short.mean()}


def street_links(folder):
    speeds, flow = (pd.read_parquet(folder / f"{name}.parquet") for name in ("speeds", "flow"))
    stations, rng = nexica.read_stations(folder / "stations.csv"), np.random.default_rng(0)
    discover = partial(nexica.discover, speeds, flow=flow, units="km/h")
    known = discover(stations)
    roads, labels = known.roads, known.scores.index
    ends = roads[["upstream", "downstream"]]
    results = {"none": discover(), "from nodes": known}
    results["reversed"] = discover(
        roads=roads.assign(upstream=ends.downstream, downstream=ends.upstream)
    )
    for run in range(3):
        shuffle = dict(zip(labels, rng.permutation(labels), strict=True))
        results[f"shuffled {run}"] = discover(roads=roads.assign(**ends.map(shuffle.get)))
    for graph, found in results.items():
        on_edges = found.links.merge(ends, left_on=["effect", "cause"], right_on=list(ends))
        yield {
            "graph": graph,
            "links": len(found.links),
            "cause just downstream": len(on_edges),
            "direction known": found.links["direction_known"].sum(),
        }


if __name__ == "__main__":
    tables = [
        runs_with_false_links(),
        runs_with_false_links_on_a_known_graph(),
        planted_probabilities(),
    ]
    if sys.argv[1:]:
        n_crossing, n_links = real_roads.links_between_years(Path(sys.argv[1]))
        print(f"{n_crossing} of {n_links} links join 2012 and 2025.\n")
        tables.insert(0, link_quality(Path(sys.argv[1])))
        tables.insert(1, street_links(Path(sys.argv[1]) / "aarhus-2014"))
    for rows in tables:
        print(pd.DataFrame(rows).round(3).to_string(index=False), end="\n\n", flush=True)
