import pytest

import nexica

pytest.importorskip("uxsim")

from tests.discovery.uxsim_city import PLANTED, judge, simulate_city


def test_cascades_are_rooted_at_the_drops_in_capacity():
    city = simulate_city(seed=0)
    for data in (city.readings, city.readings.speeds):
        scores = judge(city, nexica.discover(data))
        assert scores["n_cascades"] > 40
        assert scores["rooted"] >= 0.8
        assert scores["rooted"] > scores["rooted_by_congestion"]
        assert scores["leading"] == len(PLANTED) > scores["leading_by_congestion"]
