"""The kernels behind sources beside their references, and the whole stage."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nexica
from nexica.core.slow_bits import mark_slow
from nexica.discovery.cascades.attribution import attribute
from nexica.discovery.cascades.forest import Forest
from nexica.discovery.cascades.slow_runs import list_slow_runs
from nexica.discovery.links import calibrated
from nexica.discovery.links.adjacency import RippleEvidence
from nexica.discovery.network.survey import complete_survey
from nexica.discovery.problem import Problem
from nexica.discovery.scan import scan_speeds
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.readings import as_readings
from reference import attribution as reference
from scenarios.workload import WEEK, as_table

CONTENDERS = ["nexica", "Plain reference"]
MAX_LAG, GRACE, MAX_GAP = 8, 2, 6


@pytest.fixture(scope="module")
def series(speeds_of):
    """The speeds and median weeks of three stations of the chain, over four weeks."""
    speeds = speeds_of(195)[: 4 * WEEK, :3]
    return list(zip(speeds.T, nexica.median_week(speeds).T, strict=True))


def list_all(series):
    speeds, usual = map(np.array, zip(*series, strict=True))
    slow, _ = mark_slow(speeds.T, usual.T, WEEK, 0.25, 1)
    return list_slow_runs(speeds, usual, slow, 0.25, max_gap=MAX_GAP)


def list_plainly(series):
    return [reference.slowdowns(k, *pair, 0.25, MAX_GAP) for k, pair in enumerate(series)]


@pytest.mark.parametrize("contender", CONTENDERS)
def test_slowdowns(race, series, contender):
    job = "Listing slowdowns, 3 stations for 4 weeks"
    if contender == "nexica":
        runs, rows = race(job, contender, list_all, series), list_plainly(series)
    else:
        runs, rows = list_all(series), race(job, contender, list_plainly, series)
    assert_array_equal(runs.stop, [row.stop for station in rows for row in station])


@pytest.mark.parametrize("contender", CONTENDERS)
def test_tracing(race, series, contender):
    runs, rows = list_all(series), [row for station in list_plainly(series) for row in station]
    triggers = np.full((2, MAX_LAG + 2), 0.2, np.float32)
    candidates = np.arange(2), np.arange(1, 3), np.full(2, 2, np.float32), triggers
    floor = np.zeros(3, np.float32)

    def trace():
        forest = Forest(runs)
        forest.adopt(*candidates, floor, grace=GRACE)
        trees = forest.trees()
        return trees.first[trees.tree]

    def trace_plainly():
        parent = reference.parents(rows, list(zip(*candidates, strict=True)), floor, GRACE)
        return [reference.root(rows, parent, k) for k in range(len(rows))]

    timed, other = (trace, trace_plainly) if contender == "nexica" else (trace_plainly, trace)
    assert_array_equal(race("Tracing to roots, 3 stations for 4 weeks", contender, timed), other())


def test_links_to_sources(race, speeds_of):
    problem = Problem(readings=as_readings(as_table(speeds_of(195))))
    scan = scan_speeds(problem)
    links = calibrated.find_links(problem, scan).links
    no_roads = RoadGraph.from_edges(problem.n_stations)
    stage = (
        problem,
        scan.model,
        scan.runs,
        links,
        complete_survey(problem, RippleEvidence(problem), no_roads, links),
    )
    links = race("Links to sources, 195 stations", "nexica", attribute, *stage).links
    steps = (links["effect"] - links["cause"])[links["direct"]]
    assert (steps == 1).sum() >= 0.9 * max(len(steps), 194)
