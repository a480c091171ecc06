from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from pandas.testing import assert_frame_equal

import nexica
from nexica.discovery.cascades import direct
from nexica.discovery.links import calibrated
from nexica.traffic.readings import as_readings
from nexica.traffic.roads import KM_PER_MILE
from scenarios.planted import (
    CHAIN,
    FORK,
    plant,
    queue_road,
    share_upstream,
    side_by_side,
    southbound,
)

TABLES = ("links", "slowdowns", "cascades", "sources")


@pytest.fixture(scope="module")
def simulation():
    return nexica.simulate(n_weeks=6)


@pytest.fixture(scope="module")
def found(simulation):
    return nexica.discover(simulation.readings, n_threads=1)


@cache
def half_year(seed):
    return nexica.simulate(n_weeks=26, seed=seed)


@pytest.mark.parametrize("seed", range(3))
def test_planted_places_lead_the_ranking(seed):
    truth = half_year(seed)
    planted = {*truth.sources["station"], *truth.bottlenecks["station"]}
    assert set(nexica.discover(truth.readings).sources["station"].head(len(planted))) == planted


@pytest.mark.parametrize("seed", range(3))
def test_planted_places_lead_from_speeds_alone(seed):
    truth = half_year(seed)
    # These speeds have no ripples, so a daily queue may be put down to a station within it.
    in_daily_queue = (truth.speeds < 40).mean() > 0.02
    ranked = nexica.discover(truth.speeds).sources["station"]
    top = ranked[~in_daily_queue[ranked].to_numpy()].head(len(truth.sources))
    assert set(top) == set(truth.sources["station"])


def test_a_station_that_a_standing_queue_reaches_late_is_no_source():
    speeds, rng = (
        plant(CHAIN[:1], n_bystanders=4, rates=dict.fromkeys(range(2, 6), 0)),
        default_rng(0),
    )
    for day in range(0, 56, 3):
        start = 288 * day + rng.integers(80, 100)
        speeds.iloc[start : start + 60, 3] = 15
        if day % 12 == 0:
            speeds.iloc[start + 30 : start + 55, 4] = speeds.iloc[start + 32 : start + 50, 5] = 15
    stations = southbound(speeds.columns).assign(road=list("112222"))
    assert set(nexica.discover(speeds, stations, trust=range(6)).sources["station"]) == {0, 3}


def test_no_delay_is_counted_twice(found):
    members = found.slowdowns[found.slowdowns["cascade"] >= 0]
    roots = found.cascades["root"].to_numpy()[members["cascade"]]
    elsewhere = members[members["station"] != roots].groupby("cascade")
    np.testing.assert_allclose(found.cascades["delay"], elsewhere["delay"].sum())
    np.testing.assert_array_equal(found.cascades["reach"], elsewhere["station"].nunique())
    by_root = found.cascades.groupby("root")["delay"].sum()
    np.testing.assert_allclose(found.sources["delay"], by_root[found.sources["station"]])
    assert found.sources["delay"].sum() < found.slowdowns["delay"].sum()
    assert found.sources["share"].sum() == pytest.approx(1)

    ends = found.slowdowns["start"] + pd.to_timedelta(found.slowdowns["duration_minutes"], "min")
    assert not (ends.groupby(found.slowdowns["station"]).shift() > found.slowdowns["start"]).any()


def test_a_parent_comes_no_later_and_is_in_the_same_cascade(found):
    children = found.slowdowns[found.slowdowns["parent"] >= 0]
    parents = found.slowdowns.iloc[children["parent"]].set_axis(children.index)
    assert (parents["start"] <= children["start"]).all()
    assert (parents["station"] != children["station"]).all()
    assert (parents["cascade"] == children["cascade"]).all()
    assert (children["cascade"] >= 0).all()


@pytest.mark.parametrize("with_stations", [False, True])
def test_a_place_that_only_suffers_is_no_source(with_stations):
    # Station 1 passes on what it gets; 2, 4 and 5 are the most congested, and pass on nothing.
    speeds = plant(side_by_side(CHAIN[:2], FORK[:2]), strength=0.8, rates={1: 0, 2: 3, 4: 3, 5: 3})
    stations = southbound(speeds.columns).assign(road=list("1112223456")) if with_stations else None
    found = nexica.discover(speeds, stations, trust=speeds.columns)
    assert set(found.slowdowns.groupby("station")["delay"].sum().nlargest(3).index) == {2, 4, 5}
    assert set(found.sources["station"].head(2)) == {0, 3}
    assert found.sources["share"].iloc[2:].sum() < 0.01


@pytest.mark.parametrize("n_weeks", [4, 8])
def test_neighbours_that_slow_together_by_chance_are_no_sources(n_weeks):
    n_false = 0
    for seed in range(4):
        speeds = plant(CHAIN[:1], n_bystanders=28, n_weeks=n_weeks, seed=seed)
        sources = nexica.discover(speeds, southbound(speeds.columns)).sources
        assert sources["station"][0] == 0
        n_false += len(sources) - 1
    assert n_false <= 2  # of 116 stations; any test lets a chance link through now and then


def test_a_daily_queue_that_grows_is_put_down_to_its_head():
    speeds = queue_road()
    found = nexica.discover(speeds, southbound(speeds.columns))
    assert found.sources["station"].tolist() == [1]
    assert found.sources["own_delay"].tolist() == [0]


def test_a_source_with_no_station_downstream_is_at_the_edge():
    speeds = plant(CHAIN, n_bystanders=0)
    sources = nexica.discover(speeds, southbound(speeds.columns), trust=speeds.columns).sources
    assert dict(zip(sources["station"], sources["at_edge"], strict=True)) == {
        0: True,
        1: False,
        2: False,
        3: False,
    }


@pytest.mark.parametrize(("postmile", "at_edge"), [(4.4, False), (4.41, True)])
def test_a_station_exactly_three_miles_on_is_a_neighbour(postmile, at_edge):
    speeds = plant(CHAIN[:1], n_bystanders=1)
    stations = southbound(speeds.columns).assign(postmile=[postmile, 5, 1.4])
    assert nexica.discover(speeds, stations).sources["at_edge"].tolist() == [at_edge]


def test_a_missed_link_does_not_make_a_source_of_the_next_station(monkeypatch):
    def without_links_from_0(*args, find_links=calibrated.find_links):
        evidence = find_links(*args)
        kept = (evidence.links["cause"] != 0).to_numpy()
        return replace(
            evidence,
            links=evidence.links[kept],
            observed_by_lag=evidence.observed_by_lag[kept],
            expected_by_lag=evidence.expected_by_lag[kept],
        )

    monkeypatch.setattr(calibrated, "find_links", without_links_from_0)
    speeds = plant(CHAIN[:2], strength=0.8, rates={1: 0}, n_bystanders=0)
    assert nexica.discover(speeds).sources["station"][0] == 1
    sources = nexica.discover(speeds, southbound(speeds.columns)).sources
    assert sources["station"][0] == 0
    assert sources["share"][0] > 0.98


def test_rank_intervals_tell_a_sure_lead_from_a_close_race():
    speeds = plant(side_by_side(*[CHAIN[:1]] * 4), rates={0: 4})
    sources = nexica.discover(speeds).sources
    assert sources.loc[0, ["station", "rank_low", "rank_high"]].tolist() == [0, 1, 1]
    assert sources.loc[2, ["rank_low", "rank_high"]].tolist() == [2, 4]


def test_the_seed_decides_the_rank_intervals_and_nothing_else(simulation, found):
    other = nexica.discover(simulation.readings, seed=1).sources
    intervals = ["rank_low", "rank_high"]
    assert_frame_equal(other.drop(columns=intervals), found.sources.drop(columns=intervals))
    assert not other[intervals].equals(found.sources[intervals])
    assert other["rank"].between(other["rank_low"], other["rank_high"]).all()


def test_threads_and_blocks_do_not_change_the_answer(simulation, found, monkeypatch):
    monkeypatch.setattr("nexica.traffic.series._VALUES_PER_BLOCK", 40_000)
    monkeypatch.setattr(direct, "_CANDIDATES_PER_BLOCK", 7)
    again = nexica.discover(simulation.readings, n_threads=3)
    for name in TABLES:
        assert_frame_equal(getattr(again, name), getattr(found, name), check_exact=True)


def one_slowdown(*, freq="5min", factor=1, flow=100.0, length=0.5):
    """Return two stations at 60 mph, each of which does 20 for three slots."""
    times = pd.date_range("2024-04-01", "2024-04-29", freq=freq, inclusive="left")
    speeds = pd.DataFrame(60.0, times, [0, 1])
    speeds.iloc[100:103] = 20
    stations = pd.DataFrame({"station": [0, 1], "length": length})
    readings = as_readings(speeds * factor, stations=stations)
    return replace(readings, flow=readings.speeds * 0 + np.array(flow, np.float32))


@pytest.mark.parametrize(
    "options",
    [{}, {"factor": KM_PER_MILE}, {"flow": [100, np.nan]}, {"length": [0.5, np.nan]}],
    ids=["mph", "km/h", "a station with no flow", "a station with no length"],
)
def test_delay_in_vehicle_hours(options):
    found = nexica.discover(one_slowdown(**options))
    assert found.delay_unit == "vehicle-hours"
    np.testing.assert_allclose(found.slowdowns["delay"], [300 * 0.5 * (1 / 20 - 1 / 60)] * 2, 1e-5)


@pytest.mark.parametrize("lacking", [{"flow": np.nan}, {"length": np.nan}])
@pytest.mark.parametrize("minutes", [1, 5, 60])
def test_delay_in_station_minutes(lacking, minutes):
    found = nexica.discover(one_slowdown(freq=f"{minutes}min", **lacking))
    assert found.delay_unit == "station-minutes"
    assert found.slowdowns["delay"].tolist() == [3 * minutes] * 2


def test_delay_is_measured_against_the_users_baseline():
    readings = one_slowdown()
    found = nexica.discover(readings, baseline=readings.speeds * 0 + 50)
    np.testing.assert_allclose(found.slowdowns["delay"], [300 * 0.5 * (1 / 20 - 1 / 50)] * 2)


@pytest.mark.parametrize("freq", ["1min", "15min", "1h"])
def test_any_step(freq):
    speeds = plant(CHAIN[:2], rates={1: 0}, n_weeks=20 if freq == "1min" else 6, freq=freq)
    sources = nexica.discover(speeds).sources
    assert sources["station"][0] == 0
    assert sources["share"][0] > 0.95


def test_no_links_give_empty_tables_with_the_usual_columns(simulation, found):
    empty = nexica.discover(simulation.readings, method="paper", alpha=0.999)
    assert empty.links["direct"].dtype == bool
    for name in TABLES[1:]:
        assert getattr(empty, name).empty
        assert list(getattr(empty, name)) == list(getattr(found, name))
    assert (empty.sources.dtypes[-7:] == found.sources.dtypes[-7:]).all()


@pytest.mark.parametrize("name", ["la-2012", "i5-2025", "orange-2022"])
def test_on_real_roads_delay_lies_upstream_of_its_root(data_dir, name):
    stations = nexica.read_stations(data_dir / name / "stations.csv")
    speeds = pd.read_parquet(data_dir / name / "speeds.parquet")
    found = nexica.discover(speeds, stations, min_completeness=0)
    assert share_upstream(found, found.readings.stations) > 0.85
