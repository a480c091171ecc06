"""The stages of `discover`, in their order. Those that need nothing of each other run together."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from nexica._utils.cluster import Workers
from nexica._utils.doubts import holding_warnings
from nexica._utils.threads import run_both
from nexica.discovery import labels
from nexica.discovery.cascades.attribution import attribute
from nexica.discovery.cascades.slow_runs import SlowRuns
from nexica.discovery.links import calibrated, paper
from nexica.discovery.links.adjacency import RippleEvidence
from nexica.discovery.links.hazard import OnsetModel
from nexica.discovery.network.survey import Survey, complete_survey, read_graph
from nexica.discovery.problem import Evidence, Problem
from nexica.discovery.queues.account import account_for_delay, road_of
from nexica.discovery.queues.recurring import find_recurring
from nexica.discovery.scan import scan_speeds
from nexica.traffic.quality import QualityLog

Fields = dict[str, Any]


class _Network(NamedTuple):
    model: OnsetModel
    runs: SlowRuns
    evidence: Evidence
    survey: Survey


class Solution(NamedTuple):
    """Fields of `Discovery`, the readings' quality with the stages' notes, and their warnings."""

    tables: Fields
    quality: pd.DataFrame
    warnings: list[str]


def run_stages(job: tuple[Problem, dict[str, Any]], workers: Workers) -> Solution:
    """Solve a problem with its settings."""
    problem, settings = replace(job[0], workers=workers), job[1]
    log = QualityLog(problem.readings.quality)
    with holding_warnings() as warnings:
        network = _find_links_and_roads(problem, settings["method"], log)
        delay, spread = run_both(
            partial(_explain_delay, problem, network.survey, settings),
            partial(_explain_spread, problem, network),
            workers.n_threads,
        )
    return Solution(delay | spread, log.to_frame(), sorted(warnings))


def _find_links_and_roads(problem: Problem, method: str, log: QualityLog) -> _Network:
    """Find the two together: the known roads help to test links, and links show junctions."""
    ripples = RippleEvidence(problem)
    if method == "paper":
        scan, known = scan_speeds(problem), read_graph(problem, ripples, log)
        evidence = paper.find_links(problem, scan.model.onsets)
    else:
        scanning = partial(scan_speeds, problem)
        scan, _ = run_both(scanning, lambda: ripples.adjacency, problem.workers.n_threads)
        known = read_graph(problem, ripples, log)
        facts = known if problem.roads is not None else known.take(known.is_by_ends)
        evidence = calibrated.find_links(problem, scan, ripples, facts)
    survey = complete_survey(problem, ripples, known, evidence.links)
    return _Network(scan.model, scan.runs, evidence, survey)


def _explain_delay(problem: Problem, survey: Survey, settings: dict[str, Any]) -> Fields:
    workers = problem.station_workers
    road = road_of(problem.readings, survey, None, settings, workers, problem.overview)
    delay = account_for_delay(road, survey.closures, problem.incidents, settings)
    return {**delay._asdict(), "delay_unit": road.volumes.unit}


def _explain_spread(problem: Problem, network: _Network) -> Fields:
    (model, runs, evidence, survey), readings = network, problem.readings
    traced = attribute(problem, model, runs, evidence.links, survey)
    by_incident = traced.incident_links
    return {
        "scores": labels.label_scores(evidence, readings),
        "links": labels.label_links(traced.links, readings),
        "lags": labels.label_lags(evidence, readings),
        "slowdowns": labels.label(traced.slowdowns, readings),
        "cascades": labels.label(traced.cascades, readings),
        "sources": labels.label_sources(traced.sources, readings),
        "incident_links": None if by_incident is None else labels.label(by_incident, readings),
        "incident_match": traced.incident_match,
        "recurring": find_recurring(readings, survey.believed, problem.station_workers),
        **survey.to_tables(readings)._asdict(),
    }
