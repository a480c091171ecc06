import numpy as np
import pandas as pd
import pytest

import nexica
from nexica._utils.cluster import Workers
from nexica.traffic.health import find_closures
from scenarios.faults import graph_of
from tests.traffic.health.test_suspects import HOUR, TIMES, as_road, road

CLOSED = slice(2 * 288 + 120, 2 * 288 + 168)  # ten to two on a Wednesday


def traffic(seed):
    usual = (220 - 200 * np.cos((HOUR - 3) * np.pi / 12)) * np.where(TIMES.day_of_week < 5, 1, 0.4)
    return road(seed, 8), np.random.default_rng(seed).poisson(usual[:, None], (len(TIMES), 8)) * 1.0


def closures(speeds, flow, rows=slice(None), times=TIMES):
    table = pd.DataFrame(flow[rows], times[rows]).add_prefix("s")
    readings = as_road(speeds[rows], times[rows], flow=table)
    return find_closures(readings, graph_of(readings), Workers(2)).to_numpy().tolist()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sign", ["trickle", "queue", "diversion", None])
def test_a_closure_needs_a_sign_that_a_dead_detector_lacks(seed, sign):
    speeds, flow = traffic(seed)
    flow[CLOSED, 3:5] = 0
    if sign == "trickle":
        flow[CLOSED, 3:5][::3] = 2
    elif sign == "queue":
        speeds[CLOSED, 2] = 15
    elif sign == "diversion":
        flow[CLOSED, 5] *= 0.4
    expected = [[station, CLOSED.start, CLOSED.stop] for station in (3, 4) if sign]
    assert closures(speeds, flow) == expected


def test_a_weekend_closure_lasts_through_the_night_in_a_week_that_starts_at_noon():
    speeds, flow = traffic(0)
    start, end = 5 * 288 + 120, 6 * 288 + 200
    flow[start:end, 3] = np.arange(end - start) % 2
    assert closures(speeds, flow, slice(144, 144 + 7 * 288)) == [[3, start - 144, end - 144]]


def test_quarter_hours():
    speeds, flow = traffic(0)
    flow[CLOSED, 3] = 1
    found = closures(speeds[::3], flow.reshape(-1, 3, 8).sum(axis=1), times=TIMES[::3])
    assert found == [[3, CLOSED.start // 3, CLOSED.stop // 3]]


def test_an_outage_a_holiday_and_a_thin_sample_are_no_closures():
    speeds, flow = traffic(0)
    assert closures(speeds, np.random.default_rng(0).poisson(flow / 200) * 1.0) == []
    flow[CLOSED] = 0
    flow[8 * 288 : 9 * 288] *= 0.2
    assert closures(speeds, flow) == []


def test_no_flow_gives_an_empty_table():
    readings = as_road(road(0))
    found = find_closures(readings, graph_of(readings))
    assert (list(found), len(found)) == (["station", "start", "end"], 0)


def test_the_weekend_closure_of_interstate_5(data_dir):
    folder = data_dir / "i5-2025"
    days = sorted((folder / "clearinghouse").glob("d11_*_10_2[0-5].txt.gz"))
    readings = nexica.read(days, stations=folder / "stations.csv")
    found = find_closures(readings, graph_of(readings))
    (row,) = found[readings.speeds.columns[found["station"]] == "1126411"].itertuples()
    assert readings.speeds.index[row.start] == pd.Timestamp("2025-10-24 21:50")
    assert row.end == len(readings.speeds)
