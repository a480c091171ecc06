"""From links to direct links, cascades and sources. Stations are positions, times are slots."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexica.discovery.cascades.candidates import candidate_links
from nexica.discovery.cascades.direct import fit_influence
from nexica.discovery.cascades.slowdowns import find_slowdowns
from nexica.discovery.cascades.sources import rank_sources
from nexica.discovery.cascades.tracing import trace_cascades
from nexica.discovery.incidents.matching import explain_by_incidents
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.problem import Problem


@dataclass(frozen=True, eq=False)
class Attribution:
    """The tables of the same names in `Discovery`, before they get labels and times."""

    links: pd.DataFrame
    slowdowns: pd.DataFrame
    cascades: pd.DataFrame
    sources: pd.DataFrame
    delay_unit: str
    incident_links: pd.DataFrame | None
    incident_match: Mapping[str, float] | None


def attribute(problem: Problem, model: OnsetModel, links: pd.DataFrame) -> Attribution:
    """Mark the direct links, trace every slowdown to a root, and rank the roots."""
    runs, delay_unit = find_slowdowns(problem)
    candidates = candidate_links(problem, links)
    influence = fit_influence(problem, model, runs, candidates)
    candidate_of_link = np.argsort(candidates.link)[len(candidates.link) - len(links) :]
    links = links.assign(
        direct=influence.is_direct[candidate_of_link],
        strength=influence.strength[candidate_of_link],
    )
    slowdowns, cascades = trace_cascades(problem, runs, candidates, influence)
    sources = rank_sources(problem, slowdowns, cascades)
    incident_links = incident_match = None
    if problem.incidents is not None:
        cascades["incident"], incident_links, incident_match = explain_by_incidents(
            problem, model, problem.incidents, cascades
        )
    return Attribution(
        links, slowdowns, cascades, sources, delay_unit, incident_links, incident_match
    )
