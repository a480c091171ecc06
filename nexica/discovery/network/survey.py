"""The road graph, the suspect detectors and the closures of some readings."""

from typing import NamedTuple

import pandas as pd

from nexica.traffic.network.graph import RoadGraph, graph_from_stations
from nexica.traffic.readings import Readings


class RoadTables(NamedTuple):
    """The tables of the same names in `Discovery`."""

    roads: pd.DataFrame
    suspects: pd.DataFrame
    closures: pd.DataFrame


def known_graph(readings: Readings, *, n_threads: int | None = None) -> RoadGraph:
    """Return the graph that the stations table gives, with each road in its driving order."""
    if readings.stations is None:
        return RoadGraph.from_edges(readings.speeds.shape[1])
    return graph_from_stations(readings.stations)


def survey_roads(
    readings: Readings, links: pd.DataFrame | None = None, *, n_threads: int | None = None
) -> RoadTables:
    """Return what `discover` finds of the road, from its readings and its table of links."""
    labels, times = readings.speeds.columns.to_flat_index(), readings.speeds.index
    suspects = pd.DataFrame({"station": labels[:0], "reason": "", "detail": "", "trusted": False})
    closures = pd.DataFrame({"station": labels[:0], "start": times[:0], "end": times[:0]})
    return RoadTables(known_graph(readings).to_table(labels), suspects, closures)
