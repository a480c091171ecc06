import numpy as np
import pytest

from nexica.discovery.queues.heads import find_queues
from nexica.traffic.roads import KM_PER_MILE
from scenarios.queued_roads import open_road, road_of, slow


def heads(speeds, **options):
    return find_queues(road_of(speeds, **options)).table["station"].tolist()


@pytest.fixture
def speeds():
    return open_road(days=1)


@pytest.mark.parametrize("scale", [1, KM_PER_MILE], ids=["mph", "km/h"])
def test_a_queue_is_listed_once_at_its_head_with_its_vehicle_hours(speeds, scale):
    road = road_of(slow(speeds, [1, 2, 3]) * scale, flow=speeds * 0 + 100)
    (queue,) = find_queues(road).table.itertuples()
    assert (queue.station, queue.start, queue.stop) == (3, 84, 96)
    assert queue.extent_km == pytest.approx(1.6)
    assert queue.delay == pytest.approx(3 * 12 * 100 * 0.5 * (1 / 20 - 1 / 60))


def test_with_no_flow_a_minute_at_half_speed_counts_as_one_and_a_slower_one_as_more(speeds):
    slow(slow(speeds, [0], mph=30), [4], mph=10)
    assert find_queues(road_of(speeds)).table["delay"].tolist() == pytest.approx([60, 300])


def test_the_reference_speed_sets_the_delay_and_not_the_queues(speeds):
    slow(slow(speeds, [1], mph=30), [4], mph=50)
    for reference, placed, total in (35, 10, 10), (55, 50, 56):
        queues = find_queues(road_of(speeds, reference_speed=reference))
        assert queues.table["delay"].tolist() == pytest.approx([placed])
        assert queues.cells.total_delay == pytest.approx(total)


def test_stop_and_go_waves_are_one_queue(speeds):
    for wave in range(100, 140, 4):
        for behind in range(5):
            speeds.iloc[wave + behind, 4 - behind] = 10
    assert heads(speeds) == [4]


def test_a_wave_that_travels_on_stays_with_the_place_that_made_it(speeds):
    for behind in range(6):
        speeds.iloc[100 + behind : 103 + behind, 5 - behind] = 10
    assert heads(speeds) == [5]


def test_the_head_moves_when_the_front_station_clears_and_the_next_stays_slow(speeds):
    table = find_queues(road_of(slow(slow(speeds, [3]), [1, 2], minutes=180))).table
    assert table[["station", "start", "stop"]].to_numpy().tolist() == [[2, 96, 120], [3, 84, 96]]


def test_a_mildly_slow_station_neither_takes_over_a_deep_queue_nor_cuts_one(speeds):
    slow(slow(speeds, [1, 2]), [3], mph=43)
    table = find_queues(road_of(speeds)).table.set_index("station")
    assert table["delay"][2] == pytest.approx(2 * 120)
    assert heads(slow(speeds, [4])) == [4]


def test_a_queue_crosses_a_merge_a_missing_station_and_a_suspect(speeds):
    slow(speeds, range(6))
    assert heads(speeds, edges=[(0, 1), (1, 4), (2, 3), (3, 4), (4, 5)]) == [5]
    assert heads(slow(speeds.copy(), [3], mph=np.nan)) == [5]
    stuck = slow(speeds.copy(), [3], mph=60)
    assert (heads(stuck), heads(stuck, suspects=[3])) == ([2, 5], [5])


def test_a_suspect_heads_nothing_and_its_delay_stays_in_the_total(speeds):
    queues = find_queues(road_of(slow(speeds, [2, 3]), suspects=[3]))
    assert queues.table["station"].tolist() == [2]
    assert queues.cells.total_delay == pytest.approx(2 * queues.table["delay"].sum())


def test_a_long_gap_between_stations_ends_a_queue(speeds):
    assert heads(slow(speeds, [2, 3]), km=[1, 1, 9, 1, 1]) == [2, 3]
    assert heads(slow(speeds, [2, 3]), km=9) == [3]


@pytest.mark.parametrize("seed", range(3))
def test_streets_that_are_often_slow_share_queues_only_if_they_slow_together(seed):
    speeds = open_road(days=7)
    is_slow = (np.random.default_rng(seed).random((168, 6)) < 0.4).repeat(12, axis=0)
    is_slow[:, 3] = is_slow[:, 4]
    table = find_queues(road_of(speeds.mask(is_slow, 20))).table
    assert table.groupby("station")["extent_km"].max().round(1).to_dict() == {
        0: 0,
        1: 0,
        2: 0,
        4: 0.8,
        5: 0,
    }


def test_a_short_outage_in_a_queue_costs_what_its_neighbours_do(speeds):
    whole = find_queues(road_of(slow(speeds, [2]))).cells.total_delay
    broken = find_queues(road_of(slow(speeds, [2], "07:20", 25, np.nan)))
    assert broken.table["delay"].tolist() == pytest.approx([whole])


@pytest.mark.parametrize("order", [1, -1])
def test_at_a_fork_the_slower_branch_holds_the_queue_up(speeds, order):
    slow(slow(speeds, [0, 1, 2], mph=10), [4], mph=25)
    table = find_queues(road_of(speeds, edges=[(0, 1), (1, 2), (1, 4), (2, 3)][::order])).table
    assert table.set_index("station")["extent_km"].round(1).to_dict() == {2: 1.6, 4: 0}


def test_a_reference_speed_shows_a_station_that_is_always_slow(speeds):
    speeds[2] = 25.0
    assert (heads(speeds), heads(speeds, reference_speed=60)) == ([], [2])


@pytest.mark.parametrize("fault", [np.nan, 99_999, "dead"])
def test_a_bad_count_gets_the_usual_one_at_that_time_of_day(fault):
    speeds = slow(open_road(days=4), [1, 2], days=range(4))
    flow = slow(speeds * 0 + 50, range(6), mph=300, days=range(4))
    whole = find_queues(road_of(speeds, flow=flow)).cells.total_delay
    spoilt = flow.mul([1, 1, 0, 1, 1, 1]) if fault == "dead" else slow(flow, [2], mph=fault)
    noise = np.random.default_rng(0).normal(0, 1e-3, speeds.shape)  # or it is taken to be held
    assert find_queues(road_of(speeds + noise, flow=spoilt)).cells.total_delay == pytest.approx(
        whole, 1e-3
    )
