import numpy as np
import pandas as pd
import pytest

import nexica
from nexica.discovery.incidents.sites import check_incidents, locate_incidents
from nexica.errors import DataWarning, InputError
from nexica.traffic.network.graph import RoadGraph, graph_from_stations
from nexica.traffic.readings import as_readings
from nexica.traffic.stations import as_stations
from scenarios.planted import CHAIN, plant, southbound


@pytest.fixture(scope="module")
def readings():
    speeds = plant(CHAIN[:2], strength=0.9, rates={1: 0}, n_bystanders=3, n_weeks=16)
    postmiles = [10, 10.5, 11, 13, 14, 30]
    stations = southbound(speeds.columns).assign(postmile=postmiles, longitude=-118.0)
    return as_readings(speeds, stations=stations.assign(latitude=34 + stations["station"] / 10))


@pytest.fixture(scope="module")
def log(readings):
    """An incident just downstream of station 0, two minutes before every other slowdown there."""
    slowdowns = nexica.discover(readings).slowdowns
    starts = slowdowns["start"][slowdowns["station"] == 0][::2] - pd.Timedelta(minutes=2)
    log = pd.DataFrame({"incident": 20_000_000 + np.arange(len(starts)), "start": starts})
    return log.assign(duration_minutes=10, road="I-1", direction="South", postmile=9.8)


def test_cascades_are_named_after_their_incidents(readings, log):
    shuffled = log.sample(frac=1, random_state=0)
    found = nexica.discover(readings, incidents=shuffled, trust=readings.speeds.columns)
    cascades = found.cascades[found.cascades["root"] == 0]
    planted = log.assign(start=log["start"] + pd.Timedelta(minutes=2))
    pairs = cascades.merge(planted, on="start", suffixes=("", "_planted"))
    assert len(pairs) > 40
    assert (pairs["incident"] == pairs["incident_planted"]).all()
    assert found.cascades["incident"].dtype == "Int64"

    match = found.incident_match
    assert match["n_matched"] == found.cascades["incident"].notna().sum()
    assert match["rate"] == pytest.approx(0.5, abs=0.1)
    assert 0 < match["chance_rate"] < 0.1


def test_incidents_serve_as_causes(readings, log):
    found = nexica.discover(readings, incidents=log)
    links = found.incident_links
    assert list(zip(links["cause"], links["effect"], strict=True)) == [(0, 0), (0, 1), (0, 2)]
    assert links["lag"][0] == 1
    assert links["probability"].min() > 0.6
    assert found.incident_match["observed_onsets"] == links["observed"][0]


def test_an_incident_logged_twice_counts_once(readings, log):
    once = nexica.discover(readings, incidents=log)
    twice = nexica.discover(readings, incidents=pd.concat([log, log]))
    pd.testing.assert_frame_equal(twice.incident_links, once.incident_links)


def test_an_unrelated_log_matches_as_often_as_chance(readings, log):
    rng = np.random.default_rng(0)
    unrelated = log.sample(1500, replace=True, random_state=0)
    unrelated["start"] = rng.choice(readings.speeds.index, len(unrelated))
    found = nexica.discover(readings, incidents=unrelated)
    assert found.incident_match["chance_rate"] > 0.3
    assert found.incident_match["rate"] == pytest.approx(
        found.incident_match["chance_rate"], abs=0.12
    )
    assert found.incident_links.empty


@pytest.mark.parametrize("n_days", [1, 8, 12, 26])
def test_chance_is_not_diluted_by_weekends(readings, log, n_days):
    """A log that covers every weekday hour matches every cascade, however it is shifted."""
    speeds = readings.speeds[readings.speeds.index.day_of_week < 5].copy()
    speeds.iloc[100:106, 0] = speeds.iloc[102:106, 1] = 20  # so that even one day has a cascade
    starts = speeds.index[speeds.index < speeds.index[0] + pd.Timedelta(days=n_days)][::12]
    hourly = log.iloc[[0] * len(starts)].assign(start=starts, duration_minutes=60)
    found = nexica.discover(speeds, readings.stations, incidents=hourly, min_completeness=0)
    assert found.incident_match["rate"] > 0.9
    assert found.incident_match["chance_rate"] == pytest.approx(found.incident_match["rate"])


@pytest.mark.parametrize("n_days", [1, 10])
def test_only_the_days_of_the_log_count(readings, log, n_days):
    end = log["start"].iloc[0].normalize() + pd.Timedelta(days=n_days)
    found = nexica.discover(readings, incidents=log[log["start"] < end])
    assert 0 < found.incident_match["n_cascades"] <= (found.cascades["start"] < end).sum()
    assert found.incident_match["rate"] > found.incident_match["chance_rate"]


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ({"road": "SR1", "direction": "S", "postmile": 10.3}, [1, 2, 0]),
        ({"road": 1, "direction": "SB", "postmile": 12.0}, [3]),
        ({"road": "1", "direction": "N", "postmile": 10.3}, []),
        ({"road": "2", "direction": "S", "postmile": 10.3}, []),
        ({"road": "1", "direction": "S", "postmile": 20.0}, []),
        ({"latitude": 34.201, "longitude": -118.0}, [2]),
        ({"latitude": 34.201, "longitude": -118.0, "direction": "N"}, []),
        ({"latitude": np.nan, "longitude": np.nan}, []),
    ],
)
def test_an_incident_is_placed_at_the_nearest_stations_upstream_first(readings, place, expected):
    log = check_incidents(pd.DataFrame([{"start": pd.Timestamp("2024-04-02"), **place}]), readings)
    near = locate_incidents(log, readings.stations, graph_from_stations(readings.stations))
    assert near["station"].tolist() == expected


@pytest.mark.parametrize(
    ("road", "expected"), [("A1", [0]), ("M1", [1]), ("1", [0, 1]), ("B1", [])]
)
def test_an_incident_keeps_to_its_own_road(readings, road, expected):
    place = {"direction": "S", "postmile": 3.0}
    stations = as_stations(pd.DataFrame({"station": [0, 1], "road": ["A1", "M1"], **place}))
    log = pd.DataFrame([{"start": pd.Timestamp("2024-04-02"), "road": road, **place}])
    near = locate_incidents(check_incidents(log, readings), stations, graph_from_stations(stations))
    assert near["station"].tolist() == expected


def test_upstream_of_an_incident_is_where_the_graph_says(readings):
    place = {"road": "1", "direction": "N"}
    stations = as_stations(pd.DataFrame({"station": [0, 1], "postmile": [2.0, 4.0], **place}))
    log = pd.DataFrame([{"start": pd.Timestamp("2024-04-02"), "postmile": 3.0, **place}])
    for upstream in (0, 1):
        graph = RoadGraph.from_edges(2, [upstream], [1 - upstream])
        near = locate_incidents(check_incidents(log, readings), stations, graph)
        assert near["station"].tolist() == [upstream]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda log: log.assign(start=log["start"] - pd.Timedelta(days=400)), "same dates"),
        (lambda log: log.assign(start=log["start"].where(log["postmile"] < 0)), "same dates"),
        (lambda log: log.head(0), "same dates"),
        (lambda log: log.assign(road="99"), "none lies at a station"),
    ],
)
def test_a_log_that_cannot_apply_is_reported(readings, log, change, message):
    with pytest.warns(DataWarning, match=message) as caught:
        found = nexica.discover(readings, incidents=change(log))
    assert caught.pop(DataWarning).filename == __file__
    assert found.incident_match is None
    assert found.cascades["incident"].isna().all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda log: log.drop(columns="start"), "'start'"),
        (lambda log: log.astype({"start": str}), "'start'"),
        (lambda log: log.assign(start=log["start"].dt.tz_localize("UTC")), "time zone"),
        (lambda log: log.drop(columns="postmile"), "road, direction and postmile"),
        (lambda log: log.assign(postmile="R11.8"), "postmile must be numbers"),
        (lambda log: pd.concat([log, log["road"]], axis=1), "two columns"),
    ],
)
def test_a_malformed_log_is_refused(readings, log, change, message):
    with pytest.raises(InputError, match=message):
        nexica.discover(readings, incidents=change(log))


def test_incidents_need_a_table_and_stations(readings, log):
    with pytest.raises(TypeError, match="read_incidents"):
        nexica.discover(readings, incidents="incidents.csv")
    with pytest.raises(InputError, match="stations"):
        nexica.discover(readings.speeds, incidents=log)


def test_real_incidents_match_more_often_than_chance(data_dir):
    folder = data_dir / "orange-2022"
    match = nexica.discover(
        pd.read_parquet(folder / "speeds.parquet"),
        nexica.read_stations(folder / "stations.csv"),
        incidents=nexica.read_incidents(folder / "incidents.xlsx"),
        min_completeness=0,
    ).incident_match
    assert match["rate"] > 2 * match["chance_rate"] > 0
    assert match["observed_onsets"] > 2 * match["expected_onsets"]
