import numpy as np

from nexica.traffic.network.reach import within_reach


def test_edges_of_no_length_are_followed_and_endless_ones_are_not():
    # 0 forks to 3 and 1; then 1 to 2, 2 to 4, and 3 to 5.
    first, end = np.array([0, 2, 3, 4, 5, 5, 5]), np.array([3, 1, 2, 4, 5])
    km = np.array([np.inf, 0.0, 1.5, 0.5, 0.0])
    assert within_reach(np.array([0]), first, end, km, 1.5).tolist() == [0, 1, 2]
    assert within_reach(np.array([3, 2]), first, end, km, 0.4).tolist() == [2, 3, 5]


def test_without_edges_only_the_stations_themselves():
    none = np.empty(0, np.int64)
    assert within_reach(np.array([1]), np.zeros(4, np.int64), none, np.empty(0), 5).tolist() == [1]
