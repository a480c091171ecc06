"""Queues that have moved and not gone: a rise in delay on the same road as a fall."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from nexica.discovery.comparison.tuning import MOST_RISE, MOVE_KM
from nexica.discovery.queues.road import Edges

_SHORTEST_KM = 1e-6  # SciPy takes a length of 0 for no edge


def find_moves(changed: pd.DataFrame, edges: Edges) -> pd.DataFrame:
    """Pair each of the `changed` places whose delay rose with the nearest fall to explain it.

    Returns one row per pair, the largest rise first: from_station, to_station (positions), km
    (negative upstream), fall, rise.
    """
    falls, rises = changed[changed["change"] < 0], changed[changed["change"] > 0]
    fallen, risen = (table["station"].to_numpy(np.intp) for table in (falls, rises))
    n_stations = len(edges.first) - 1
    ends = (edges.start.astype(np.int32), edges.end.astype(np.int32))
    lengths = sparse.csr_array((np.maximum(edges.km, _SHORTEST_KM), ends), (n_stations, n_stations))
    fall, rise = -falls["change"].to_numpy(), rises["change"].to_numpy()
    # Rows are falls and columns rises. The last row stands for none, so that there always is one.
    km = np.full((fallen.size + 1, risen.size), np.inf)
    if fallen.size:
        ahead, behind = (
            dijkstra(graph, indices=fallen, limit=MOVE_KM)[:, risen]
            for graph in (lengths, lengths.T)
        )
        could_explain = MOST_RISE * fall[:, None] >= rise
        km[:-1] = np.where(could_explain, np.where(ahead <= behind, ahead, -behind), np.inf)
    (moved,) = np.nonzero(np.isfinite(km).any(axis=0))
    nearest = np.abs(km).argmin(axis=0)[moved]
    moves = {
        "from_station": fallen[nearest],
        "to_station": risen[moved],
        "km": km[nearest, moved],
        "fall": fall[nearest],
        "rise": rise[moved],
    }
    return pd.DataFrame(moves).sort_values("rise", ascending=False, ignore_index=True)
