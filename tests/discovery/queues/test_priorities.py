import numpy as np
import pandas as pd
import pytest

import nexica
from scenarios.queued_roads import open_road, slow, stations_of

WEEKDAYS = [day for day in range(21) if day % 7 < 5]


def discover(speeds, stations=None, **options):
    """Every detector is believed, since these drawn speeds are unlike any real one's."""
    stations = stations_of(speeds) if stations is None else stations
    return nexica.discover(speeds, stations, trust=list(speeds.columns), **options)


def two_bottlenecks():
    """Station 2 passes 100 vehicles a slot and meters station 7, which passes 105."""
    speeds, flow = open_road(10), open_road(10) * 0 + 60
    for place, capacity, days in (2, 100, WEEKDAYS), (7, 105, [5, 6]):
        slow(speeds, [place - 1, place], minutes=120, mph=10, days=days)
        slow(flow, range(place - 1, 10), minutes=120, mph=capacity, days=days)
    return speeds, slow(flow, range(10), "12:00", 30, 105, days=range(21)).add(
        np.arange(10) < 2, axis=1
    )


@pytest.fixture(scope="module")
def metered():
    speeds, flow = two_bottlenecks()
    return discover(speeds, flow=flow)


def test_traffic_that_is_let_go_queues_at_the_next_bottleneck(metered):
    first, second = metered.priorities.itertuples()
    assert (first.station, first.next_station, second.station) == (2, 7, 7)
    assert 0 < first.saving < 0.9 * first.delay
    assert first.saving_low < first.saving < first.saving_high
    assert 0.9 * second.delay < second.saving <= second.delay
    assert second.next_station is None


def test_mending_both_saves_all_the_delay_and_mending_none_saves_nothing(metered):
    assert metered.saving([2, 7]) > metered.priorities["saving"].sum()
    assert metered.saving([2, 7]) <= metered.total_delay * (1 + 1e-6)
    assert metered.saving(range(10)) == pytest.approx(metered.total_delay)
    assert (
        metered.saving(2)
        == metered.saving([2, 2])
        == pytest.approx(metered.priorities["saving"][0])
    )
    assert metered.saving([]) == metered.saving([9]) == 0
    with pytest.raises(nexica.InputError, match="Station 77 is not among"):
        metered.saving([2, 77])


def test_a_year_has_as_many_weekdays_as_the_calendar_and_money_follows_the_value_of_time(metered):
    first = metered.priorities.iloc[0]
    assert first["yearly_delay"] == pytest.approx(first["delay"] / 15 * 365.25 * 5 / 7)
    assert first["yearly_value"] == pytest.approx(21.10 * first["yearly_saving"])
    speeds, flow = two_bottlenecks()
    own = discover(speeds, flow=flow, value_of_time=40).priorities.iloc[0]
    assert own["yearly_value"] == pytest.approx(40 * first["yearly_saving"])


def test_with_no_flow_places_rank_by_delay_and_the_saving_is_empty():
    found = discover(two_bottlenecks()[0])
    assert found.delay_unit == "station-minutes"
    assert found.priorities["station"].tolist() == [2, 7]
    assert found.priorities["share"].sum() == pytest.approx(1)
    assert found.priorities[["saving", "saving_low", "yearly_value"]].isna().all(axis=None)
    assert np.isnan(found.saving([2]))


def test_aadt_gives_vehicle_hours_but_no_saving():
    speeds = slow(open_road(), [2], "16:00", days=WEEKDAYS)
    found = discover(speeds, stations_of(speeds, aadt=48_000))
    assert found.delay_unit == "vehicle-hours"
    assert found.total_delay == pytest.approx(15 * 1.4 * 2000 * 0.5 * (1 / 20 - 1 / 60))
    assert found.priorities["saving"].isna().all()


@pytest.mark.parametrize("aadt", ["75,000", -1])
def test_an_aadt_that_cannot_be_used_stops_nothing(aadt):
    speeds = slow(open_road(), [2])
    with pytest.warns(nexica.DataWarning, match="aadt of station"):
        assert discover(speeds, stations_of(speeds, aadt=aadt)).delay_unit == "station-minutes"


def test_a_flow_that_is_only_a_sample_gives_no_saving_and_the_summary_says_why():
    speeds, flow = two_bottlenecks()
    found = discover(speeds, flow=flow / 20)
    assert found.priorities["saving"].isna().all()
    assert "only a sample of the traffic" in " ".join(found.summary())


def test_given_distances_stand_in_for_a_stations_table():
    speeds, flow = two_bottlenecks()
    roads = pd.DataFrame({"upstream": range(9), "downstream": range(1, 10), "km": 0.804672})
    found = nexica.discover(speeds, flow=flow, roads=roads, trust=list(range(10)))
    assert found.total_delay == pytest.approx(discover(speeds, flow=flow).total_delay)


def test_roads_that_leave_out_most_stations_get_a_warning():
    with pytest.warns(nexica.DataWarning, match="leaves out 4 of the 6 stations"):
        discover(open_road(), roads=pd.DataFrame({"upstream": [0], "downstream": [1]}))


def test_two_peaks_and_a_weekly_one_are_told_apart():
    speeds = slow(open_road(days=28), [2], days=[day for day in range(28) if day % 7 < 5])
    slow(speeds, [2], "16:30", 150, days=range(28))
    slow(speeds, [5], "11:00", 45, days=range(4, 28, 7))
    found = discover(speeds)
    assert found.priorities["pattern"].tolist() == [
        "weekdays 07:00 to 08:00; every day 16:30 to 19:00",
        "Fridays 11:00 to 11:45",
    ]
    assert found.peaks["n_days"].tolist() == [20, 28, 4]
    assert found.peaks["delay"].sum() == pytest.approx(found.total_delay)
    assert set(found.queues["cause"]) == {"recurring"}


def test_a_peak_may_span_midnight():
    found = discover(slow(open_road(), [2], "23:00", 120, days=range(20)))
    assert found.priorities["pattern"].tolist() == ["every day 23:00 to 01:00"]


@pytest.mark.parametrize("seed", range(4))
def test_incidents_at_random_hours_do_not_recur(seed):
    rng, speeds = np.random.default_rng(seed), open_road(days=28)
    for day in np.flatnonzero(rng.random(28) < 0.6):
        slow(speeds, [1, 2], f"{rng.integers(6, 20):02}:{5 * rng.integers(12):02}", 45, days=[day])
    found = discover(speeds)
    assert set(found.queues["cause"]) == {"other"}
    assert found.recurring.empty


def test_delay_is_split_by_cause_and_a_bad_day_is_marked():
    speeds = slow(open_road(10), [2], days=WEEKDAYS)
    slow(speeds, [0, 1, 2], minutes=180, days=[3])
    slow(speeds, [2], "13:00", days=[8])
    slow(speeds, [5, 6], "10:00", 600, days=[12])
    flow = speeds * 0 + np.random.default_rng(0).integers(90, 110, speeds.shape)
    slow(flow, [7, 8], "10:00", 600, 0, days=[12])
    starts = pd.to_datetime(["2024-04-02 07:05", "2024-04-04 07:05"])
    log = pd.DataFrame({"start": starts, "road": "5", "direction": "N", "postmile": 1.2})
    found = discover(speeds, flow=flow, incidents=log)

    by_cause = found.queues.groupby("cause", observed=True)
    assert by_cause.size().to_dict() == {"recurring": 14, "incident": 1, "closure": 1, "other": 1}
    assert by_cause.get_group("incident")["incident"].tolist() == [1]
    places = found.priorities.set_index("station")
    for cause, queues in by_cause:
        assert places[f"delay_{cause}"].sum() == pytest.approx(queues["delay"].sum())
    assert places["one_off"].to_dict() == {2: False, 6: True}


def test_one_week_is_enough():
    with pytest.warns(nexica.DataWarning):
        found = discover(slow(open_road(days=7), [1, 2], days=range(5)))
    (place,) = found.priorities.itertuples()
    assert (place.pattern, place.one_off) == ("weekdays 07:00 to 08:00", False)


def test_a_road_with_no_delay_has_empty_tables():
    found = discover(open_road(), flow=open_road() * 2)
    assert (found.total_delay, len(found.queues), len(found.priorities)) == (0, 0, 0)
    assert found.saving([1]) == 0


@pytest.mark.parametrize(
    ("scale", "columns", "words"),
    [(24, {}, "hourly rate"), (1, {"length": 805}, "must be in miles")],
)
def test_flow_or_lengths_in_another_unit_get_a_warning(scale, columns, words):
    speeds, flow = two_bottlenecks()
    with pytest.warns(nexica.DataWarning, match=words):
        discover(speeds, stations_of(speeds, **columns), flow=flow * scale)


def test_lengths_of_zero_are_unknown_and_erase_no_delay():
    speeds, flow = two_bottlenecks()
    found = discover(speeds, stations_of(speeds).assign(postmile=1.0), flow=flow)
    assert (found.delay_unit, found.total_delay > 0) == ("station-minutes", True)


def test_a_bottleneck_where_free_flow_is_lower_is_no_suspect():
    speeds = open_road(10)
    speeds[6] = 53.0
    speeds += np.random.default_rng(0).normal(0, 1, speeds.shape)
    assert nexica.discover(speeds, stations_of(speeds)).suspects["station"].tolist() == [6]
    found = nexica.discover(
        slow(speeds, [4, 5, 6], minutes=120, days=WEEKDAYS), stations_of(speeds)
    )
    assert found.suspects.empty
    assert found.priorities["station"][0] == 6
