import numpy as np
import pandas as pd
import pytest

from nexica.traffic.network.graph import graph_from_stations
from nexica.traffic.roads import KM_PER_MILE
from nexica.traffic.stations import as_stations

NORTHWARD = {"latitude": 34 + 0.0145 * np.arange(4), "longitude": -118.0}


def graph_of(n=4, **columns):
    return graph_from_stations(as_stations(pd.DataFrame({"station": range(n), **columns})))


def lines(graph):
    return [chain.stations.tolist() for chain in graph.chains]


@pytest.mark.parametrize("postmile", [[0, 1, 2, 3], [9, 8, 7, 6], np.nan])
@pytest.mark.parametrize(("direction", "order"), [("N", [0, 1, 2, 3]), ("S", [3, 2, 1, 0])])
def test_positions_give_the_order_whichever_way_postmiles_rise(postmile, direction, order):
    graph = graph_of(road=71, direction=direction, postmile=postmile, **NORTHWARD)
    assert lines(graph) == [order]
    np.testing.assert_allclose(graph.km, KM_PER_MILE, rtol=0.01)


def test_custom_decides_where_a_road_runs_across_its_name():
    assert lines(graph_of(road=1, direction="W", postmile=range(4), **NORTHWARD)) == [[3, 2, 1, 0]]


def test_a_ring_is_closed():
    angle = np.arange(12) * np.pi / 6
    place = {"latitude": 0.03 * np.sin(angle) + 1, "longitude": 0.03 * np.cos(angle) + 1}
    graph = graph_of(12, road="M25", direction="E", postmile=range(12), **place)
    assert graph.chains[0].is_ring
    assert graph.downstream_km(0, 11) == pytest.approx(1.73, abs=0.01)


def test_nodes_give_forks_and_keep_a_road_as_the_main_line():
    nodes = {"from_node": list("abbc"), "to_node": list("bxcd"), "length": [1, 2, 3, 1]}
    graph = graph_of(road=[1, 2, 1, 1], direction="N", **nodes)
    assert lines(graph) == [[0, 2, 3], [1]]
    assert set(graph.basis) == {"nodes"}
    assert graph.downstream_km(1, 0) == pytest.approx(1.5 * KM_PER_MILE)


def test_joined_ends_overrule_postmiles_which_only_bridge_gaps():
    start = np.array([34.0, 34.01, 34.03, 34.04])
    ends = {"start_latitude": start, "end_latitude": start + 0.01}
    ends |= {"start_longitude": -118.0, "end_longitude": -118.0}
    graph = graph_of(road=1, direction="S", postmile=[0, 0.7, 2.1, 2.8], length=0.7, **ends)
    assert lines(graph) == [[0, 1, 2, 3]]
    assert graph.basis.tolist() == ["ends", "ends", "postmiles"]
