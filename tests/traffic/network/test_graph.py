import numpy as np
import pandas as pd
import pytest

from nexica.errors import InputError
from nexica.traffic.network.graph import RoadGraph, graph_from_stations
from nexica.traffic.roads import KM_PER_MILE
from nexica.traffic.stations import as_stations


def test_postmiles_give_edges_in_driving_order():
    table = {"station": list("abcde"), "road": 5, "direction": list("NNSSN")}
    graph = graph_from_stations(as_stations(pd.DataFrame(table).assign(postmile=[1, 3, 1, 2, 2])))
    assert [chain.stations.tolist() for chain in graph.chains] == [[0, 4, 1], [3, 2]]
    np.testing.assert_allclose(graph.km, KM_PER_MILE)


def test_chains_follow_main_lines_through_merges_and_round_rings():
    basis = ["merge", "given", "given", "given", "given", "given"]
    graph = RoadGraph.from_edges(8, [3, 0, 1, 4, 5, 6], [1, 1, 2, 5, 6, 4], 2.0, basis)
    found = [(chain.stations.tolist(), chain.is_ring) for chain in graph.chains]
    assert found == [([0, 1, 2], False), ([3], False), ([4, 5, 6], True)]
    assert graph.chains[0].km.tolist() == [0, 2, 4]


def test_a_graph_survives_its_table():
    labels = pd.Index(["a", "b", "c"])
    table = RoadGraph.from_edges(3, [2, 0], [0, 1], [1.5, np.nan]).to_table(labels)
    pd.testing.assert_frame_equal(RoadGraph.from_table(table, labels).to_table(labels), table)
    with pytest.raises(InputError, match="station c"):
        RoadGraph.from_table(table, labels[:2])
