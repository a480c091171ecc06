"""Which stations can be reached from some others."""

import numpy as np
from scipy import sparse

from nexica._utils.types import Doubles, Positions


def within_reach(
    stations: Positions, first_edge: Positions, edge_end: Positions, lengths: Doubles, limit: float
) -> Positions:
    """Return the `stations` and those at most `limit` on from one of them, sorted.

    The edges that leave a station are ``first_edge[station]:first_edge[station + 1]``.
    """
    from scipy.sparse.csgraph import dijkstra  # slow to load, and only stored speeds need it

    edges = lengths.copy(), edge_end.astype(np.int32), first_edge.astype(np.int32)
    graph = sparse.csr_array(edges, (len(first_edge) - 1,) * 2)
    distances = dijkstra(graph, indices=stations, limit=limit, min_only=True)
    return np.flatnonzero(np.isfinite(distances))
