from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from nexica.discovery.queues.recurring import find_recurring
from nexica.traffic.readings import as_readings
from nexica.traffic.roads import KM_PER_MILE
from reference import recurring as reference

LABELS = list("abcde")


def open_road(days=21, step="5min", start="2024-04-01"):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step)[:-1]
    return pd.DataFrame(65.0, times, LABELS)


def slow(speeds, stations, start="07:00", end="07:55", mph=30.0, days=slice(None)):
    rows = speeds.index[speeds.index.indexer_between_time(start, end)]
    rows = rows[rows.normalize().isin(speeds.index.normalize().unique()[days])]
    speeds.loc[rows, list(stations)] = mph
    return speeds


def readings_of(speeds, postmiles=(0, 1, 2, 3, 4), direction="N", **options):
    stations = pd.DataFrame(
        {"station": LABELS, "road": "5", "direction": direction, "postmile": postmiles}
    )
    return as_readings(speeds, stations=stations, min_completeness=0, **options)


def heads(speeds, **options):
    return find_recurring(readings_of(speeds, **options))["station"].tolist()


def test_a_daily_queue_is_listed_at_its_head():
    table = find_recurring(readings_of(slow(open_road(), "abc", days=slice(14))))
    assert table.drop(columns="name").to_dict("records") == [
        {
            "station": "c",
            "road": "5",
            "direction": "N",
            "postmile": 2,
            "days_active": 14,
            "share_of_days": pytest.approx(14 / 21),
            "typical_start": "07:00",
            "duration_minutes": 60,
            "extent_km": pytest.approx(2 * KM_PER_MILE),
            "delay": 14 * 3 * 60,
        }
    ]


@pytest.mark.parametrize(("direction", "head"), [("N", "d"), ("E", "d"), ("S", "b"), ("W", "b")])
def test_downstream_follows_the_direction(direction, head):
    assert heads(slow(open_road(), "bcd"), direction=direction) == [head]


@pytest.mark.parametrize(
    ("here", "ahead", "listed"), [(39.9, 59.9, True), (40, 65, False), (39.9, 59.8, False)]
)
@pytest.mark.parametrize(("units", "scale"), [("mph", 1), ("km/h", KM_PER_MILE)])
def test_the_speed_limits_are_exact(here, ahead, listed, units, scale):
    speeds = slow(slow(open_road(), "b", mph=here), "c", mph=ahead)
    assert heads(speeds * scale, units=units) == (["b"] if listed else [])


@pytest.mark.parametrize(("next_postmile", "listed"), [(4.1, ["b"]), (4.11, [])])
def test_the_next_station_is_within_three_miles(next_postmile, listed):
    assert heads(slow(open_road(), "b"), postmiles=(0, 1.1, next_postmile, 5, 6)) == listed


@pytest.mark.parametrize(
    ("pattern", "listed"),
    [("xxxxx", ["b"]), ("xxxx", []), ("xx.x.xx", ["b"]), ("xx.x..xx", [])],
)
def test_five_of_seven_slots_are_needed(pattern, listed):
    speeds = open_road()
    for slot in np.flatnonzero([mark == "x" for mark in pattern]):
        speeds.iloc[100 + slot :: 288, 1] = 30
    assert heads(speeds) == listed


@pytest.mark.parametrize("step", ["1min", "15min", "1h"])
def test_other_steps_give_the_same_bottleneck(step):
    speeds = slow(open_road(step=step, start="2024-04-03 13:00"), "b", end="07:59")
    (row,) = find_recurring(readings_of(speeds)).itertuples()
    assert (row.days_active, row.typical_start, row.duration_minutes) == (21, "07:00", 60)


def test_incidents_at_all_hours_are_not_a_bottleneck():
    speeds = open_road()
    for day in range(21):
        slow(speeds, "b", f"{day:02}:00", f"{day:02}:55", days=[day])
    assert heads(speeds) == []


def test_a_queue_on_one_day_of_each_week_is():
    assert heads(slow(open_road(days=35), "b", days=slice(5, None, 7))) == ["b"]


def test_days_without_readings_do_not_count_against_it():
    speeds = slow(open_road(), "b")
    (row,) = find_recurring(readings_of(speeds[speeds.index.day_of_week < 5])).itertuples()
    assert (row.days_active, row.share_of_days) == (15, 1)


@pytest.mark.parametrize(("units", "scale"), [("mph", 1), ("km/h", KM_PER_MILE)])
def test_with_flow_the_delay_is_vehicle_hours_below_60_mph(units, scale):
    readings = readings_of(slow(open_road(), "bc") * scale, units=units)
    flow = readings.speeds * 0 + 100
    flow.iloc[:288] = np.nan  # these slots get the station's mean flow
    (delay,) = find_recurring(replace(readings, flow=flow))["delay"]
    assert delay == pytest.approx(21 * 12 * 2 * 100 * (1 / 30 - 1 / 60))


def test_a_station_with_no_flow_gets_the_median_of_the_others():
    readings = readings_of(slow(open_road(), "bc"))
    flow = readings.speeds * 0 + np.array([50, np.nan, np.nan, 100, 400], np.float32)
    (delay,) = find_recurring(replace(readings, flow=flow))["delay"]
    assert delay == pytest.approx(21 * 12 * 2 * 100 * (1 / 30 - 1 / 60))


def test_without_places_the_table_is_empty():
    speeds = slow(open_road(), "b")
    assert heads(speeds, postmiles=np.nan) == []
    table = find_recurring(as_readings(speeds))
    assert table.empty
    assert {"station", "days_active", "delay"} <= set(table.columns)


@pytest.mark.parametrize("seed", range(6))
def test_days_and_delay_equal_the_reference(seed):
    rng = np.random.default_rng(seed)
    speeds = open_road(days=10)
    spells = rng.choice([100, 199, 399, 400, 599, 650], (len(speeds) // 8, 5)).repeat(8, axis=0)
    tenths = np.where(rng.random(spells.shape) < 0.15, rng.permutation(spells), spells)
    speeds[:] = np.where(rng.random(spells.shape) < 0.05, np.nan, tenths / 10)
    miles = np.cumsum(rng.choice([0.5, 1, 3, 3.5], 5, p=[0.4, 0.3, 0.2, 0.1]))
    columns = [[None if np.isnan(v) else round(10 * v) for v in speeds[k]] for k in LABELS]
    expected = {
        LABELS[head]: (len({t // 288 for t in queue}), 5 * sum(map(len, queue.values())))
        for head, queue in reference.queues(columns, miles).items()
        if queue
    }

    table = find_recurring(readings_of(speeds, postmiles=miles))
    assert {row.station: (row.days_active, row.delay) for row in table.itertuples()} == expected
    assert table["delay"].is_monotonic_decreasing
    assert table["delay"].sum() <= 5 * (speeds < 40).to_numpy().sum()
