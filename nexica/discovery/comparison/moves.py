"""Queues that have moved and not gone: a rise in delay on the same road as a fall."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from nexica.discovery.comparison.tuning import MOVE_KM
from nexica.discovery.queues.road import Edges

_SHORTEST_KM = 1e-6  # SciPy takes a length of 0 for no edge


def find_moves(changed: pd.DataFrame, edges: Edges) -> pd.DataFrame:
    """Pair each of the `changed` places whose delay rose with the nearest whose delay fell.

    Returns one row per pair, the largest rise first: from_station, to_station (positions), km
    (negative upstream), fall, rise.
    """
    falls, rises = changed[changed["change"] < 0], changed[changed["change"] > 0]
    fallen, risen = (table["station"].to_numpy(np.intp) for table in (falls, rises))
    n_stations = len(edges.first) - 1
    ends = (edges.start.astype(np.int32), edges.end.astype(np.int32))
    lengths = sparse.csr_array((np.maximum(edges.km, _SHORTEST_KM), ends), (n_stations, n_stations))
    km, source = np.full(risen.size, np.inf), np.zeros(risen.size, np.intp)
    for sign, graph in ((1, lengths), (-1, lengths.T)) if fallen.size else ():
        distances, _, nearest = dijkstra(
            graph, indices=fallen, limit=MOVE_KM, min_only=True, return_predecessors=True
        )
        is_nearer = distances[risen] < np.abs(km)
        km[is_nearer] = sign * distances[risen][is_nearer]
        source[is_nearer] = nearest[risen][is_nearer]
    is_near = np.isfinite(km)
    moves = {
        "from_station": source[is_near],
        "to_station": risen[is_near],
        "km": km[is_near],
        "fall": -falls.set_index("station")["change"].loc[source[is_near]].to_numpy(),
        "rise": rises["change"].to_numpy()[is_near],
    }
    return pd.DataFrame(moves).sort_values("rise", ascending=False, ignore_index=True)
