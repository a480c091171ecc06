import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from nexica import InputError, discover, ground_truth, read, simulate
from nexica.evaluation import labelled_set
from nexica.traffic.readings import as_readings
from reference import truth as reference
from tests.evaluation.planted import stations_table


def positives(truth):
    return set(truth[truth["label"]][["cause", "effect", "lag"]].itertuples(index=False, name=None))


def two_stations(km, direction="N"):
    columns = {"road": "5", "direction": direction, "postmile": [0, km / 1.609344]}
    return pd.DataFrame({"station": ["a", "b"], **columns})


def drives(a_to_b, b_to_a):
    return pd.DataFrame([[0, a_to_b], [b_to_a, 0]], ["a", "b"], ["a", "b"])


@pytest.mark.parametrize(
    ("direction", "pair"), [("N", "ba"), ("E", "ba"), ("S", "ab"), ("W", "ab")]
)
def test_the_papers_example_of_ten_kilometres(direction, pair):
    assert positives(ground_truth(two_stations(10, direction))) == {(*pair, 6), (*pair, 7)}


@pytest.mark.parametrize("seed", range(8))
def test_equals_the_reference(seed):
    rng = np.random.default_rng(seed)
    stations = pd.DataFrame(
        {
            "station": rng.permutation(30),
            "road": rng.choice(["5", "405"], 30),
            "direction": rng.choice(list("NSEW"), 30),
            "postmile": rng.integers(0, 24, 30) / 2,
        }
    )
    max_lag, step = int(rng.integers(1, 10)), int(rng.choice([1, 5, 15]))
    truth = ground_truth(stations, max_lag=max_lag, step_minutes=step)
    assert len(truth) == 30 * 29 * max_lag
    assert positives(truth) == reference.positives(stations, max_lag, step)


def mirrored(stations):
    return stations.assign(postmile=1000 - stations["postmile"])


def test_positions_put_mirrored_postmiles_right():
    stations = stations_table(2, 8)
    truth = ground_truth(stations)
    assert ("0-1", "0-0", 1) in positives(truth)
    pd.testing.assert_frame_equal(ground_truth(mirrored(stations)), truth)


def test_readings_give_the_driving_order_of_discover():
    simulated = simulate(n_weeks=3)
    stations = mirrored(simulated.stations.drop(columns=["latitude", "longitude"]))
    readings = as_readings(simulated.speeds, stations=stations)
    roads = discover(readings).roads.query("basis not in ('merge', 'interchange')")
    edges = set(zip(roads["downstream"], roads["upstream"], strict=True))
    assert edges <= {row[:2] for row in positives(ground_truth(readings))}
    assert not edges <= {row[:2] for row in positives(ground_truth(stations))}


def test_real_speeds_put_mirrored_postmiles_right_without_positions(data_dir):
    readings = read(data_dir / "i5-2025" / "speeds.parquet")
    stations = pd.read_csv(data_dir / "i5-2025" / "stations.csv")
    stations = stations.drop(columns=["latitude", "longitude"])
    right, wrong = (as_readings(readings, stations=x) for x in (stations, mirrored(stations)))
    assert positives(ground_truth(wrong)) == positives(ground_truth(right.stations))


def test_los_angeles_has_1217_positives(data_dir):
    assert ground_truth(pd.read_csv(data_dir / "la-2012" / "stations.csv"))["label"].sum() == 1217


def test_it_says_what_the_distances_rest_on(caplog):
    truth = ground_truth(stations_table(2, 2))
    assert "postmiles along a carriageway and straight lines" in caplog.text
    apart = truth.groupby(["cause", "effect"])["separation"].first()
    assert apart["0-0", "0-1"] == pytest.approx(1.609344)
    assert apart["0-0", "1-0"] == pytest.approx(30.7, abs=0.1)


def test_the_shorter_drive_decides_against_the_postmiles():
    truth = ground_truth(two_stations(1), drive_times=drives(20, 6))  # 6 minutes are 10 km
    assert positives(truth) == {("a", "b", 6), ("a", "b", 7)}
    assert truth.attrs["unit"] == "minutes"
    assert truth.groupby("cause")["separation"].first().to_dict() == {"a": 20, "b": 6}


def test_drives_may_be_one_way_kilometres_and_need_no_postmiles():
    table = drives(3.0, np.nan)
    table.attrs["unit"] = "km"
    truth = ground_truth(two_stations(1).drop(columns="postmile"), drive_times=table)
    assert positives(truth) == {("b", "a", 2), ("b", "a", 3)}


@pytest.mark.parametrize("drive_times", [None, drives(9, 1)])
def test_one_road_may_be_spelt_in_two_ways(drive_times):
    def n_positives(*roads):
        stations = two_stations(1).assign(road=roads)
        return ground_truth(stations, drive_times=drive_times)["label"].sum()

    assert n_positives("I-5", "5") == 2
    assert n_positives("A1", "M1") == 0


def test_a_short_drive_between_two_roads_is_no_positive():
    stations = two_stations(1).assign(road=["5", "10"])
    assert not ground_truth(stations, drive_times=drives(1, 9))["label"].any()


@pytest.mark.parametrize(
    ("table", "error", "message"),
    [
        (np.zeros((2, 2)), TypeError, "DataFrame"),
        (drives(-1, 2), InputError, "negative"),
        (drives("far", 2), InputError, "not numbers"),
        (drives(1, 2).rename(index=str.upper), InputError, "no drive between"),
        (drives(1, 2).set_axis(["a", "a"]), InputError, "twice"),
    ],
)
def test_bad_drives_are_refused(table, error, message):
    with pytest.raises(error, match=message):
        ground_truth(two_stations(1), drive_times=table)


def test_missing_metadata_is_named():
    stations = stations_table(2, 3)
    stations.loc[0, "postmile"] = stations.loc[5, "latitude"] = np.nan
    truth = ground_truth(stations)
    notes = " ".join(truth.attrs["notes"])
    assert "0-0" not in set(truth["cause"])
    assert "postmile: 1 station (0-0)" in notes
    assert "4 pairs have no separation" in notes
    assert labelled_set(truth)["separation"].notna().all()
    with pytest.raises(InputError, match="road, direction and postmile"):
        ground_truth(stations.drop(columns="road"))


@pytest.mark.parametrize("ratio", [1, 2, 5])
def test_negatives_are_taken_farthest_first(ratio):
    truth = ground_truth(stations_table(4, 5))
    chosen = labelled_set(truth, ratio=ratio)
    assert positives(chosen) == positives(truth)
    assert (~chosen["label"]).sum() == ratio * truth["label"].sum()
    assert chosen.attrs["least_separation"] == chosen["separation"][~chosen["label"]].min()
    assert truth.drop(chosen.index)["separation"].max() <= chosen.attrs["least_separation"]


def test_a_set_without_positives_gets_a_message():
    with pytest.raises(InputError, match="too few positives"):
        labelled_set(ground_truth(two_stations(50)))


def test_only_the_forests_need_scikit_learn():
    script = """
import sys
sys.modules["sklearn"] = sys.modules["threadpoolctl"] = None
import nexica
from nexica.evaluation import Settings, labelled_set, pair_features, pair_quality
from pandas import DataFrame
stations = DataFrame({"station": [1, 2], "road": 5, "direction": "N", "postmile": [0, 1]})
print(nexica.ground_truth(stations)["label"].sum())
nexica.evaluation.evaluate
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "2"
    assert 'pip install ".[evaluation]"' in done.stderr.splitlines()[-1]
