from dataclasses import replace

import numpy as np
import pytest

from nexica.discovery.queues import tuning
from nexica.discovery.queues.cells import list_cells
from nexica.discovery.queues.heads import find_queues
from nexica.discovery.queues.replay import Replay
from nexica.traffic.volumes import highest_counts
from reference import queues as reference
from scenarios.queued_roads import (
    cells_of,
    heads_by_reference,
    open_road,
    random_road,
    replay_by_reference,
    road_of,
)
from tests.stored import left_in_a_file

pytestmark = pytest.mark.kernel


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("nexica.traffic.series._VALUES_PER_BLOCK", 900)
    monkeypatch.setattr("nexica.discovery.queues.replay._FLOWS_PER_BATCH", 900)


@pytest.mark.parametrize("seed", range(6))
def test_cells_and_their_delay_equal_the_reference(seed, tier):
    readings = random_road(seed).readings
    crawling = readings.speeds.div(np.where(np.arange(288) % 17, 1, 8), axis=0)
    road = road_of(crawling, flow=readings.flow, reference_speed=[None, 35.0][seed % 2])
    (cells, _), flows = list_cells(road), road.volumes.vehicles(slice(None), road.speeds)
    for station, (speeds, flow) in enumerate(zip(road.speeds, flows, strict=True)):
        own = slice(*cells.first[station : station + 2])
        queued = reference.queued_slots(speeds, road.slow_limit[station], lull=3, outage=6)
        expected = reference.delays(
            speeds,
            flow,
            queued,
            miles=0.5,
            reference_mph=road.reference_speed or road.free_flow[station],
            highest_flow=highest_counts(flows)[station],
        )
        assert cells.slot[own].tolist() == sorted(queued)
        np.testing.assert_allclose(cells.delay[own], expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_gaps_of_any_length_are_bridged_as_in_the_reference(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    lull = int(rng.choice([0, 1, 2, 15, 63, 64, 130]))
    outage = lull + int(rng.choice([0, 1, 70]))
    monkeypatch.setattr("nexica.discovery.queues.cells.LULL_MINUTES", 5 * lull)
    monkeypatch.setattr("nexica.discovery.queues.cells.OUTAGE_MINUTES", 5 * outage)
    speeds = open_road(3, days=8).iloc[: rng.choice([2048, 2049, 2111])]
    speeds = speeds.mask(rng.random(speeds.shape) < rng.choice([0, 0.1, 0.6]))
    speeds = speeds.mask(rng.random(speeds.shape) < min(1 / (outage + 1), 0.05), 20)
    speeds.iloc[[0, -1], 0] = 20
    road = road_of(speeds)
    cells, _ = list_cells(road)
    for station, row in enumerate(road.speeds):
        expected = reference.queued_slots(row, road.slow_limit[station], lull, outage)
        assert cells.slot[slice(*cells.first[station : station + 2])].tolist() == sorted(expected)


@pytest.mark.parametrize("seed", range(8))
def test_speeds_in_a_file_give_the_same_queues(seed):
    road = random_road(seed, has_rings=seed % 2, n_stations=20)
    stored = replace(road)
    vars(stored)["speeds"] = left_in_a_file(road.speeds)
    assert find_queues(stored).table.equals(find_queues(road).table)


@pytest.mark.parametrize("seed", range(16))
def test_heads_equal_the_reference(seed, tier):
    road = random_road(seed)
    expected = heads_by_reference(road)
    assert len(expected) > 500
    assert {cell: head for cell, (_, head, _) in cells_of(find_queues(road)).items()} == expected


@pytest.mark.parametrize("seed", range(8))
def test_on_rings_each_believed_cell_has_one_believed_head(seed):
    queues = find_queues(random_road(seed, has_rings=True))
    is_suspect, is_placed = queues.road.is_suspect, queues.head >= 0
    assert is_suspect[queues.cells.station_of(np.flatnonzero(~is_placed))].all()
    assert not is_suspect[queues.head[is_placed]].any()
    assert queues.table["delay"].sum() == pytest.approx(queues.cells.delay[is_placed].sum(), 1e-5)


def test_a_ring_that_fills_up_keeps_its_head():
    speeds = open_road(4, days=1)
    for station, first in (2, 100), (1, 106), (0, 112), (3, 118):
        speeds.iloc[first:140, station] = 20
    queues = find_queues(road_of(speeds, edges=[(0, 1), (1, 2), (2, 3), (3, 0)]))
    assert queues.table["station"].tolist() == [2]


@pytest.mark.parametrize("seed", range(12))
def test_savings_equal_the_reference_whose_unmended_replay_is_the_record(seed):
    queues = find_queues(random_road(seed, has_rings=seed % 3 == 0))
    replay, rng = Replay(queues), np.random.default_rng(seed)
    places = rng.choice(np.unique(queues.table["station"]), 1 + seed % 2, replace=False).tolist()
    stretch, outcome = replay.stretch_of(places), replay.mend(places)
    cells = cells_of(queues)
    observed = sum(delay for (at, _), (delay, _, _) in cells.items() if at in stretch.stations)
    for guess in range(3):
        assert replay_by_reference(queues, replay, places, [], guess) == pytest.approx(observed)
        left = replay_by_reference(queues, replay, places, places, guess)
        assert outcome.saving[:, guess].sum() == pytest.approx(observed - left, rel=1e-3)
        assert 0 < observed - left < observed


def test_places_mended_in_batches_save_what_each_does_alone():
    queues = find_queues(random_road(1))
    replay, places = Replay(queues), np.unique(queues.table["station"])[::-1]
    for place, outcome in zip(
        places, replay.mend_each(places, queues.delay_by_day()[places].toarray()), strict=True
    ):
        np.testing.assert_array_equal(outcome.saving, replay.mend([place]).saving)


@pytest.mark.parametrize("seed", range(3))
def test_a_sample_of_days_gives_nearly_the_whole_saving(seed, monkeypatch):
    queues = find_queues(random_road(seed, days=40))
    replay, places = Replay(queues), np.unique(queues.table["station"])
    delay = queues.delay_by_day()[places].toarray()
    whole = np.array([outcome.saving.sum() for outcome in replay.mend_each(places, delay)])
    monkeypatch.setattr(tuning, "PLACES_IN_FULL", 1)
    sampled = np.array([outcome.saving.sum() for outcome in replay.mend_each(places, delay)])
    assert np.flatnonzero(sampled == whole).tolist() == [delay.sum(axis=1).argmax()]
    assert np.abs(sampled - whole).sum() < 0.1 * whole.sum()
