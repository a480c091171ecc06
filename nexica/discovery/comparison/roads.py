"""One road for both sides: the same graph, suspects and rules for tracing a queue."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from nexica._utils.cluster import Workers
from nexica._utils.doubts import warn
from nexica._utils.words import counted
from nexica.discovery.comparison.sides import NAMES
from nexica.discovery.network.survey import make_survey
from nexica.discovery.queues.lacks import lack_of
from nexica.discovery.queues.road import Road
from nexica.errors import InputError
from nexica.traffic.overview import Overview
from nexica.traffic.quality import some_of
from nexica.traffic.readings import Readings, series_of


def survey_sides(
    sides: list[Readings],
    roads: pd.DataFrame | None,
    trust: Iterable[Hashable],
    reference_speed: float | None,
    n_threads: int,
    notes: list[str],
) -> list[Road]:
    """Return what each side's delay is measured on."""
    trusted = trust if isinstance(trust, str) else list(trust)
    workers = Workers(n_threads)
    overviews = [Overview.of(series_of(side), workers) for side in sides]
    survey_of = partial(make_survey, trust=trusted, n_threads=n_threads)
    first = survey_of(sides[0], roads=roads, overview=overviews[0])
    graph, labels = first.graph, sides[0].labels
    edges = graph.to_table(labels) if graph.n_edges else None
    second = survey_of(sides[1], roads=edges, overview=overviews[1])
    is_suspect = first.is_suspect | second.is_suspect
    for name, survey in zip(NAMES, (first, second), strict=True):
        if len(closed := labels[survey.closures["station"].unique()]):
            where = f"{counted(len(closed), 'station')} ({some_of(closed)})"
            notes.append(f"At times {name}, the road was closed at {where}.")
    if is_suspect.any():
        notes.append(
            f"Left out as faulty on a side, unless named in trust= (--trust): "
            f"{counted(int(is_suspect.sum()), 'station')} ({some_of(labels[is_suspect], 20)})."
        )
    both = [
        Road(
            readings=side,
            graph=graph,
            is_suspect=is_suspect,
            reference_speed=reference_speed,
            workers=workers,
            given_overview=overview,
        )
        for side, overview in zip(sides, _pooled(overviews), strict=True)
    ]
    if both[0].volumes.is_counted != both[1].volumes.is_counted:
        raise InputError(
            f"The flow {NAMES[both[0].volumes.is_counted]} counts no vehicle. Give the counts of "
            "both sides, or of neither."
        )
    notes.extend(_doubts(both))
    return both


def _doubts(both: list[Road]) -> list[str]:
    """Return what keeps either side's vehicle-hours from being those of all the traffic."""
    doubts = dict.fromkeys(doubt for road in both for doubt in road.volumes.doubts(road.graph))
    for doubt in doubts:
        warn(doubt)
    lacks = [lack_of(road.volumes, road.volumes.unit) for road in both]
    return [*doubts, *dict.fromkeys(lack.caveat for lack in lacks if lack)]


def _pooled(overviews: list[Overview]) -> list[Overview]:
    """Give both sides one sample of speeds, and each station the higher of its free flows.

    A rule that each side drew from its own speeds could fall differently by chance. It would then
    hand a queue to another head on every day of one side, which no test could tell from a change.
    """
    thinned = np.hstack([each.thinned for each in overviews])
    free_flow = np.fmax(*(each.free_flow for each in overviews))
    return [replace(each, thinned=thinned, free_flow=free_flow) for each in overviews]
