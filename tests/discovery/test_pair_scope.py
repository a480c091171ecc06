import numpy as np
import pandas as pd
import pytest

from nexica.discovery.pair_scope import PairScope
from nexica.traffic.roads import straight_km


@pytest.mark.parametrize("size", [0, 1, 7, 500])
def test_blocks_hold_each_near_pair_once(size):
    rng, everyone = np.random.default_rng(0), np.arange(200)
    stations = pd.DataFrame(rng.uniform(33, 35, (200, 2)), columns=["latitude", "longitude"])
    stations.iloc[::50, 1] = np.nan
    neighbours, n_tests = PairScope.within(30, stations), np.zeros((200, 200), int)
    for block in map(neighbours.block, neighbours.groups(size)):
        assert len(block.causes) <= max(size, 1)
        n_tests[np.ix_(block.causes, block.effects)] += block.tested
    too_far = straight_km(stations, everyone[:, None], everyone) > 30
    assert np.array_equal(n_tests, ~too_far & ~np.eye(200, dtype=bool))


def test_groups_lie_close_together_whatever_the_order_of_the_stations():
    longitude = np.random.default_rng(0).permutation(1000) / 100
    neighbours = PairScope.within(5, pd.DataFrame({"latitude": 0.0, "longitude": longitude}))
    assert max(len(neighbours.block(group).effects) for group in neighbours.groups(50)) <= 58
