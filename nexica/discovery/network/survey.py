"""The road graph, the suspect detectors and the closures of some readings."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from nexica._utils.cluster import Workers
from nexica._utils.doubts import warn
from nexica._utils.types import Flags
from nexica.discovery.links.adjacency import RippleEvidence
from nexica.discovery.network import tuning
from nexica.discovery.network.direction import driving_signs
from nexica.discovery.network.from_speeds import LINKS, graph_from_speeds
from nexica.discovery.network.junctions import find_junctions
from nexica.discovery.problem import Problem
from nexica.errors import InputError
from nexica.traffic.health import find_closures, find_suspects
from nexica.traffic.network.given import as_graph
from nexica.traffic.network.graph import RoadGraph, graph_from_stations
from nexica.traffic.overview import Overview
from nexica.traffic.quality import QualityLog, some_of
from nexica.traffic.readings import Readings
from nexica.traffic.roads import straight_km
from nexica.traffic.stations import match_labels


class RoadTables(NamedTuple):
    """The tables of the same names in `Discovery`."""

    roads: pd.DataFrame
    suspects: pd.DataFrame
    closures: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Survey:
    """What is known of the road. Stations are positions, and times are slots.

    Attributes
    ----------
    graph : RoadGraph
    suspects : DataFrame
        station, reason, detail, trusted.
    closures : DataFrame
        station, start, end.
    """

    graph: RoadGraph
    suspects: pd.DataFrame
    closures: pd.DataFrame

    @cached_property
    def is_suspect(self) -> Flags:
        """Which stations are not believed."""
        doubted = self.suspects["station"][~self.suspects["trusted"]]
        return np.isin(np.arange(self.graph.n_stations), doubted)

    @cached_property
    def believed(self) -> RoadGraph:
        """The graph that passes over the suspects."""
        return self.graph.without(self.is_suspect)

    def to_tables(self, readings: Readings) -> RoadTables:
        """Return the tables with the user's labels and times."""
        labels, grid = readings.labels.to_flat_index(), readings.grid
        suspects, closures = (
            table.assign(station=labels.take(table["station"].to_numpy(np.intp)))
            for table in (self.suspects, self.closures)
        )
        for name in ("start", "end"):
            times = grid.start + pd.to_timedelta(closures[name].astype(np.int64) * grid.step)
            closures[name] = times.astype(readings.times.dtype)
        return RoadTables(self.graph.to_table(labels), suspects, closures)


def survey_roads(
    readings: Readings, links: pd.DataFrame | None = None, *, n_threads: int | None = None
) -> RoadTables:
    """Return what `discover` finds of the road, from its readings and its table of links."""
    return make_survey(readings, links, n_threads=n_threads).to_tables(readings)


def make_survey(
    readings: Readings,
    links: pd.DataFrame | None = None,
    *,
    roads: pd.DataFrame | None = None,
    trust: Iterable[Hashable] = (),
    n_threads: int | None = None,
    overview: Overview | None = None,
) -> Survey:
    """Survey the road outside `discover`, whose options these are. `links` has labels."""
    problem = Problem(
        readings=readings,
        roads=None if roads is None else as_graph(roads, readings),
        trusted=check_trust(trust, readings),
        workers=Workers.resolve(n_threads, None),
        given_overview=overview,
    )
    if links is None:
        links = pd.DataFrame({"cause": [], "effect": [], "q_value": [], "direction_known": False})
    labels, evidence = readings.labels.to_flat_index(), RippleEvidence(problem)
    ends = {
        name: labels.get_indexer(pd.Index(links[name], tupleize_cols=False))
        for name in ("cause", "effect")
    }
    known = read_graph(problem, evidence, QualityLog())
    return complete_survey(problem, evidence, known, links.assign(**ends))


def known_graph(readings: Readings, *, n_threads: int | None = None) -> RoadGraph:
    """Return the graph that the stations table gives, with each road in its driving order."""
    problem = Problem(readings=readings, workers=Workers.resolve(n_threads, None))
    return read_graph(problem, RippleEvidence(problem), QualityLog())


def check_trust(trust: Iterable[Hashable], readings: Readings) -> tuple[int, ...]:
    """Return the positions of the stations that the user vouches for."""
    if isinstance(trust, str) or not isinstance(trust, Iterable):
        raise TypeError(f"trust must be a list of stations, such as [{trust!r}].")
    wanted, labels = list(trust), readings.labels
    positions = match_labels(wanted, labels)
    if (positions < 0).any():
        unknown = (label for label, at in zip(wanted, positions, strict=True) if at < 0)
        raise InputError(
            f"trust names station {some_of(unknown)}, which is not among the stations that are "
            f"analysed ({some_of(labels, 3)}). Take the names from found.suspects."
        )
    return tuple(positions.tolist())


def read_graph(problem: Problem, evidence: RippleEvidence, log: QualityLog) -> RoadGraph:
    """Return the user's graph, or that of the stations table with the speeds' word on direction."""
    stations, given = problem.readings.stations, problem.roads
    if given is not None:
        apart = problem.readings.labels[~given.has_edge]
        log.add("note", "not in the given roads", len(apart), detail=some_of(apart, 20))
        if 2 * len(apart) > problem.n_stations:
            warn(
                f"roads= leaves out {len(apart):,} of the {problem.n_stations:,} stations, and it "
                "replaces the whole graph, so no queue is followed through those. To add a few "
                "edges, run without it, add them to found.roads, and give that."
            )
        return _with_lengths(given, stations)
    if stations is None:
        return RoadGraph.from_edges(problem.n_stations)
    return graph_from_stations(stations, lambda lines: driving_signs(problem, lines, evidence, log))


def complete_survey(
    problem: Problem, evidence: RippleEvidence, known: RoadGraph, links: pd.DataFrame
) -> Survey:
    """Add what only the readings tell to the `known` graph, and check its detectors."""
    readings = problem.readings
    graph = known if problem.roads is not None else _complete(problem, evidence, known, links)
    # A link joins stations that may lie far apart, so one is no witness against the other.
    beside, workers = graph.take(graph.basis != LINKS), problem.station_workers
    suspects = find_suspects(readings, beside, workers)
    suspects["trusted"] = suspects["station"].isin(problem.trusted)
    closures = find_closures(readings, beside, workers)
    return Survey(graph, suspects, closures)


def _complete(
    problem: Problem, evidence: RippleEvidence, graph: RoadGraph, links: pd.DataFrame
) -> RoadGraph:
    readings = problem.readings
    if graph.is_by_ends.any():  # which show their junctions themselves
        return graph
    if not graph.has_edge.all():
        found = _with_lengths(graph_from_speeds(problem, evidence, links), readings.stations)
        is_new = ~(graph.has_edge[found.upstream] & graph.has_edge[found.downstream])
        graph = graph.joined_with(found.take(is_new & ~(found.km > tuning.LONGEST_EDGE_KM)))
    graph = graph.joined_with(find_junctions(readings, graph, evidence, links))
    return _with_lengths(graph, readings.stations)


def _with_lengths(graph: RoadGraph, stations: pd.DataFrame | None) -> RoadGraph:
    """Give the edges that lack a length the straight line between their stations."""
    if stations is None:
        return graph
    straight = straight_km(stations, graph.upstream, graph.downstream)
    return replace(graph, km=np.where(np.isnan(graph.km), straight, graph.km))
