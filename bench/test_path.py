"""The whole path from speeds to p_c, and what could slow it: order, tier, threads and length.

bench/headline.py times it beside its rival.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nexica
from bench import rivals
from nexica.core.config import AVAILABLE_TIERS

SIZES = (195, 1950)
N_CHECKED = 20  # stations; their estimates do not depend on the others


def path(speeds, n_threads=1):
    events = nexica.detect_events(speeds, n_threads=n_threads)
    return nexica.count_pairs(events, tau=1, n_threads=n_threads).estimate(n_threads=n_threads)


def job(n_stations):
    return f"Speeds to p_c, {n_stations:,} stations"


def check(estimates, speeds):
    some = np.linspace(0, speeds.shape[1] - 1, N_CHECKED).astype(int)
    wanted = rivals.path_by_numpy_and_scipy(np.asfortranarray(speeds[:, some]))
    for actual, expected in zip(estimates, wanted, strict=True):
        assert_allclose(actual[np.ix_(some, some)], expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("n_stations", SIZES, scope="class")
class TestPath:
    @pytest.fixture
    def speeds(self, speeds_of, n_stations):
        return speeds_of(n_stations)

    def test_nexica(self, race, speeds, n_stations):
        check(race(job(n_stations), "nexica", path, speeds), speeds)

    def test_limit(self, race, speeds, n_stations):
        fastest = race(job(n_stations), "the limit: one read", rivals.read_once, speeds)
        assert fastest == np.nanmax(speeds)

    def test_two_threads(self, race, speeds, n_stations):
        check(race(job(n_stations), "nexica, two threads", path, speeds, 2), speeds)

    def test_c_order(self, race, speeds, n_stations):
        check(race(job(n_stations), "nexica, C order", path, np.ascontiguousarray(speeds)), speeds)

    @pytest.mark.parametrize("tier", AVAILABLE_TIERS[-2::-1])
    def test_tier(self, race, speeds, n_stations, tier, monkeypatch):
        monkeypatch.setenv("NEXICA_SIMD", tier)
        check(race(job(n_stations), f"nexica, {tier} tier", path, speeds), speeds)


@pytest.mark.parametrize("n_weeks", [26, 4, 5, 13, 32, 33, 52, 65, 104, 129, 156])
def test_weeks(race, speeds_of, n_weeks):
    speeds = speeds_of(round(195 * 26 / n_weeks), n_weeks)
    contender = f"nexica, {n_weeks} weeks"
    events = race("Speeds to onsets, 10 million speeds", contender, detect_on_one_thread, speeds)
    assert np.array_equal(events.to_dense(), rivals.onsets_by_numpy(speeds))


def detect_on_one_thread(speeds):
    return nexica.detect_events(speeds, n_threads=1)
