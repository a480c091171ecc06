import numpy as np
import pandas as pd
import pytest

import nexica
from nexica.traffic.network.graph import graph_from_stations
from nexica.traffic.quality import SIMULATED_NOTE
from nexica.traffic.roads import KM_PER_MILE, straight_km
from nexica.traffic.simulation import conditions, network
from nexica.traffic.simulation.transmission import (
    FREE_MPH,
    LANE_CAPACITY,
    SLOT_MINUTES,
    SLOTS_PER_DAY,
    WAVE_MPH,
    transmit,
)

N_WAYS = len(network.CARRIAGEWAYS)
SLOT_HOURS = SLOT_MINUTES / 60


@pytest.fixture(scope="module", params=range(3), ids="seed {}".format)
def city(request):
    return nexica.simulate(n_weeks=8, seed=request.param)


def steady_traffic(load, closure=None, n_slots=36):
    """Run one day of constant demand; `closure` is (place, slots, capacity left)."""
    capacity = np.ones((n_slots, network.N_CELLS, N_WAYS, 1), np.float32)
    if closure:
        place, slots, left = closure
        capacity[slots, place.cell, place.carriageway] = left
    demand = np.full((n_slots, N_WAYS, 1), load, np.float32)
    speed, flow = transmit(demand, capacity, np.ones((n_slots, 1), np.float32))
    return speed[..., 0], flow[..., 0]


def test_light_traffic_flows_freely():
    speed, flow = steady_traffic(0.5)
    np.testing.assert_allclose(speed, FREE_MPH, rtol=1e-4)
    expected = 0.5 * network.lanes() * LANE_CAPACITY * SLOT_HOURS
    np.testing.assert_allclose(flow[-1], expected, rtol=1e-4)


def test_no_vehicle_is_lost_in_a_queue_that_fills_the_road():
    _, calm = steady_traffic(0.6, n_slots=60)
    speed, closed = steady_traffic(0.6, (network.Place(25, 0), slice(2, 14), 0.1), n_slots=60)
    assert speed[:, 0, 0].min() < 10
    np.testing.assert_allclose(closed[:, -1].sum(), calm[:, -1].sum(), rtol=1e-4)


def test_a_queue_grows_upstream_at_the_speed_of_a_shock_wave():
    load, left, place = 0.8, 0.5, network.Place(36, 1)
    speed, _ = steady_traffic(load, (place, slice(0, None), left), n_slots=14)
    jam = LANE_CAPACITY / FREE_MPH + LANE_CAPACITY / WAVE_MPH
    queued, arriving = jam - left * LANE_CAPACITY / WAVE_MPH, load * LANE_CAPACITY / FREE_MPH
    shock_mph = (load - left) * LANE_CAPACITY / (queued - arriving)

    slow = speed[:, :, place.carriageway] < 30
    miles = slow.sum(axis=1) * network.CELL_MILES
    assert not slow[:, place.cell + 1 :].any()
    assert np.polyfit(np.arange(14) * SLOT_HOURS, miles, 1)[0] == pytest.approx(shock_mph, rel=0.05)


@pytest.mark.parametrize(("leaves", "joins"), network.CONNECTORS)
def test_a_queue_backs_up_through_a_connector(leaves, joins):
    closed = network.Place(joins.cell + 3, joins.carriageway)
    speed, _ = steady_traffic(0.7, (closed, slice(0, None), 0.4), n_slots=8)
    other_road = speed[-1, :, leaves.carriageway]
    assert other_road[leaves.cell - 2] < 30
    assert other_road[leaves.cell + 1 :].min() > 60


def test_rain_falls_on_some_days():
    rainy = conditions.draw_rain(np.random.default_rng(0), 1000).max(axis=0) > 0
    assert 0.05 < rainy.mean() < 0.2


def test_rain_slows_every_road(monkeypatch):
    rain = np.zeros((SLOTS_PER_DAY, 7), np.float32)
    rain[:, 2] = 1
    monkeypatch.setattr(conditions, "draw_rain", lambda *_: rain)
    midday = nexica.simulate(n_weeks=1).speeds.between_time("12:00", "14:00").resample("D").median()
    slower = (midday < 0.92 * midday.median()).sum(axis=1) / midday.count(axis=1)
    assert slower.iloc[2] > 0.9
    assert slower.median() < 0.1


def test_the_seed_fixes_the_data():
    first, again, other = (nexica.simulate(n_weeks=1, seed=seed) for seed in (0, 0, 1))
    pd.testing.assert_frame_equal(again.speeds, first.speeds)
    pd.testing.assert_frame_equal(again.incidents, first.incidents)
    assert not other.speeds.equals(first.speeds)


def test_detectors_report_tenths_with_gaps(city):
    speeds = city.speeds.to_numpy()
    assert speeds.shape == (8 * 2016, 108)
    assert speeds.dtype == np.float32
    assert 3 <= np.nanmin(speeds) < np.nanmax(speeds) < 85
    np.testing.assert_allclose(speeds, speeds.round(1), atol=1e-5)
    assert 0.005 < np.isnan(speeds).mean() < 0.03
    np.testing.assert_array_equal(city.flow.isna(), city.speeds.isna())


def test_weekdays_have_rush_hours(city):
    flow = city.flow.mean(axis=1)
    by_hour = flow.groupby([flow.index.day_of_week < 5, flow.index.hour]).mean()
    assert min(by_hour[True, 7], by_hour[True, 17]) > 1.2 * by_hour[True, 12]
    assert by_hour[True, 7] > 2 * by_hour[False, 7]


def test_bottlenecks_are_slow_every_weekday(city):
    for station in city.bottlenecks["station"]:
        slow_slots = (city.speeds[station] < 40).resample("D").sum()
        weekday = slow_slots.index.day_of_week < 5
        assert (slow_slots[weekday] >= 12).mean() >= 0.9
        assert slow_slots[~weekday].median() == 0


def test_logged_incidents_slow_their_planted_station(city):
    sources, soon_after = city.sources.set_index("station"), []
    for place in network.INCIDENTS_A_WEEK:
        station, where = network.label(place), pd.DataFrame([network.locate(place, 1.0)])
        here = city.incidents.merge(where[["road", "direction", "postmile"]])
        assert len(here) == sources.loc[station, "n_incidents"] > 5
        assert abs(where["postmile"][0] - sources.loc[station, "postmile"]) < 0.2
        soon_after.append(city.speeds.loc[here["start"] + pd.Timedelta(minutes=5), station])
    assert all((speeds < 40).mean() > 0.5 for speeds in soon_after)
    assert (pd.concat(soon_after) < 40).mean() > 0.7
    assert city.sources["n_incidents"].sum() > len(city.incidents) / 2


def test_true_links_run_upstream_between_neighbours(city):
    position = pd.Index(city.stations["station"]).get_indexer
    cause, effect = position(city.links["cause"]), position(city.links["effect"])
    along = graph_from_stations(city.stations).along_km(cause, effect)
    straight = straight_km(city.stations, cause, effect)
    same_road = ~np.isnan(along)
    assert (~same_road).sum() == len(network.CONNECTORS)
    assert (straight < 1.2 * KM_PER_MILE).all()
    np.testing.assert_allclose(straight[same_road], along[same_road], rtol=0.06)


def test_readings_say_that_they_are_simulated_and_drop_the_failing_detector(city):
    readings = city.readings
    assert readings.quality["reason"].iloc[0] == SIMULATED_NOTE
    lost = set(city.speeds.columns) - set(readings.speeds.columns)
    assert lost == {network.label(network.FAILING_DETECTOR)}
    np.testing.assert_array_equal(readings.flow, city.flow[readings.speeds.columns])


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"n_weeks": 0}, nexica.InputError),
        ({"n_weeks": 2.5}, TypeError),
        ({"seed": -1}, nexica.InputError),
    ],
)
def test_bad_options_are_named(options, error):
    with pytest.raises(error, match=next(iter(options))):
        nexica.simulate(**options)
