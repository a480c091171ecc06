"""`discover` on tables: the grid, the options, the labels and the paper's method."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import nexica
from nexica.discovery.links import paper
from reference import paper as reference
from scenarios.planted import CHAIN, WEEK, plant, southbound

METHODS = ["calibrated", "paper"]


@pytest.fixture(scope="module")
def speeds():
    return plant(CHAIN, n_weeks=5)


def pairs_of(links):
    return set(zip(links["cause"], links["effect"], strict=True))


def along_the_equator(speeds):
    """Stations about 1.1 km apart."""
    return southbound(speeds.columns).assign(latitude=0.0, longitude=10 + 0.01 * speeds.columns)


def test_paper_scores_are_the_best_p_c_of_the_reference(speeds, monkeypatch):
    monkeypatch.setattr(paper, "_MAX_CAUSES_PER_BLOCK", 2)
    few = speeds.iloc[:, :5]
    onsets = reference.onsets(few.to_numpy(), 0.3, WEEK)
    p_c = np.vectorize(reference.estimate)(*reference.count_pairs(onsets, onsets, 4, 1))[1]
    best = np.where(np.eye(5), np.nan, p_c.max(axis=2))

    found = nexica.discover(few, method="paper", alpha=0.3, max_lag=4, min_p_c=0.2)
    assert_allclose(found.scores, best, rtol=1e-6)
    assert pairs_of(found.links) == set(zip(*np.nonzero(best >= 0.2), strict=True)) >= set(CHAIN)
    at = found.links["cause"], found.links["effect"], found.links["lag"] - 1
    assert_allclose(found.links["p_c"], p_c[at])
    assert found.links["p_c"].is_monotonic_decreasing


@pytest.mark.parametrize("method", METHODS)
def test_the_order_of_rows_the_zone_and_the_threads_do_not_matter(speeds, method):
    plain = nexica.discover(speeds, method=method, n_threads=1)
    jumbled = speeds.tz_localize("America/Los_Angeles").sample(frac=1, random_state=0)
    found = nexica.discover(jumbled.astype(np.float64), method=method, n_threads=3)
    assert pairs_of(plain.links) >= set(CHAIN)
    for table in ("scores", "links", "lags", "cascades", "sources"):
        assert_frame_equal(getattr(found, table), getattr(plain, table))


@pytest.mark.parametrize("method", METHODS)
def test_any_step_and_any_start(speeds, method):
    times = pd.date_range("2024-04-03 07:07", periods=len(speeds), freq="10min")
    links = nexica.discover(speeds.set_axis(times), method=method).links
    assert pairs_of(links) >= set(CHAIN)
    assert (links["lag_minutes"] == 10 * links["lag"]).all()


@pytest.mark.parametrize(
    "labels", [[f"00{i}" for i in range(9)], range(9, 0, -1), [("I-5", i) for i in range(9)]]
)
def test_labels_come_back_as_given(speeds, labels):
    table = speeds.set_axis(pd.Index(labels), axis=1)
    found = nexica.discover(table)
    assert list(found.scores.index) == list(found.scores.columns) == list(labels)
    assert pairs_of(found.links) >= {(labels[cause], labels[effect]) for cause, effect in CHAIN}
    assert found.sources["station"][0] in labels[:4]


def test_an_incomplete_station_is_dropped_and_named(speeds):
    holed = speeds.copy()
    holed.iloc[:WEEK, 7] = np.nan
    found = nexica.discover(holed, method="paper")
    assert 7 not in found.scores.index
    assert found.quality.query("action == 'dropped'")["station"].tolist() == [7]
    assert 7 in nexica.discover(holed, method="paper", min_completeness=0.5).scores.index


def test_links_get_distance_wave_speed_and_a_flag(speeds):
    stations = southbound(speeds.columns)
    against = nexica.discover(speeds, stations).links.query("effect == cause + 1 and effect < 5")
    assert_allclose(against["distance_km"], 0.804672)
    assert_allclose(against["wave_kmh"], 0.804672 * 60 / against["lag_minutes"])
    assert len(against) == 4
    assert not against["with_traffic"].any()
    # The speeds correct a table that has the road the wrong way round, but not the user's roads.
    assert not nexica.discover(speeds, stations.assign(direction="N")).links["with_traffic"].any()
    roads = pd.DataFrame({"upstream": speeds.columns[:-1], "downstream": speeds.columns[1:]})
    assert nexica.discover(speeds, roads=roads.assign(km=0.8)).links["with_traffic"].any()


@pytest.mark.parametrize("method", METHODS)
def test_max_km_tests_only_near_pairs_and_those_it_cannot_place(speeds, method):
    stations = along_the_equator(speeds)
    stations.loc[8, "latitude"] = np.nan
    found = nexica.discover(speeds, stations, method=method, max_km=2.5)
    apart = np.abs(np.subtract.outer(np.arange(9), np.arange(9)))
    tested = apart <= 2
    tested[8] = tested[:, 8] = True
    assert np.array_equal(found.scores.notna(), tested & (apart > 0))
    assert pairs_of(found.links) >= set(CHAIN)


class TestBaseline:
    @pytest.mark.parametrize("method", METHODS)
    def test_every_form_gives_one_result(self, speeds, method):
        week = np.linspace(55, 70, WEEK * 9, dtype=np.float32).reshape(WEEK, 9)
        full = pd.DataFrame(np.tile(week, (5, 1)), speeds.index)
        forms = [
            full,
            full.iloc[::-1, ::-1],
            full.to_numpy(),
            week,
            pd.DataFrame(week).iloc[:, ::-1],
        ]
        first, *rest = (nexica.discover(speeds, method=method, baseline=form) for form in forms)
        assert pairs_of(first.links) >= set(CHAIN)
        for found in rest:
            assert_frame_equal(found.links, first.links)
            assert np.array_equal(found.baseline, full)

    def test_it_takes_the_place_of_the_median_week(self, speeds):
        assert nexica.discover(speeds, method="paper", baseline=speeds).links.empty

    def test_it_lifts_the_need_for_weeks(self, speeds):
        week = speeds.iloc[:WEEK]
        found = nexica.discover(week, method="paper", baseline=np.full(week.shape, 60))
        assert pairs_of(found.links) >= set(CHAIN)


class TestWeeks:
    @pytest.mark.parametrize("n_days", [1, 4])
    def test_under_five_days_are_refused(self, speeds, n_days):
        with pytest.raises(nexica.InputError, match="fewer than two weeks"):
            nexica.discover(speeds.iloc[: 288 * n_days])

    @pytest.mark.parametrize("n_days", [7, 13, 14, 20])
    def test_under_three_is_warned_of(self, speeds, n_days):
        with pytest.warns(nexica.DataWarning, match="hides slowdowns"):
            nexica.discover(speeds.iloc[: 288 * n_days], method="paper")

    def test_three_weeks_of_weekdays_are_enough(self, speeds):
        weekdays = speeds[speeds.index.day_of_week < 5].iloc[: 15 * 288]
        with warnings.catch_warnings(action="error", category=nexica.DataWarning):
            assert len(nexica.discover(weekdays, method="paper").links)

    def test_a_long_gap_does_not_count(self, speeds):
        with pytest.warns(nexica.DataWarning, match="fewer than two weeks"):
            nexica.discover(speeds.iloc[np.r_[: 4 * 288, -4 * 288 : 0]])


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"method": "granger"}, nexica.InputError, "'calibrated', 'paper'"),
        ({"alpha": 25}, nexica.InputError, "give 0.25"),
        ({"fdr": float("nan")}, nexica.InputError, "fdr must lie"),
        ({"max_lag": 0}, nexica.InputError, "at least 1"),
        ({"max_lag": 10**6}, nexica.InputError, "max_lag"),
        ({"tau": 1.5}, TypeError, "whole number"),
        ({"max_km": 0}, nexica.InputError, "over 0"),
        ({"max_km": 5}, nexica.InputError, "needs the stations' positions"),
        ({"client": "localhost"}, TypeError, "distributed.Client"),
        ({"baseline": np.ones((100, 9))}, nexica.InputError, "DataFrame with times"),
        ({"baseline": np.full((WEEK, 9), np.inf)}, nexica.InputError, "infinite"),
        ({"baseline": pd.DataFrame(np.ones((WEEK, 8)))}, nexica.InputError, "station 8"),
    ],
)
def test_bad_options(speeds, options, error, words):
    with pytest.raises(error, match=words):
        nexica.discover(speeds, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("columns", [[0], [0, 1, 2]])
def test_nothing_to_find(speeds, method, columns):
    found = nexica.discover(speeds[columns] * 0 + 60, method=method)
    assert found.links.empty
    assert found.sources.empty
    assert found.scores.shape == (len(columns), len(columns))


def test_the_memory_check_counts_both_tables_of_pairs(monkeypatch):
    monkeypatch.setattr("nexica._utils.memory._ALWAYS_FITS", 0)
    monkeypatch.setattr("nexica._utils.memory.memory_limit", lambda: 6 * 3000**2)
    times = pd.date_range("2024-01-01", periods=21 * 24, freq="h")
    with pytest.raises(MemoryError, match="table of scores"):
        nexica.discover(pd.DataFrame(np.full((len(times), 3000), 60, np.float32), times))


@pytest.mark.parametrize("name", ["value_of_time", "reference_speed"])
def test_the_options_for_queues_are_checked_and_recorded(speeds, name):
    assert nexica.discover(speeds, **{name: 50}).settings[name] == 50
    for wrong in (0, -1, float("nan"), float("inf")):
        with pytest.raises(nexica.InputError, match=f"{name} must be .* over 0"):
            nexica.discover(speeds, **{name: wrong})
