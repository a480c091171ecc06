"""The user's own road graph: a table of edges, or of directed distances."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from nexica._utils.types import Doubles, Positions
from nexica.errors import InputError
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.quality import some_of
from nexica.traffic.readings import Readings
from nexica.traffic.roads import FREE_FLOW_KMH, NEIGHBOUR_KM, are_opposite
from nexica.traffic.stations import as_text, match_labels

_SAME_KM = 1e-3
_N_NEAREST = 16  # a station's next ones are among so many of its nearest
# Routers snap stations to the road, so a drive by way of a third can come out a little longer.
_DETOUR_SHARE, _DETOUR_KM = 0.02, 0.02


def as_graph(roads: object, readings: Readings, listed: Iterable[Hashable] = ()) -> RoadGraph:
    """Check `roads`, and return it as a graph of the stations of `readings`.

    Edges may pass through stations that have no speeds, if those were dropped or are `listed`.
    """
    if not isinstance(roads, pd.DataFrame):
        raise TypeError(
            f"roads must be a DataFrame, not {type(roads).__name__}. "
            "For a file of distances, give read_distances(path)."
        )
    labels = readings.labels.to_flat_index()
    if {"upstream", "downstream"} <= set(roads.columns) and roads.columns.is_unique:
        graph = _from_edges(roads, labels, {*readings.quality["station"].dropna(), *listed})
    elif len(roads) and set(map(str, roads.index)) == set(map(str, roads.columns)):
        graph = _from_distances(roads, readings)
    else:
        raise InputError(
            f"roads has the columns {some_of(roads.columns) or 'none'}. It needs 'upstream' and "
            "'downstream', or the same stations as rows and as columns, as read_distances gives."
        )
    if not graph.n_edges:
        raise InputError(
            f"roads joins no two of the stations with speeds ({some_of(labels, 3)}). "
            "Give the roads that belong to these speeds."
        )
    return graph


def _from_edges(table: pd.DataFrame, labels: pd.Index, absent: set[Hashable]) -> RoadGraph:
    codes, named = pd.factorize(np.concatenate([table["upstream"], table["downstream"]], dtype="O"))
    if (codes < 0).any():
        raise InputError("roads has an edge with no station at one end. Fill it in or remove it.")
    everyone = [*labels, *{str(label) for label in absent} - set(map(str, labels))]
    positions = match_labels(named, labels)
    positions = np.where(positions < 0, match_labels(named, everyone), positions)
    if (positions < 0).any():
        raise InputError(
            f"roads names station {some_of(named[positions < 0])}, which is not among the speeds "
            f"({some_of(labels, 3)}). Correct the name, or remove its edges."
        )
    upstream, downstream = positions[codes].reshape(2, -1)
    given = table.reindex(columns=["km", "basis"])
    km = pd.to_numeric(given["km"], errors="coerce").to_numpy(np.float64, na_value=np.nan)
    edges = pd.DataFrame({"upstream": upstream, "downstream": downstream, "km": km})
    faults = {
        "leads from a station to itself. Remove it": upstream == downstream,
        "has a km that is not a number of 0 or more. Correct it or leave it empty": (
            given["km"].notna().to_numpy() & ~((km >= 0) & np.isfinite(km))
        ),
        "is given twice, with different lengths. Remove one": (
            edges.duplicated(["upstream", "downstream"]) & ~edges.duplicated()
        ).to_numpy(),
    }
    for fault, is_faulty in faults.items():
        if is_faulty.any():
            start, end = (table[side].iloc[is_faulty.argmax()] for side in edges.columns[:2])
            raise InputError(f"In roads, the edge from {start} to {end} {fault}.")
    basis = [as_text(text) or "given" for text in given["basis"]]
    graph = RoadGraph.from_edges(len(everyone), upstream, downstream, km, basis).joined_with()
    graph = graph.without(np.arange(len(everyone)) >= len(labels))
    return RoadGraph(len(labels), graph.upstream, graph.downstream, graph.km, graph.basis)


def _from_distances(table: pd.DataFrame, readings: Readings) -> RoadGraph:
    """Join each station to those that it reaches without passing another, nearest first."""
    km = _aligned_km(table, readings.labels.to_flat_index())
    is_known = np.isfinite(km) & (km > 0)
    if is_known.any() and np.allclose(km[is_known], km.T[is_known]):
        raise InputError(
            "The distances in roads are the same both ways, so they do not tell which way traffic "
            "runs. Give distances along the road, or a table with 'upstream' and 'downstream'."
        )
    one_way = np.where(km < km.T - _SAME_KM, km, np.nan)
    ends = [_next_stations(km, one_way, start) for start in range(len(km))]
    upstream, downstream = np.repeat(np.arange(len(km)), list(map(len, ends))), np.concatenate(ends)
    if readings.stations is not None:
        is_onward = ~are_opposite(readings.stations, upstream, downstream)
        upstream, downstream = upstream[is_onward], downstream[is_onward]
    order = np.argsort(km[upstream, downstream], kind="stable")
    upstream, downstream = upstream[order], downstream[order]
    gaps = km[upstream, downstream]
    # In a full table some long way round joins any two stations that have none between them.
    kept = RoadGraph.from_edges(len(km), upstream, downstream).is_main | (gaps <= NEIGHBOUR_KM)
    return RoadGraph.from_edges(len(km), upstream[kept], downstream[kept], gaps[kept], "distances")


def _next_stations(km: Doubles, one_way: Doubles, start: int) -> Positions:
    forth = km[start]
    near = np.flatnonzero(np.isfinite(forth) & (forth <= km[:, start] + _SAME_KM))
    near = near[near != start]
    near = near[np.argsort(forth[near], kind="stable")[:_N_NEAREST]]
    # DCRNN's tables give one stretch of road the same distance both ways. Then the station ahead
    # is nearer to what lies beyond the stretch, and farther from what leads into it.
    votes = np.nansum(np.sign(one_way[start] - one_way[near]), axis=1)
    votes += np.nansum(np.sign(one_way[:, near].T - one_way[:, start]), axis=1)
    is_twin = (forth[near] == 0) & (votes == 0) & (near > start)
    near = near[~np.isnan(one_way[start, near]) | (votes > 0) | is_twin]
    by_way_of = forth[near, None] + km[np.ix_(near, near)]
    passes = by_way_of <= forth[near] * (1 + _DETOUR_SHARE) + _DETOUR_KM
    return np.asarray(near[~np.triu(passes, 1).any(axis=0)])


def _aligned_km(table: pd.DataFrame, labels: pd.Index) -> Doubles:
    """Return the km from each station to each, infinite where unknown."""
    unit = table.attrs.get("unit", "km")
    if unit not in ("km", "minutes"):
        raise InputError(f'roads.attrs["unit"] must be "km" or "minutes", not {unit!r}.')
    if table.index.has_duplicates or table.columns.has_duplicates:
        raise InputError("roads lists a station twice. Give each one row and one column.")
    try:
        values = table.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError("The distances in roads must be numbers, or empty if unknown.") from None
    if (values < 0).any():
        row, column = np.argwhere(values < 0)[0]
        raise InputError(
            f"roads has a negative distance from {table.index[row]} to {table.columns[column]}. "
            "Leave the cell empty if there is no route."
        )
    rows, columns = match_labels(labels, table.index), match_labels(labels, table.columns)
    km = values[np.ix_(rows, columns)] * (1 if unit == "km" else FREE_FLOW_KMH / 60)
    km[np.isnan(km) | (rows < 0)[:, None] | (columns < 0)] = np.inf
    return np.asarray(km)
