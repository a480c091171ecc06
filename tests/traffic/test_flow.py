import numpy as np
import pandas as pd
import pytest

import nexica
from nexica import InputError
from nexica.traffic.gridding.empty_slots import HELD_SPEED
from nexica.traffic.readings import as_readings

TIMES = pd.date_range("2024-01-01", periods=96, freq="h")
RNG = np.random.default_rng(0)
SPEEDS = pd.DataFrame(RNG.uniform(40, 70, (96, 3)), TIMES, ["7", "8", "9"], np.float32)
FLOW = pd.DataFrame(RNG.integers(1, 99, (96, 3)), TIMES, SPEEDS.columns, np.float32)


def as_long(speeds, flow):
    table = pd.concat({"speed": speeds.stack(), "flow": flow.stack()}, axis=1)
    return table.rename_axis(["time", "station"]).reset_index()


def from_files(speeds, flow, folder):
    table = as_long(speeds, flow)
    for day, rows in table.groupby(table["time"].dt.day):
        rows.to_csv(folder / f"{day}.csv", index=False)
    return nexica.read(folder)


WAYS_IN = {
    "frame": lambda speeds, flow, _: as_readings(speeds, flow=flow),
    "array": lambda speeds, flow, _: as_readings(speeds, flow=flow.to_numpy()),
    "readings": lambda speeds, flow, _: as_readings(as_readings(speeds), flow=flow),
    "long": lambda speeds, flow, _: nexica.read(as_long(speeds, flow)),
    "files": from_files,
}


@pytest.mark.parametrize("way", WAYS_IN)
def test_a_held_speed_is_missing_but_its_station_is_complete(way, tmp_path):
    is_empty = np.isin(TIMES.hour, [22, 23, 0, 1, 2, 3]) & (TIMES.day > 1)
    speeds, flow = SPEEDS.copy(), FLOW.copy()
    speeds.loc[is_empty], flow.loc[is_empty] = np.nan, 0
    speeds.iloc[10, 0] = speeds.iloc[9, 0]  # a repeat, but of vehicles that were timed
    flow.iloc[12, 1] = 0  # no vehicle, but a new speed
    readings = WAYS_IN[way](speeds.ffill(), flow, tmp_path)
    np.testing.assert_array_equal(readings.speeds, speeds)
    np.testing.assert_array_equal(readings.flow, flow)
    assert readings.completeness.tolist() == [1, 1, 1]
    assert readings.quality.set_index("reason")["count"][HELD_SPEED] == 3 * is_empty.sum()


def test_a_dead_detector_is_incomplete_and_one_that_never_counts_keeps_its_speeds():
    speeds, flow = SPEEDS.copy(), FLOW.copy()
    speeds.iloc[48:, 0], flow.iloc[48:, 0] = 50, 0
    speeds.iloc[5, 1], flow["8"] = speeds.iloc[4, 1], 0
    np.testing.assert_array_equal(as_readings(speeds, flow=flow).speeds, speeds[["8", "9"]])


def test_flow_is_matched_by_time_and_label():
    readings = as_readings(SPEEDS, flow=FLOW.rename(columns=int).iloc[:4:-1, :0:-1])
    expected = FLOW.assign(**{"7": np.nan})
    expected.iloc[:5] = np.nan
    np.testing.assert_array_equal(readings.flow, expected)
    assert "not in the table of flow" in set(readings.quality["reason"])


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        (FLOW.to_numpy().T, "has shape"),
        (FLOW.add_prefix("x"), "none of the stations"),
        (FLOW.shift(freq="30D"), "none of the speeds' times"),
        (FLOW.resample("2h").sum(), "every 2 hours"),
        (FLOW.tz_localize("UTC"), "time zone"),
        (FLOW.iloc[[0, 0, 1]], "a time twice"),
        (FLOW.reset_index(drop=True), "The flow needs a DatetimeIndex"),
        (FLOW.assign(**{"7": "many"}), "The flow has 'many'"),
    ],
)
def test_bad_flow(flow, cause):
    with pytest.raises(InputError, match=cause):
        as_readings(SPEEDS, flow=flow)


def test_real_town_streets_keep_their_stations(data_dir):
    speeds, flow = (
        pd.read_parquet(data_dir / "aarhus-2014" / f"{name}.parquet") for name in ("speeds", "flow")
    )
    readings = as_readings(speeds, flow=flow)
    assert readings.speeds.shape[1] > 300
    assert readings.speeds.isna().to_numpy().mean() > 0.35
