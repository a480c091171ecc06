from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import nexica
from nexica.discovery.network.survey import survey_roads
from nexica.traffic.readings import as_readings
from scenarios.junction import BRANCH, MAIN, crossing_roads
from scenarios.planted import queue_road, southbound
from scenarios.rippled import rippled_road
from scenarios.unlinked import unlinked

crossing = cache(crossing_roads)
LINES = {*pairwise(MAIN), *pairwise(BRANCH)}
DOWN_THE_ROAD = {(station + 1, station) for station in range(9)}


def edges_of(roads):
    return set(zip(roads["upstream"], roads["downstream"], strict=True))


def roads_of(speeds, stations=None, flow=None):
    return survey_roads(as_readings(speeds, stations=stations, flow=flow)).roads


def notes_of(found):
    return " ".join(found.quality["reason"])


@pytest.fixture(scope="module")
def road():
    return rippled_road()


@pytest.fixture(scope="module")
def found(road):
    return nexica.discover(road, southbound(road.columns))


class TestDirection:
    def test_mirrored_postmiles_give_the_same_result(self, road, found):
        stations = southbound(road.columns)
        mirrored = nexica.discover(road, stations.assign(postmile=50 - stations["postmile"]))
        assert edges_of(found.roads) == DOWN_THE_ROAD
        for name in ("roads", "links", "cascades"):
            assert_frame_equal(getattr(mirrored, name), getattr(found, name))
        assert "postmiles rise the other way" in notes_of(mirrored)
        assert "postmiles rise the other way" not in notes_of(found)

    @pytest.mark.parametrize("direction", ["clockwise", None])
    @pytest.mark.parametrize("sign", [1, -1])
    def test_speeds_tell_where_the_compass_cannot(self, road, direction, sign):
        stations = southbound(road.columns).assign(direction=direction)
        roads = roads_of(road, stations.assign(postmile=20 + sign * stations["postmile"]))
        assert edges_of(roads) == DOWN_THE_ROAD
        assert set(roads["basis"]) == {"postmiles"}

    def test_two_sides_of_a_road_with_no_directions_are_kept_apart(self, road):
        speeds = road.join(rippled_road(seed=1).add_prefix("other "))
        postmiles = np.r_[np.arange(10), 9.5 - np.arange(10)] / 2
        stations = pd.DataFrame({"station": speeds.columns, "road": 1, "postmile": postmiles})
        others = {(f"other {a}", f"other {b}") for a, b in DOWN_THE_ROAD}
        assert edges_of(roads_of(speeds, stations)) == DOWN_THE_ROAD | others

    def test_speeds_overrule_positions_with_a_warning(self, road):
        place = {"latitude": 34 - 0.007 * road.columns, "longitude": -118.0}
        with pytest.warns(
            nexica.DataWarning, match="On 1 S, the speeds and the positions disagree"
        ):
            roads = roads_of(road, southbound(road.columns).assign(**place))
        assert edges_of(roads) == DOWN_THE_ROAD

    @pytest.mark.parametrize("sign", [1, -1])
    def test_queues_tell_where_there_are_no_ripples(self, sign):
        speeds = queue_road(n_weeks=4)
        stations = southbound(speeds.columns).assign(postmile=9 + sign * speeds.columns / 2)
        assert edges_of(roads_of(speeds, stations)) == {(n + 1, n) for n in range(7)}

    def test_with_no_evidence_no_order_is_invented(self):
        speeds = unlinked("plain", 0, n_stations=4, n_weeks=3).clip(lower=70)
        with pytest.warns(nexica.DataWarning, match="direction of travel is unknown"):
            assert roads_of(speeds, southbound(speeds.columns).assign(direction="inner")).empty


@pytest.mark.parametrize("seed", range(3))
class TestJunctions:
    @pytest.mark.parametrize("evidence", ["flow", "ripples"])
    def test_a_merge_is_found(self, seed, evidence):
        speeds, flow, stations = crossing(merges=True, seed=seed)
        if evidence == "flow":
            speeds = crossing(merges=False, seed=seed)[0]
        roads = roads_of(speeds, stations, flow if evidence == "flow" else None)
        assert edges_of(roads) == LINES | {("B3", "A4")}
        assert roads.iloc[-1][["km", "basis"]].tolist() == [pytest.approx(0.707, 0.01), "merge"]

    def test_roads_that_only_cross_are_not_joined(self, seed):
        speeds, flow, stations = crossing(merges=False, seed=seed)
        assert edges_of(roads_of(speeds, stations, flow)) == LINES

    @pytest.mark.parametrize("merges", [False, True])
    def test_the_graph_comes_from_speeds_alone(self, seed, merges):
        speeds = crossing(merges=merges, seed=seed)[0].sample(frac=1, axis=1, random_state=seed)
        assert edges_of(roads_of(speeds)) == LINES | ({("B3", "A4")} if merges else set())


def test_a_daily_queue_gives_its_order_without_ripples():
    rng, speeds = np.random.default_rng(0), np.full((42, 288, 8), 65.0)
    for day in speeds:
        for head in (0, 4):
            start, stop = rng.integers(80, 95), rng.integers(125, 140)
            for place in range(4):
                day[start + 3 * place : stop - 2 * place, head + place] = 20
    table = pd.DataFrame(speeds.reshape(-1, 8), pd.date_range("2024-01-01", None, 12096, "5min"))
    assert edges_of(roads_of(table)) == {(n + 1, n) for n in (0, 1, 2, 4, 5, 6)}


@pytest.mark.parametrize("kind", ["plain", "clockwork", "gusts"])
def test_unrelated_stations_get_no_edges(kind):
    assert sum(len(roads_of(unlinked(kind, seed, n_weeks=4))) for seed in range(3)) == 0


def test_the_users_graph_is_used_as_it_is(road):
    ring = pd.DataFrame({"upstream": [*range(1, 9), 0], "downstream": [*range(9)], "km": 0.8})
    found = nexica.discover(road, roads=ring)
    assert_frame_equal(found.roads.drop(columns="basis"), ring)
    assert "not in the given roads" in notes_of(found)
    assert found.links["distance_km"].min() == pytest.approx(0.8)
    assert len(found.sources)


def test_a_stored_result_gets_the_same_survey(found):
    for name, table in survey_roads(found.readings, found.links)._asdict().items():
        assert_frame_equal(table, getattr(found, name))


def test_a_link_over_an_impossible_distance_carries_nothing(road):
    stations = southbound(road.columns)
    stations.loc[5:, "postmile"] += 30
    found = nexica.discover(road, stations)
    crosses = (found.links["cause"] < 5) != (found.links["effect"] < 5)
    assert crosses.any()
    assert found.links["too_far"].equals(crosses)
    assert not found.links["direct"][crosses].any()
    children = found.slowdowns[found.slowdowns["parent"] >= 0]
    parents = found.slowdowns["station"].to_numpy()[children["parent"]]
    assert ((children["station"] < 5) == (parents < 5)).all()


class TestSuspects:
    @pytest.fixture
    def speeds(self):
        """A queue from station 1 to 7, in which station 3 never moves."""
        speeds = queue_road()
        speeds[3] = 65.0
        return speeds

    def test_a_suspect_does_not_cut_a_queue(self, speeds):
        found = nexica.discover(speeds, southbound(speeds.columns))
        assert found.suspects[["station", "trusted"]].to_numpy().tolist() == [[3, False]]
        assert found.sources["station"].tolist() == [1]

    def test_trust_overrides_the_suspicion(self, speeds):
        found = nexica.discover(speeds, southbound(speeds.columns), trust=["3"])
        assert found.suspects[["station", "trusted"]].to_numpy().tolist() == [[3, True]]
        assert found.sources["station"].tolist() == [4]

    def test_trust_must_list_known_stations(self, speeds):
        with pytest.raises(nexica.InputError, match="trust names station 99"):
            nexica.discover(speeds, trust=[99])
        with pytest.raises(TypeError, match="list of stations"):
            nexica.discover(speeds, trust="3")


def test_the_queue_at_a_closure_makes_no_source(road):
    speeds, flow = road.copy(), pd.DataFrame(300.0, road.index, road.columns)
    flow += np.random.default_rng(0).integers(30, size=flow.shape)
    closed = slice("2024-01-17 10:00", "2024-01-17 15:55")
    speeds.loc[closed, 3:6], flow.loc[closed, 3:6], flow.loc[closed, :2] = 8, 100, 1
    found = nexica.discover(speeds, southbound(road.columns), flow=flow)
    assert found.closures.iloc[-1].tolist() == [
        2,
        *pd.to_datetime([closed.start, "2024-01-17 16:00"]),
    ]
    assert found.cascades.loc[0, ["root", "closure"]].tolist() == [3, True]
    others = found.cascades[~found.cascades["closure"]]
    assert found.sources["delay"].sum() == pytest.approx(others["delay"].sum())
