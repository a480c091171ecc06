from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nexica._utils.cluster import Workers
from nexica.core import bits
from nexica.discovery.cascades.forest import Forest
from nexica.discovery.cascades.slow_runs import list_slow_runs
from reference import attribution as reference
from tests.stored import left_in_a_file

pytestmark = pytest.mark.kernel

SEEDS = range(40)
SLACKS = np.array([-2, 0, 2], np.float32)


def rows_of(runs):
    columns = runs.stations(), runs.start, runs.stop, runs.crossing, runs.delay
    return [reference.Slowdown(*row) for row in zip(*columns, strict=True)]


def random_roads(rng, n_stations=5):
    """Return speeds, [slot, station], and their slowdowns: none, sparse, or nearly unbroken."""
    n_times = rng.choice([1, 2, 30, 90])
    speeds = rng.choice([50, 55, 60], (n_times, n_stations)).astype(np.float32)
    is_slow = rng.random(speeds.shape) < rng.choice([0, 0.1, 0.4, 0.9], n_stations)
    speeds[is_slow] = rng.choice([10, 20, 30, 40], is_slow.sum())
    speeds[rng.random(speeds.shape) < 0.1] = np.nan
    return speeds, list_runs(speeds.T, np.full((n_stations, 1), 60.0), max_gap=1)


def list_runs(speeds, usual, **options):
    is_slow = speeds < 0.75 * usual[:, np.arange(speeds.shape[1]) % usual.shape[1]]
    return list_slow_runs(speeds, usual, bits.pack(is_slow.T, 1), 0.25, **options)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("with_flow", [False, True])
def test_slowdowns_match_the_reference(seed, with_flow):
    rng = np.random.default_rng(seed)
    shape = 3, rng.choice([0, 1, 2, 7, 200])
    speeds = rng.choice([np.nan, 0, 2, 30, 44.9, 45, 60], shape).astype(np.float32)
    usual = rng.choice([np.nan, 50, 60, 60, 60], (3, rng.choice([1, 5, 300])))
    flow = rng.choice([np.nan, -1, 0, 80, 200], shape).astype(np.float32) if with_flow else None
    max_gap = rng.integers(3)
    runs = list_runs(speeds, usual, max_gap=max_gap, flow=flow, min_speed=3)
    expected = [
        row
        for k in range(3)
        for row in reference.slowdowns(
            k, speeds[k], usual[k], 0.25, max_gap, flow[k] if with_flow else None, min_speed=3
        )
    ]
    assert_allclose(
        rows_of(runs if with_flow else replace(runs, delay=runs.n_slow)), expected, 1e-6
    )


def test_every_other_slot_may_start_a_slowdown():
    speeds = np.array([[10, 60, 10, 60, 10]], np.float32)
    assert_array_equal(list_runs(speeds, np.array([[60.0]]), max_gap=0).start, [0, 2, 4])


@pytest.mark.parametrize("seed", range(100))
def test_forest_matches_the_reference(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(
        "nexica.discovery.cascades.forest._SLOWDOWNS_PER_BLOCK", int(rng.choice([1, 20, 1000]))
    )
    speeds, runs = random_roads(rng)
    runs = replace(runs, delay=runs.n_slow.astype(float))
    rows, others = rows_of(runs), ~np.eye(5, dtype=bool)
    forest = Forest(runs, Workers(1 + seed // 2 % 2))

    parent = np.full(len(rows), -1)
    for _ in range(2):
        effect, cause = np.nonzero(others & (rng.random((5, 5)) < 0.25))
        effect, cause, slack = effect.copy(), cause.copy(), rng.choice(SLACKS, len(cause))
        triggers = rng.choice([0, 0.125, 0.5], (len(cause), 4)).astype(np.float32)
        floor, grace = rng.choice([0, 0.25], 5).astype(np.float32), int(rng.integers(3))
        forest.adopt(cause, effect, slack, triggers, floor, grace=grace)
        candidates = list(zip(cause, effect, slack, triggers, strict=True))
        parent = np.where(parent < 0, reference.parents(rows, candidates, floor, grace), parent)
        assert_array_equal(forest.parent, parent)

    behind, ahead = np.nonzero(others & (rng.random((5, 5)) < 0.3))
    free_flow = rng.choice([60, 120], 5).astype(np.float32)
    proven = rng.random((5, 5)) < 0.5
    monkeypatch.setattr("nexica.discovery.cascades.forest._FIRST_STEPS_LOADED", 1)
    monkeypatch.setattr("nexica.traffic.series._VALUES_PER_BLOCK", 10)
    series = speeds.T.copy() if seed % 2 else left_in_a_file(speeds.T)
    forest.follow_queues(
        series,
        rng.permutation(5),
        free_flow,
        behind,
        ahead.copy(),
        proven[behind, ahead],
        queued=0.6,
        recovery=0.22,
    )
    steps, head = [list(ahead[behind == k]) for k in range(5)], runs.stations()
    for k in np.flatnonzero(parent < 0):
        walked = reference.queue_head(rows[k], rows, speeds / free_flow, steps, proven, 0.6, 0.22)
        parent[k], head[k] = walked
    assert_array_equal(forest.parent, parent)

    trees = forest.trees()
    roots = np.array([reference.root(rows, parent, k) for k in range(len(rows))], int)
    assert_array_equal(trees.first[trees.tree], roots)
    assert_array_equal(trees.head, head[trees.first])
    for k, first in enumerate(trees.first):
        members = [rows[j] for j in np.flatnonzero(roots == first)]
        elsewhere = [row for row in members if row.station != head[first]]
        assert trees.end[k] == max(row.stop for row in members)
        assert trees.reach[k] == len({row.station for row in elsewhere})
        assert trees.delay[k] == sum(row.delay for row in elsewhere)
