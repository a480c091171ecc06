"""Where traffic passes from one main line to another: merges and interchanges.

Positions, or failing those ripples, say where a junction could be. Roads also cross with no way
between them, so one is taken only on the evidence of flows, links or ripples.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from nexica._utils.threads import split
from nexica._utils.types import Doubles, Flags, Positions
from nexica.discovery.links.adjacency import RippleEvidence
from nexica.discovery.network import tuning
from nexica.traffic.network.graph import INTERCHANGE, MERGE, RoadGraph
from nexica.traffic.readings import Readings
from nexica.traffic.roads import are_opposite, offset_km, pairs_within, straight_km

_PAIRS_PER_BLOCK = 32


def find_junctions(
    readings: Readings, graph: RoadGraph, evidence: RippleEvidence, links: pd.DataFrame
) -> RoadGraph:
    """Return the edges between the main lines of `graph`; a merge is from the end of a line."""
    line = np.full(graph.n_stations, -1)
    for number, chain in enumerate(graph.chains):
        line[chain.stations] = number
    pairs = pd.concat([_by_positions(readings, graph), _by_ripples(readings, graph, evidence)])
    start, end = pairs["start"].to_numpy(np.intp), pairs["end"].to_numpy(np.intp)
    pairs = pairs.assign(left=line[start], joined=line[end], is_end=graph.next_station[start] < 0)
    pairs = pairs[(line[start] != line[end]) & (line[start] >= 0) & (line[end] >= 0)]
    start, end = pairs["start"].to_numpy(np.intp), pairs["end"].to_numpy(np.intp)

    is_end, by_flow = pairs["is_end"].to_numpy(np.bool_), np.zeros(len(pairs))
    if readings.has_flow:
        by_flow[is_end] = _flow_gained(readings, graph, start[is_end], end[is_end])
    is_rippled = evidence.agreement(start, end) >= tuning.JUNCTION_AGREEMENT
    is_rippled &= evidence.lead(start, end) >= tuning.JUNCTION_LEAD
    is_linked = _is_linked(links, start, end, graph.n_stations)
    pairs = pairs.assign(by_flow=-by_flow)[(by_flow > 0) | is_rippled | is_linked]

    # Several pairs straddle each junction. The flows know the right one, and else the nearest is.
    pairs = pairs.sort_values(["by_flow", "remoteness"], kind="stable")
    pairs = pairs.drop_duplicates(["left", "joined"])
    is_merge = pairs["is_end"] & ~pairs.duplicated("start")
    basis = np.where(is_merge, MERGE, INTERCHANGE).astype(object)
    return RoadGraph.from_edges(graph.n_stations, pairs["start"], pairs["end"], np.nan, basis)


def _by_positions(readings: Readings, graph: RoadGraph) -> pd.DataFrame:
    """Return near pairs of which the first lies before a crossing, and the second past it."""
    stations = readings.stations
    if stations is None:
        return pd.DataFrame({"start": [], "end": [], "remoteness": []})
    degrees, everyone = (
        stations[["latitude", "longitude"]].to_numpy(float),
        np.arange(len(stations)),
    )
    behind, ahead = (
        np.where(others < 0, everyone, others)
        for others in (graph.previous_station, graph.next_station)
    )
    heading = offset_km(degrees[behind], degrees[ahead])
    start, end = pairs_within(stations, tuning.JUNCTION_KM)
    way = offset_km(degrees[start], degrees[end])
    is_onward = ((way * heading[start]).sum(axis=1) > 0) & ((way * heading[end]).sum(axis=1) > 0)
    is_onward &= ~are_opposite(stations, start, end)
    start, end = start[is_onward], end[is_onward]
    return pd.DataFrame(
        {"start": start, "end": end, "remoteness": straight_km(stations, start, end)}
    )


def _by_ripples(readings: Readings, graph: RoadGraph, evidence: RippleEvidence) -> pd.DataFrame:
    """Return the ends of lines that have no position, with the stations that they resemble."""
    is_unplaced = np.ones(graph.n_stations, np.bool_)
    if readings.stations is not None:
        is_unplaced = readings.stations[["latitude", "longitude"]].isna().any(axis=1).to_numpy()
    is_end = is_unplaced & (graph.next_station < 0) & (graph.previous_station >= 0)
    if not is_end.any():
        return pd.DataFrame({"start": [], "end": [], "remoteness": []})
    like = sparse.coo_array(evidence.likeness(tuning.LEAST_AGREEMENT))
    kept = is_end[like.row] & (like.data >= tuning.LEAST_BRANCH_SHARE)
    return pd.DataFrame(
        {"start": like.row[kept], "end": like.col[kept], "remoteness": 1 / like.data[kept]}
    )


def _is_linked(links: pd.DataFrame, start: Positions, end: Positions, n_stations: int) -> Flags:
    """Tell where queues are shown to grow back from `end` to `start`."""
    tested = links[links["q_value"].notna() & links["direction_known"]]
    return np.isin(end * n_stations + start, tested["cause"] * n_stations + tested["effect"])


def _flow_gained(readings: Readings, graph: RoadGraph, start: Positions, end: Positions) -> Doubles:
    """Return how well the flow at `start` explains what the line gains just before `end`, or 0.

    That is the correlation of their changes, given those at the station before `end`.
    """
    before, correlations = graph.previous_station[end], np.zeros(len(start))
    testable = np.flatnonzero(before >= 0)
    for block in split(len(testable), _PAIRS_PER_BLOCK):
        rows = testable[block]
        trios = np.column_stack([start[rows], end[rows], before[rows]])
        stations, columns = np.unique(trios.ravel(), return_inverse=True)
        changes = np.diff(np.asarray(readings.flow_of(stations)), axis=0)
        for row, trio in zip(rows, columns.reshape(-1, 3), strict=True):
            correlations[row] = _partial_correlation(changes[:, trio].astype(np.float64))
    return correlations


def _partial_correlation(changes: Doubles) -> float:
    """Correlate the first two columns given the third, also a slot earlier; 0 unless clear."""
    table = np.column_stack([changes[1:], changes[:-1, 2], np.ones(len(changes) - 1)])
    table = table[np.isfinite(table).all(axis=1)][: tuning.SAMPLED_SLOTS]
    pair, given = table[:, :2], table[:, 2:]
    branch, main = (pair - given @ np.linalg.lstsq(given, pair, rcond=None)[0]).T
    correlation = branch @ main / max(np.sqrt((branch @ branch) * (main @ main)), 1.0)
    least = max(tuning.LEAST_FLOW_CORRELATION, tuning.LEAST_FLOW_Z / np.sqrt(len(table) + 1))
    return float(correlation) if correlation >= least else 0.0
