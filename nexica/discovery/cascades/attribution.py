"""From links to direct links, cascades and sources. Stations are positions, times are slots."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexica.discovery.cascades.candidates import candidate_links
from nexica.discovery.cascades.direct import fit_influence
from nexica.discovery.cascades.link_distances import place_links
from nexica.discovery.cascades.slow_runs import SlowRuns
from nexica.discovery.cascades.sources import rank_sources
from nexica.discovery.cascades.tracing import trace_cascades
from nexica.discovery.incidents.matching import explain_by_incidents
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.network.survey import Survey
from nexica.discovery.problem import Problem
from nexica.traffic.volumes import Volumes


@dataclass(frozen=True, eq=False)
class Attribution:
    """The tables of the same names in `Discovery`, before they get labels and times."""

    links: pd.DataFrame
    slowdowns: pd.DataFrame
    cascades: pd.DataFrame
    sources: pd.DataFrame
    incident_links: pd.DataFrame | None
    incident_match: Mapping[str, float] | None


def attribute(
    problem: Problem, model: OnsetModel, runs: SlowRuns, links: pd.DataFrame, survey: Survey
) -> Attribution:
    """Mark the direct links, trace every slowdown to a root, and rank the roots.

    A link of a suspect, or over an impossible distance, is never direct and carries no cascade.
    """
    runs = runs.in_unit_of(Volumes.of(problem.readings, survey.graph))
    links = place_links(problem, links, survey.graph)
    is_doubted = survey.is_suspect[links["cause"]] | survey.is_suspect[links["effect"]]
    usable = np.flatnonzero(~(links["too_far"] | is_doubted))
    candidates = candidate_links(survey, links.iloc[usable])
    influence = fit_influence(problem, model, runs, candidates)
    is_link = candidates.link >= 0
    for name, values in (("direct", influence.is_direct), ("strength", influence.strength)):
        column = np.zeros(len(links), values.dtype)
        column[usable[candidates.link[is_link]]] = values[is_link]
        links[name] = column
    slowdowns, cascades = trace_cascades(problem, survey, runs, candidates, influence)
    sources = rank_sources(problem, survey, slowdowns, cascades)
    incident_links = incident_match = None
    if problem.incidents is not None:
        cascades["incident"], incident_links, incident_match = explain_by_incidents(
            problem, model, survey.graph, problem.incidents, cascades
        )
    return Attribution(links, slowdowns, cascades, sources, incident_links, incident_match)
