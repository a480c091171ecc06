from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica import DataWarning, InputError
from nexica.traffic.readings import as_readings
from scenarios import deals, roadworks
from scenarios.roadworks import STATIONS, readings, record

LATER = "2024-04-22"


@cache
def before():
    return readings([4])


@cache
def after(*heads):
    return readings(heads, LATER, seed=1)


def changed(change):
    return dict(zip(change.changed["station"], np.sign(change.changed["change"]), strict=True))


def edited(side, where, speed=np.nan, flow=np.nan):
    speeds, flows = side.speeds.copy(), side.flow.copy()
    speeds.loc[where], flows.loc[where] = speed, flow
    return replace(side, speeds=speeds, flow=flows)


@pytest.mark.parametrize("seed", range(3))
def test_a_queue_that_has_gone_is_found_and_measured(seed):
    old = readings([4, 9], seed=seed)
    change = nexica.compare(old, readings([9], LATER, seed=seed + 9), fdr=0.002)
    assert changed(change) == {"S4": -1}
    assert change.moves.empty
    speeds = old.speeds[["S2", "S3", "S4"]]
    lost = (old.flow * (1 / speeds - 1 / speeds.quantile(0.85)))[speeds < 45].sum().sum() / 21
    place = change.places.iloc[0]
    assert (place["before"], place["after"]) == pytest.approx((lost, 0), rel=0.02)
    assert place["low"] < -lost < place["high"] < 0
    assert change.total["change"] == pytest.approx(change.places["change"].sum())
    assert change.total["traffic_before"] == pytest.approx(96 * roadworks.VEHICLES, rel=0.03)
    assert change.delay_unit == "vehicle-hours"
    assert change.summary()[0].startswith("Total delay fell by")


@pytest.mark.parametrize(("head", "miles", "way"), [(9, 5, "downstream"), (2, -2, "upstream")])
def test_a_queue_that_has_moved(head, miles, way):
    change = nexica.compare(before(), after(head))
    assert changed(change) == {"S4": -1, f"S{head}": 1}
    (move,) = change.moves.itertuples()
    assert (move.from_station, move.to_station) == ("S4", f"S{head}")
    assert move.km == pytest.approx(1.609344 * miles)
    assert f"{abs(miles)}.0 miles {way}" in change.summary()[3]


def test_a_queue_on_another_road_has_not_moved_there():
    stations = STATIONS.assign(road=["5"] * 6 + ["405"] * 6)
    change = nexica.compare(before(), after(9), stations)
    assert (len(change.changed), len(change.moves)) == (2, 0)


def test_a_small_fall_does_not_explain_a_large_rise():
    flow = before().flow.assign(**{label: before().flow[label] / 5 for label in ("S2", "S3", "S4")})
    change = nexica.compare(replace(before(), flow=flow), after(9))
    assert changed(change) == {"S4": -1, "S9": 1}
    assert change.moves.empty


def test_namesakes_are_told_apart():
    stations = STATIONS.assign(name="Main St", postmile=STATIONS["postmile"] / 1000)
    places = nexica.compare(before(), after(9), stations).summary()[2]
    assert ["Main St [S4]" in places, "Main St [S9]" in places] == [True, True]


def test_counts_that_are_not_of_all_the_traffic_are_named():
    def notes(scale):
        sides = (replace(side, flow=scale * side.flow) for side in (before(), after()))
        return " ".join(nexica.compare(*sides).notes)

    assert not notes(1)
    assert "only a sample of the traffic" in notes(0.002)
    with pytest.warns(DataWarning, match="hourly rate"):
        assert "not to be trusted" in notes(4)


def test_the_same_days_show_nothing():
    change = nexica.compare(before(), before())
    assert change.places["q_value"].tolist() == [change.total["q_value"]] == [1]
    assert change.total["change"] == 0


def test_a_road_with_no_queue():
    change = nexica.compare(readings([]), after())
    assert change.places.empty
    assert "no queue on either side" in change.summary()[0]


def test_less_traffic_is_named_beside_less_delay():
    change = nexica.compare(before(), replace(after(), flow=0.8 * after().flow))
    assert change.total["traffic_change"] == pytest.approx(-0.2, abs=0.02)
    assert change.places["traffic_high"][0] < -0.15
    assert "may explain" in change.summary()[1]


def test_one_input_and_a_date():
    speeds, flow = (pd.concat(pair) for pair in zip(record([4]), record([], LATER), strict=True))
    two = nexica.compare(speeds[:"2024-04-21"], speeds[LATER:], STATIONS, flow=flow)
    one = nexica.compare(speeds, stations=STATIONS, flow=flow, split=LATER)
    pd.testing.assert_frame_equal(one.places, two.places)
    dates = nexica.compare(speeds, split=("2024-04-15", "2024-04-29")).days.groupby("period")[
        "date"
    ]
    assert (dates.max()["before"].day, dates.min()["after"].day) == (14, 29)


def test_only_common_stations_hours_and_kinds_of_day_count():
    speeds, flow = record([4])
    is_kept = (speeds.index.day_of_week < 5) & (speeds.index.hour >= 6) & (speeds.index.hour < 12)
    fewer = as_readings(speeds[is_kept].iloc[:, :0:-1], flow=flow[is_kept], units="mph")
    evening = (before().speeds.index.hour == 18, ["S8", "S9"])
    change = nexica.compare(edited(before(), evening, 20, 900), fewer)
    assert change.total["change"] == pytest.approx(0, abs=1)
    assert (change.settings["hours"], change.settings["n_stations"]) == ("06:00 to 12:00", 11)
    assert len(change.days) == 30
    assert ["1 of 12 stations" in change.notes[0], "6 days" in change.notes[1]] == [True, True]


def test_both_sides_have_one_reference_speed():
    slower = replace(before(), speeds=before().speeds.clip(upper=56))
    assert nexica.compare(before(), slower).total["change"] == pytest.approx(0, abs=1e-3)
    lenient = nexica.compare(before(), slower, reference_speed=35).total
    assert 0 < lenient["after"] < 0.5 * nexica.compare(before(), slower).total["after"]


def test_a_gap_in_the_data_is_no_fall_in_delay():
    side = edited(before(), (slice("2024-04-02 07:00", "2024-04-02 09:00"), slice(None)))
    side = edited(side, (slice("2024-04-03 21:00", "2024-04-03 23:00"), slice(None)))
    side = edited(side, (slice("2024-04-08", "2024-04-12"), ["S2", "S3", "S4"]))
    change = nexica.compare(before(), side, min_completeness=0.5)
    assert len(change.days) == 41
    for row in (change.total, change.places.iloc[0]):
        assert abs(row["change"]) < 0.08 * row["before"]
        assert abs(row["traffic_change"]) < 0.01


@pytest.mark.parametrize(
    ("count", "n_days", "n_kept"), [(np.nan, 21, 10), (0, 21, 10), (0, 9, 10), (0, 2, 12)]
)
def test_a_counter_that_dies_is_no_fall_in_delay_or_traffic(count, n_days, n_kept):
    dying = ["S2", "S3"]
    busy = replace(before(), flow=before().flow.mul(1 + before().flow.columns.isin(dying)))
    flow = busy.flow.copy()
    flow.loc[flow.index[: 96 * n_days], dying] = count
    change = nexica.compare(busy, replace(busy, flow=flow))
    assert change.changed.empty
    assert abs(change.total["change"]) < 0.05 * change.total["before"]
    assert abs(change.total["traffic_change"]) < 0.01
    assert change.settings["n_stations"] == n_kept
    assert any("not counting" in note for note in change.notes) == (n_kept < 12)


def test_counts_for_some_of_the_days_serve_for_all():
    flow = before().flow.copy()
    flow[:"2024-04-14"] = np.nan
    total = nexica.compare(before(), replace(before(), flow=flow)).total
    assert total["after"] == pytest.approx(total["before"], rel=0.03)


def test_a_detector_that_sticks_is_left_out_of_both_sides():
    stuck = replace(before(), speeds=before().speeds.assign(S3=65.0))
    change = nexica.compare(before(), stuck)
    assert abs(change.total["change"]) < 0.01 * change.total["before"]
    assert any("faulty" in note and "S3" in note for note in change.notes)
    assert nexica.compare(before(), stuck, trust=["S3"]).settings["n_stations"] == 12


def test_speeds_alone_and_flow_on_one_side():
    change = nexica.compare(before().speeds, after().speeds)
    assert (change.delay_unit, change.total["high"] < 0) == ("station-minutes", True)
    assert "cannot be ruled out" in change.summary()[1]
    assert any("mph is assumed" in note for note in change.notes)
    with pytest.warns(DataWarning, match="Only the readings before have flow"):
        assert nexica.compare(before(), after().speeds).delay_unit == "station-minutes"


@pytest.mark.parametrize(
    ("make", "options", "cause"),
    [
        (lambda speeds: speeds[: 96 * 4], {}, "21 whole days before and 4 after"),
        (lambda speeds: speeds.add_prefix("x"), {}, "no station in common"),
        (lambda speeds: speeds * 1.609, {}, "after in km/h"),
        (lambda speeds: speeds / 1.609, {}, "different units"),
        (lambda speeds: speeds.resample("h").mean(), {}, "every 1 hour"),
        (lambda speeds: speeds, {"split": LATER}, "Give either"),
        (lambda speeds: None, {}, "Give either"),
        (lambda speeds: None, {"split": "2025-01-01"}, "must lie between"),
        (lambda speeds: None, {"split": ("2024-04-15", "2024-04-08")}, "one date, or the two"),
        (lambda speeds: speeds, {"flow": record([])[1]}, "cannot serve both"),
        (lambda speeds: speeds, {"flow": (record([])[1], 0 * record([])[1])}, "after counts no"),
        (lambda speeds: speeds, {"fdr": 5}, "between 0 and 1"),
    ],
)
def test_bad_input(make, options, cause):
    with pytest.raises(InputError, match=cause):
        nexica.compare(before().speeds, make(before().speeds), **options)


def test_sides_with_nothing_alike():
    speeds = before().speeds
    with pytest.raises(InputError, match="no time of day in common"):
        nexica.compare(speeds[speeds.index.hour < 12], speeds[speeds.index.hour >= 12])
    with pytest.raises(InputError, match="0 like days"):
        nexica.compare(speeds[speeds.index.day_of_week < 5], speeds[speeds.index.day_of_week >= 5])


def test_a_mended_bottleneck_in_simulation(data_dir):
    city = data_dir / "sumo-smooth"
    placebo = deals.load(city / "placebo", city)
    change = nexica.compare(placebo, deals.load(city / "mended_A17", city))
    assert changed(change) == {"A17": -1, "A23": 1}
    assert change.moves[["from_station", "to_station"]].to_numpy().tolist() == [["A17", "A23"]]
    saved = pd.read_csv(city / "truth.csv", index_col="station")["saved_vehicle_hours"]["A17"]
    assert change.total["low"] < -saved / 28 < change.total["high"]
    unmended = nexica.compare(placebo, deals.load(city))
    assert unmended.changed.empty
    assert unmended.total["low"] < 0 < unmended.total["high"]
