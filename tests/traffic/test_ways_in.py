"""A table, an array and Readings meet the same rules as files, and stay the caller's own."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import nexica
from nexica import DataWarning, InputError, Readings
from nexica.discovery.baseline import as_baseline
from nexica.io.converted import write_converted
from nexica.traffic.quality import ASSUMED_UNITS
from nexica.traffic.readings import as_readings

TIMES = pd.date_range("2024-01-01", periods=21 * 24, freq="h", name="time")
RNG = np.random.default_rng(0)
VALUES = (RNG.normal(0, 1, (len(TIMES), 3)) + np.array([50, 60, 70])).astype(np.float32)
SPEEDS = pd.DataFrame(VALUES, TIMES, ["a", "b", "c"], copy=True)
FLOW = pd.DataFrame(RNG.integers(1, 999, VALUES.shape), TIMES, SPEEDS.columns, np.float32)
STATIONS = pd.DataFrame({"station": ["a", "b", "c"], "name": ["Ash", "Beech", "Cedar"]})

WAYS_IN = {
    "read": nexica.read,
    "frame": as_readings,
    "array": lambda table, **options: as_readings(
        table.to_numpy(), start="2024-01-01", step="1h", **options
    ),
    "readings": lambda table, **options: as_readings(
        replace(as_readings(SPEEDS, units="mph"), speeds=table), **options
    ),
}
each_way = pytest.mark.parametrize("take", WAYS_IN.values(), ids=WAYS_IN)


@pytest.fixture
def readings():
    return as_readings(SPEEDS, flow=FLOW, stations=STATIONS)


def with_value(value):
    table = SPEEDS.copy()
    table.iloc[5, 1] = value
    return table


@each_way
@pytest.mark.parametrize(("value", "reason"), [(999, "above 200"), (0, "0 or less"), (-1, "less")])
def test_a_code_is_no_speed(take, value, reason):
    found = take(with_value(value))
    np.testing.assert_array_equal(found.speeds, with_value(np.nan))
    assert found.quality["reason"].str.endswith(reason).sum() == 1
    assert found.completeness.iloc[1] == pytest.approx(1 - 1 / len(TIMES))


@each_way
def test_zeros_can_be_kept(take):
    assert take(with_value(0), zero_is_missing=False).speeds.iloc[5, 1] == 0


def test_zeros_that_are_gone_cannot_be_kept():
    with pytest.warns(DataWarning, match="already lost"):
        as_readings(nexica.read(with_value(0)), zero_is_missing=False)


@each_way
@pytest.mark.parametrize(("table", "cause"), [(SPEEDS * 9, "flows"), (with_value(np.inf), "inf")])
def test_what_is_not_speed_is_refused(take, table, cause):
    with pytest.raises(InputError, match=cause):
        take(table)


def test_occupancies_get_a_warning():
    with pytest.warns(DataWarning, match="occupancies"):
        as_readings(SPEEDS / 100)


@pytest.mark.parametrize(("factor", "units"), [(1, "mph"), (1.6, "km/h")])
def test_an_assumed_unit_is_noted_until_one_is_given(factor, units):
    for assumed in (as_readings(SPEEDS * factor), nexica.read(SPEEDS * factor)):
        assert assumed.quality["reason"].tolist() == [ASSUMED_UNITS[units]]
        assert as_readings(assumed, units="km/h").quality.empty
    assert as_readings(SPEEDS, units=units).quality.empty


@each_way
@pytest.mark.parametrize("order", "CF")
def test_no_edit_of_the_callers_array_reaches_the_result(take, order):
    array = np.array(VALUES, order=order)
    found = take(pd.DataFrame(array, TIMES, SPEEDS.columns, copy=False))
    array[:] = 1
    np.testing.assert_array_equal(found.speeds, VALUES)


def test_no_edit_of_readings_reaches_the_result(readings):
    found = as_readings(readings)
    readings.speeds.iloc[0, 0] = readings.flow.iloc[0, 0] = readings.completeness.iloc[0] = 0
    readings.stations.loc[0, "name"] = "Alder"
    np.testing.assert_array_equal(found.speeds, SPEEDS)
    np.testing.assert_array_equal(found.flow, FLOW)
    assert (found.completeness.iloc[0], found.stations["name"][0]) == (1, "Ash")
    assert np.isnan(as_readings(readings, min_completeness=0).speeds.iloc[0, 0])


@pytest.mark.skipif(int(pd.__version__[0]) < 3, reason="pandas 2 does not copy on write")
def test_a_table_is_copied_once_and_readings_not_again(tmp_path):
    times = pd.date_range("2024-01-01", periods=20_000, freq="5min")
    table = pd.DataFrame(np.full((200, len(times)), 60, np.float32).T, times, copy=False)
    write_converted(as_readings(table), tmp_path / "all.parquet")
    for data, n_copies in ((table, 1), (nexica.read(tmp_path / "all.parquet"), 0)):
        tracemalloc.start()
        as_readings(data)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < (n_copies + 0.4) * 4 * table.size


def test_replaced_speeds_bring_the_rest_into_line(readings):
    speeds = SPEEDS.iloc[100:300, [2, 0]].astype(float)
    cut = replace(readings, speeds=speeds)
    assert cut.speeds.to_numpy().dtype == np.float32
    assert cut.speeds.to_numpy().flags.f_contiguous
    np.testing.assert_array_equal(cut.flow_of(slice(None)), FLOW.iloc[100:300, [2, 0]])
    assert cut.stations["name"].tolist() == ["Cedar", "Ash"]
    assert cut.completeness.index.tolist() == ["c", "a"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"flow": FLOW[:-5]}, "lacks 5 of the speeds' times"),
        ({"flow": FLOW[["a"]]}, "lacks 2 of the speeds' stations"),
        ({"flow": FLOW.to_numpy()[1:]}, "lacks"),
        ({"speeds": SPEEDS.drop(TIMES[3])}, "not evenly spaced"),
        ({"speeds": SPEEDS[::-1]}, "step"),
        ({"speeds": SPEEDS[[]]}, "empty"),
        ({"speeds": SPEEDS[["a", "a"]]}, "more than one column"),
        ({"speeds": VALUES}, "must be a DataFrame"),
        ({"stations": STATIONS.assign(station=[1, 2, 3])}, "lists none"),
        ({"completeness": [1, 1, 90]}, "between 0 and 1"),
        ({"quality": None}, "quality must be"),
        ({"units": "m/s"}, "units must be"),
    ],
)
def test_bad_readings(readings, change, cause):
    with pytest.raises((InputError, TypeError), match=cause):
        replace(readings, **change)


def test_readings_pickled_unchecked_open_and_are_checked_on_use(readings):
    old = object.__new__(Readings)
    vars(old).update(vars(readings), speeds=SPEEDS[50:].astype(float))
    del vars(old)["dropped"]
    opened = pickle.loads(pickle.dumps(old))
    assert opened.dropped is None
    np.testing.assert_array_equal(as_readings(opened).flow, FLOW[50:])


@pytest.mark.parametrize("is_stored", [False, True])
def test_select(is_stored, tmp_path, monkeypatch):
    speeds = SPEEDS.copy()
    speeds.loc["2024-01-03", "c"] = np.nan
    readings = as_readings(speeds, flow=FLOW, stations=STATIONS)
    if is_stored:
        monkeypatch.setattr("nexica.io.converted._MOST_CELLS_LOADED", 0)
        write_converted(readings, tmp_path / "all.parquet")
        readings = nexica.read(tmp_path / "all.parquet")
    chosen = readings.select(since="2024-01-02", until="2024-01-05", stations=["c", "a"])
    assert isinstance(vars(chosen)["flow"], pd.DataFrame) != is_stored
    where = (slice("2024-01-02", "2024-01-05"), ["c", "a"])
    np.testing.assert_array_equal(chosen.speeds, speeds.loc[where])
    np.testing.assert_array_equal(chosen.flow, FLOW.loc[where])
    assert chosen.stations["name"].tolist() == ["Cedar", "Ash"]
    assert chosen.completeness.tolist() == [0.75, 1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"since": "2025-01-01"}, "fewer than two"),
        ({"until": "1/2/2024"}, "must be a local date"),
        ({"stations": ["a", "z"]}, "no station z"),
        ({"stations": []}, "No station is chosen"),
    ],
)
def test_bad_selections(readings, options, cause):
    with pytest.raises(InputError, match=cause):
        readings.select(**options)


def test_dropped_stations_keep_their_description(tmp_path):
    speeds = SPEEDS.assign(b=np.nan)
    write_converted(as_readings(speeds, stations=STATIONS), tmp_path / "all.parquet")
    for found in (
        nexica.read(tmp_path / "all.parquet"),
        as_readings(as_readings(speeds), stations=STATIONS),
        as_readings(as_readings(speeds, stations=STATIONS, min_completeness=0)),
    ):
        assert found.dropped[["station", "name"]].to_numpy().tolist() == [["b", "Beech"]]


def test_polars_and_arrow_keep_their_labels():
    polars = pytest.importorskip("polars")
    flow = pa.Table.from_pandas(FLOW)
    table = polars.from_pandas(SPEEDS.reset_index())
    for data in (table, table.lazy(), table.to_arrow(), table.to_arrow().to_batches()[0]):
        found = as_readings(data, flow=flow)
        pd.testing.assert_frame_equal(found.speeds, SPEEDS, check_freq=False)
        np.testing.assert_array_equal(found.flow, FLOW)
    for data in (table, table.to_arrow()):
        with pytest.raises(TypeError, match="'time' holds times"):
            nexica.detect_events(data)
    assert len(nexica.detect_events(table.drop("time"), period=168)) == 3


def test_xarray_is_read_by_its_dimensions_and_units():
    xarray = pytest.importorskip("xarray")
    speed, flow = (xarray.DataArray(table, dims=["time", "id"]) for table in (SPEEDS, FLOW))
    found = as_readings(xarray.Dataset({"flow": flow, "speed": speed.T.assign_attrs(units="kph")}))
    assert (found.units, list(found.speeds)) == ("km/h", ["a", "b", "c"])
    np.testing.assert_array_equal([found.speeds, found.flow], [SPEEDS, FLOW])
    with pytest.raises(InputError, match="'m/s'"):
        as_readings(speed.assign_attrs(units="m/s"))
    with pytest.raises(InputError, match="second dimension"):
        nexica.detect_events(speed.T)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (VALUES, {}, "An array has no times"),
        (VALUES.T, {"start": "2024-01-01", "step": "1h"}, "Transpose it"),
        (VALUES[..., None], {"start": "2024-01-01", "step": "1h"}, "channels"),
        (SPEEDS.T, {}, "times across the top"),
        (SPEEDS, {"start": "2024-01-01", "step": "1h"}, "times of its own"),
        (SPEEDS.reset_index(drop=True), {"step": "1h"}, "both start and step"),
    ],
)
def test_times_must_be_clear(data, options, cause):
    with pytest.raises(InputError, match=cause):
        as_readings(data, **options)


def test_an_array_may_have_more_stations_than_times():
    array = RNG.normal(RNG.uniform(50, 70, 400), 1, (40, 400))
    assert as_readings(array, start="2024-01-01", step="5min").speeds.shape == (40, 400)
    with pytest.warns(DataWarning, match="look like stations"):
        as_readings(array.T, start="2024-01-01", step="5min")


@pytest.mark.parametrize("factor", [1.609, 1 / 1.609])
def test_a_baseline_in_the_other_unit_gets_a_warning(readings, factor):
    for baseline in (SPEEDS * factor, VALUES[:168] * factor):
        with pytest.warns(DataWarning, match="another unit"):
            as_baseline(baseline, readings)


def test_a_baseline_is_copied(readings):
    array = np.array(VALUES * 1.1, order="F")
    assert not np.shares_memory(as_baseline(array, readings), array)


def test_a_lone_surrogate_reaches_every_file_spelt_out(tmp_path):
    labels, spelt = pd.Index(["a\udc80", "b", "c"], dtype=object), ["a\\udc80", "b", "c"]
    stations = pd.DataFrame({"station": labels, "name": labels}, dtype=object)
    speeds, flow = (table.set_axis(labels, axis=1) for table in (SPEEDS, FLOW))
    found = nexica.discover(speeds, stations, flow=flow, baseline=speeds)
    found.save(tmp_path)
    nexica.write_report(found, tmp_path / "report.html")
    write_converted(found.readings, tmp_path / "all.parquet")
    for readings in (nexica.load(tmp_path).readings, nexica.read(tmp_path / "all.parquet")):
        assert list(readings.speeds) == readings.stations["name"].tolist() == spelt
        np.testing.assert_array_equal(readings.flow, FLOW)


def test_what_discover_saves_is_what_it_was_given(tmp_path):
    array = np.array(SPEEDS, order="F")
    found = nexica.discover(pd.DataFrame(array, TIMES, SPEEDS.columns, copy=False))
    array[:] = 1
    found.save(tmp_path)
    np.testing.assert_array_equal(nexica.load(tmp_path).readings.speeds, SPEEDS)
