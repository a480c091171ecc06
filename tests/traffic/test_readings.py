import numpy as np
import pandas as pd
import pytest

from nexica import DataWarning, InputError
from nexica.discovery.baseline import align_to
from nexica.traffic.readings import as_readings
from tests.io.samples import assert_same, counts, make_speeds

SPEEDS = make_speeds()


@pytest.mark.parametrize("step", ["30s", "5min", "90min", "1D"])
def test_any_step_and_start_in_any_order(step):
    speeds = make_speeds("2024-01-17 07:13", step=step)
    readings = as_readings(speeds.sample(frac=1, random_state=0))
    assert_same(readings.speeds, speeds)
    assert readings.grid.period == pd.Timedelta(weeks=1) / pd.Timedelta(step)
    assert readings.grid.first_slot_of_week == pd.Timedelta("2D 7h 13min") // pd.Timedelta(step)


def test_no_table_is_changed():
    given = SPEEDS.copy()
    given.iloc[2, 0] = 0
    assert np.isnan(as_readings(given).speeds.iloc[2, 0])
    assert as_readings(given, zero_is_missing=False).speeds.iloc[2, 0] == given.iloc[2, 0] == 0


def test_completeness_counts_only_slots_in_which_some_station_reports():
    speeds = SPEEDS.drop(SPEEDS.index[10:18])
    speeds.iloc[:4, 0] = speeds.iloc[:5, 1] = np.nan
    readings = as_readings(speeds)
    assert readings.completeness.to_dict() == {"701": 0.9, "703": 1}
    assert readings.speeds["703"].isna().sum() == 8
    dropped = readings.quality.query("action == 'dropped'")
    assert dropped[["station", "detail"]].to_numpy().tolist() == [["702", "87.5% complete"]]
    assert list(as_readings(readings, min_completeness=0.95).speeds) == ["703"]


@pytest.mark.parametrize("is_naive", [False, True])
def test_clock_changes(is_naive):
    def read(start):
        speeds = (
            make_speeds(start, 6, step="h").tz_localize("UTC").tz_convert("America/Los_Angeles")
        )
        return speeds.to_numpy(), as_readings(speeds.tz_localize(None) if is_naive else speeds)

    _, spring = read("2024-03-10 08:00")
    assert spring.speeds.index[spring.speeds["701"].isna()].hour.tolist() == [2]
    values, autumn = read("2024-11-03 07:00")
    np.testing.assert_array_equal(autumn.speeds, values[[0, 1, 3, 4, 5]])
    assert list(counts(autumn).values()) == [1]


def test_repeated_rows_are_merged_unless_they_conflict():
    assert_same(as_readings(pd.concat([SPEEDS, SPEEDS[:5]])).speeds, SPEEDS)
    with pytest.raises(InputError, match=r"conflicting duplicate timestamps.*701 at 2024-01-13"):
        as_readings(pd.concat([SPEEDS, SPEEDS[:5] + 1]))


def moved(time):
    return SPEEDS.rename(index={SPEEDS.index[5]: pd.Timestamp(time)})


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (SPEEDS.reset_index(), "needs a DatetimeIndex"),
        (SPEEDS[:0], "is empty"),
        (SPEEDS[:1], "one time only"),
        (SPEEDS.assign(x=np.inf), "infinite speed for station x"),
        (SPEEDS.assign(x="fast"), "'fast' in column 'x'"),
        (SPEEDS.set_axis(["a", "a", "b"], axis=1), "more than one column"),
        (SPEEDS * np.nan, "No station is at least 90% complete"),
        (make_speeds(step="7min"), "does not divide a day"),
        (moved("2024-01-13 00:26"), "off the grid"),
        (moved("2124-01-13 00:25"), "year is mistyped"),
        (moved(None), "no timestamp"),
    ],
)
def test_bad_tables(table, cause):
    with pytest.raises(InputError, match=cause):
        as_readings(table)


def test_stations_match_whatever_their_type_and_order():
    stations = pd.DataFrame({"station": [703, 701], "direction": ["Southbound", "NB"]})
    found = as_readings(SPEEDS, stations=stations).stations
    assert found["station"].tolist() == ["701", "702", "703"]
    assert found["direction"].tolist() == ["N", None, "S"]


def test_units_are_told_from_the_speeds():
    assert (as_readings(SPEEDS).units, as_readings(SPEEDS * 1.6).units) == ("mph", "km/h")


def test_another_table_is_aligned_by_time_and_label():
    readings = as_readings(SPEEDS)
    np.testing.assert_array_equal(align_to(SPEEDS.iloc[::-1, ::-1], readings), SPEEDS)
    with pytest.warns(DataWarning, match="lacks 8"):
        assert np.isnan(align_to(SPEEDS[8:], readings)[:8]).all()
    with pytest.raises(InputError, match="no column for station 703"):
        align_to(SPEEDS.iloc[:, :2], readings)


def test_a_dropped_station_is_never_said_to_be_complete_enough():
    times = pd.date_range("2024-01-01", periods=10_000, freq="5min")
    speeds = pd.DataFrame(np.random.default_rng(0).normal(60, 2, (len(times), 2)), times)
    speeds.iloc[:1001, 1] = np.nan
    assert "89.9% complete" in set(as_readings(speeds).quality["detail"])
