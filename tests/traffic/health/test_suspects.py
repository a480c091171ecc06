import numpy as np
import pandas as pd
import pytest

import nexica
from nexica._utils.cluster import Workers
from nexica.traffic.health import find_suspects
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.readings import as_readings
from scenarios.faults import FAULTS, graph_of, score, suspects_of
from scenarios.real_roads import DATA_SETS, load

TIMES = pd.date_range("2024-04-01", periods=14 * 288, freq="5min")
HOUR = np.arange(len(TIMES)) % 288 / 12


def road(seed, n_stations=12):
    """Return simulated free flow in mph, whose small changes neighbours share."""
    noise = np.random.default_rng(seed).normal(size=(len(TIMES), n_stations + 3))
    return 65 + 1.2 * sum(noise[:, at : at + n_stations] for at in range(4))


def as_road(speeds, times=TIMES, miles_apart=0.5, **options):
    labels = [f"s{n}" for n in range(speeds.shape[1])]
    postmiles = miles_apart * np.arange(len(labels))
    stations = pd.DataFrame({"station": labels, "road": 5, "direction": "N", "postmile": postmiles})
    return as_readings(
        pd.DataFrame(speeds, times, labels), stations=stations, min_completeness=0, **options
    )


def reasons(suspects):
    return dict(zip(suspects["station"], suspects["reason"], strict=True))


def faulty_road(seed):
    speeds = road(seed, 24)
    speeds[:, 2] = 61
    speeds[:, 6] *= 0.8
    speeds[(HOUR >= 1) & (HOUR < 3), 10] = 25
    speeds[:, [14, 20]] = speeds[:, [20, 14]]
    return speeds


EXPECTED = {2: "stuck", 6: "biased", 10: "slow alone", 14: "misplaced", 20: "misplaced"}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", ["plain", "km/h", "15 minutes", "1 minute", "a week", "gaps"])
def test_each_fault_gets_its_reason_in_any_form_of_data(form, seed):
    speeds, options = pd.DataFrame(faulty_road(seed), TIMES), {}
    if form == "km/h":
        speeds, options = speeds * 1.609, {"units": "km/h"}
    elif form == "15 minutes":
        speeds = speeds.resample("15min").mean()
    elif form == "1 minute":
        speeds = speeds[: 5 * 288].resample("1min").ffill()
    elif form == "a week":
        speeds = speeds[100 : 100 + 7 * 288]
    elif form == "gaps":
        speeds = speeds.mask(np.random.default_rng(seed).random(speeds.shape) < 0.03)
    readings = as_road(speeds.to_numpy(), speeds.index, **options)
    assert reasons(suspects_of(readings)) == EXPECTED


def test_details_name_what_to_check_whatever_the_threads():
    readings = as_road(faulty_road(0))
    suspects = find_suspects(readings, graph_of(readings), Workers(3))
    pd.testing.assert_frame_equal(suspects, suspects_of(readings))
    stuck, biased, alone, misplaced, _ = suspects["detail"]
    assert "near 61 mph all day on 14 of the 14 days" in stuck
    assert "54 mph, where s5 reads 6" in biased
    assert "01:00 it read 25 mph for 120 minutes, while s9 (805 m upstream)" in alone
    assert "follow those of s19" in misplaced or "follow those of s21" in misplaced


def test_graphs_without_distances_without_edges_and_in_a_ring():
    readings, stations = as_road(faulty_road(0)), np.arange(24)
    ring = RoadGraph.from_edges(24, stations, np.roll(stations, -1))
    unplaced = {station: why for station, why in EXPECTED.items() if why != "misplaced"}
    assert reasons(find_suspects(readings, ring)) == unplaced
    assert reasons(find_suspects(readings, RoadGraph.from_edges(24))) == {2: "stuck"}


@pytest.mark.parametrize("step", ["1h", "1D"])
def test_long_steps_and_empty_stations_raise_no_false_alarm(step):
    speeds = pd.DataFrame(road(0), TIMES).resample(step).mean()
    speeds[3] = np.nan
    assert suspects_of(as_road(speeds.to_numpy(), speeds.index)).empty


def test_a_change_of_speed_limit_is_no_bias():
    speeds = road(0)
    speeds[:, 6:] *= 0.8
    assert suspects_of(as_road(speeds)).empty


def short_queue(seed, miles_apart):
    """Return simulated speeds and flow where a point queue forms at station 5 on most mornings."""
    rng, speeds = np.random.default_rng(seed), road(seed)
    peak = np.repeat(rng.normal(540, 15, 14), 288)
    demand = rng.poisson(60 + (peak - 60) * np.exp(-np.square((HOUR - 8) / 2.5)))
    waiting, served = np.zeros((2, len(TIMES)))
    for slot in range(1, len(TIMES)):
        served[slot] = min(waiting[slot - 1] + demand[slot], 500)
        waiting[slot] = waiting[slot - 1] + demand[slot] - served[slot]
    speeds[waiting > 20, 5] = 20
    speeds[waiting > 600 * miles_apart, 4] = 20
    return speeds, np.column_stack([demand] * 5 + [served] * 7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("miles_apart", "has_flow"), [(0.4, False), (1, True), (3, False)])
def test_a_true_queue_over_one_station_is_no_suspect(seed, miles_apart, has_flow):
    speeds, flow = short_queue(seed, miles_apart)
    assert np.sum((speeds[:, 5] < 30) & (speeds[:, 4] > 50)) > 14 * 6
    flow = pd.DataFrame(flow, TIMES).add_prefix("s") if has_flow else None
    assert suspects_of(as_road(speeds, miles_apart=miles_apart, flow=flow)).empty


def test_the_simulated_city_has_no_suspect():
    assert suspects_of(nexica.simulate(n_weeks=2).readings).empty


def read_folder(folder):
    speeds, stations = load(folder)
    return as_readings(speeds, stations=stations, min_completeness=0)


@pytest.mark.parametrize("name", ["sumo-smooth", "sumo-stop-and-go"])
def test_faultless_sumo_detectors(data_dir, name):
    assert suspects_of(read_folder(data_dir / name)).empty


def test_known_faults_on_interstate_5(data_dir):
    readings = read_folder(data_dir / "i5-2025")
    found = {readings.speeds.columns[at]: why for at, why in reasons(suspects_of(readings)).items()}
    assert (found["1220030"], found["1118078"]) == ("stuck", "slow alone")
    assert "1117717" not in found


@pytest.mark.parametrize("kind", FAULTS)
def test_faults_planted_on_real_freeways(data_dir, kind):
    faults = list(FAULTS[kind].values())
    seeds = range(4 // len(faults) or 1)
    roads = [read_folder(data_dir / name) for name in DATA_SETS]
    total = sum(score(readings, fault, seeds) for readings in roads for fault in faults)
    assert total["found"] >= 0.85 * total["planted"]
    assert total["flagged"] <= 0.06 * total["rest"]
