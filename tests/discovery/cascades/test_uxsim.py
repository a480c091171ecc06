import pytest

import nexica

pytest.importorskip("uxsim")

from scenarios.uxsim_city import PLANTED, judge, simulate_city


def test_cascades_are_rooted_at_the_drops_in_capacity():
    city = simulate_city(seed=0)
    # Without stations, a trace can stop part way down the daily queue of the fifth place.
    for data, n_leading in ((city.readings, len(PLANTED)), (city.readings.speeds, 4)):
        scores = judge(city, nexica.discover(data))
        assert scores["n_cascades"] > 40
        assert scores["rooted"] >= 0.8
        assert scores["rooted"] > scores["rooted_by_congestion"]
        assert scores["leading"] >= n_leading > scores["leading_by_congestion"]
