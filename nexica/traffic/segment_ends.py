"""Which road segments follow one another, by the nodes or the positions of their ends."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.traffic.roads import EARTH_RADIUS_KM, unit_vectors
from nexica.traffic.stations import END_COLUMNS, NODE_COLUMNS

# Ends that were surveyed apart, or rounded to four decimals, still meet within this.
_JOINED_WITHIN_KM = 0.03
# Starts this much further off than the nearest one belong to the same junction.
_SAME_JUNCTION_KM = 0.002
# A turn of over 150 degrees leads onto the other side of the road.
_U_TURN_COSINE = -0.87
_OPPOSITE = {"N": "S", "S": "N", "E": "W", "W": "E"}


def join_ends(stations: pd.DataFrame) -> tuple[Positions, Positions]:
    """Return (upstream, downstream): each pair of rows where one ends and the other starts.

    A segment with a ``to_node`` is joined by that, and any other by the position of its end.
    Forks, merges and rings are kept; U-turns are not. Any of the columns may be absent.
    """
    table = stations.reindex(columns=["road", "direction", *NODE_COLUMNS, *END_COLUMNS])
    table = table.reset_index(drop=True)
    pairs = np.concatenate([_by_nodes(table), _by_positions(table)])
    upstream, downstream = np.unique(pairs.astype(np.intp), axis=0).T
    return upstream, downstream


def _by_nodes(table: pd.DataFrame) -> Positions:
    nodes = table[list(NODE_COLUMNS)].astype(object).reset_index(names="row")
    pairs = nodes.dropna(subset="to_node").merge(nodes, left_on="to_node", right_on="from_node")
    is_onward = (pairs["row_x"] != pairs["row_y"]) & (pairs["from_node_x"] != pairs["to_node_y"])
    return pairs.loc[is_onward, ["row_x", "row_y"]].to_numpy(np.intp)


def _by_positions(table: pd.DataFrame) -> Positions:
    start, end = _points(table, "start"), _points(table, "end")
    starting = np.flatnonzero(~np.isnan(start[:, 0]))
    ending = np.flatnonzero(~np.isnan(end[:, 0]) & table["to_node"].isna())
    if not (starting.size and ending.size):
        return np.empty((0, 2), np.intp)
    from scipy.spatial import KDTree

    near = KDTree(end[ending]).sparse_distance_matrix(
        KDTree(start[starting]), _JOINED_WITHIN_KM, output_type="ndarray"
    )
    before, after = ending[near["i"]], starting[near["j"]]

    road, direction = table["road"].to_numpy(object), table["direction"].astype(object)
    is_one_road = table["road"].notna().to_numpy()[before] & (road[before] == road[after])
    heads, turned = direction.to_numpy(), direction.map(_OPPOSITE).to_numpy(object)
    is_directed = is_one_road & direction.notna().to_numpy()[before]
    goes_on = is_directed & (heads[before] == heads[after])
    chord = end - start
    length = np.linalg.norm(chord, axis=1)
    along = (chord[before] * chord[after]).sum(axis=1)
    turns_back = along < _U_TURN_COSINE * length[before] * length[after]
    turns_back |= is_directed & (turned[before] == heads[after])
    # A segment shorter than the tolerance also ends near the start of the one before it.
    is_behind = np.linalg.norm(end[after] - start[before], axis=1) < near["v"]
    is_onward = (before != after) & (goes_on | ~turns_back) & ~is_behind

    apart = pd.Series(np.where(is_onward, near["v"], np.nan))
    # A cross street that starts nearer must not displace the segment's own road.
    nearest = apart.groupby(before).transform("min")
    nearest_own = apart.where(goes_on).groupby(before).transform("min")
    is_joined = apart <= nearest_own.where(goes_on, nearest) + _SAME_JUNCTION_KM
    return np.column_stack([before, after])[is_joined.to_numpy()]


def _points(table: pd.DataFrame, which: str) -> NDArray[np.float64]:
    """Return one end of each segment in km from the earth's centre, (n_segments, 3)."""
    end = table[[f"{which}_latitude", f"{which}_longitude"]]
    return EARTH_RADIUS_KM * unit_vectors(end.set_axis(["latitude", "longitude"], axis=1))
