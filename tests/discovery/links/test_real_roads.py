import numpy as np
import pytest

from scenarios.real_roads import DATA_SETS, corridors, judge, links_between_years, load

# The least average precision, direction and recall, and the most backward links.
FLOORS = {
    "la-2012": (0.98, 0.96, 0.85, 0.05),
    "i5-2025": (0.87, 0.90, 0.50, 0.05),
    "orange-2022": (0.96, 0.95, 0.35, 0.10),
}


@pytest.mark.parametrize("name", DATA_SETS)
def test_links_follow_the_road(data_dir, name):
    quality = judge(*load(data_dir / name))
    precision, direction, recall, backward = FLOORS[name]
    assert quality["average precision"] >= precision
    assert quality["direction"] >= direction
    assert quality["recall"] >= recall
    assert quality["backward"] <= backward
    assert quality["far"] <= 0.02
    assert quality["known and right"] >= 0.95 * quality["known"] >= 0.8 * quality["links"]


def test_few_links_join_two_years(data_dir):
    n_crossing, n_links = links_between_years(data_dir)
    assert n_links > 200
    assert n_crossing <= 0.025 * n_links


def test_corridors_of_ten_stations(data_dir):
    speeds, stations = load(data_dir / "la-2012")
    qualities = [judge(corridor, stations) for corridor in corridors(speeds, stations)]
    assert len(qualities) == 9
    assert np.mean([quality["recall"] for quality in qualities]) >= 0.8
    assert np.mean([quality["backward"] for quality in qualities]) <= 0.05
