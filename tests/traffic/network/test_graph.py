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


def merging():
    """Return 0 > 1 > 2 > 3, which 4 > 5 joins at 2."""
    basis = ["given"] * 4 + ["merge"]
    return RoadGraph.from_edges(7, [0, 1, 2, 4, 5], [1, 2, 3, 5, 2], [1, 2, 3, 4, 5], basis)


def test_distances_run_along_lines_and_through_merges():
    ahead, behind = [3, 0, 3, 4, 1, 6], [0, 3, 4, 3, 5, 0]
    np.testing.assert_allclose(merging().along_km(ahead, behind), [6, -6, *[np.nan] * 4])
    through = merging().downstream_km(ahead, behind)
    np.testing.assert_allclose(through, [6, -6, 12, -12, np.nan, np.nan])


def test_distances_take_the_shorter_way_round_a_ring():
    ring = RoadGraph.from_edges(5, range(5), [1, 2, 3, 4, 0], 1.0)
    assert ring.downstream_km(range(5), 0).tolist() == [0, 1, 2, -2, -1]


def test_no_distance_spans_an_edge_of_unknown_length():
    graph = RoadGraph.from_edges(4, [0, 1, 2], [1, 2, 3], [1, np.nan, 2])
    np.testing.assert_allclose(graph.along_km([1, 2, 3], [0, 0, 2]), [1, np.nan, 2])


def test_passing_over_stations_joins_their_edges():
    table = merging().without(np.isin(range(7), [1, 2])).to_table(pd.RangeIndex(7))
    assert table.to_numpy().tolist() == [[0, 3, 6, "given"], [4, 5, 4, "given"], [5, 3, 8, "merge"]]
    assert merging().without(np.ones(7, bool)).n_edges == 0
