"""Detectors that are not to be believed."""

import numpy as np
import pandas as pd

from nexica._utils.cluster import ONE_THREAD, Workers
from nexica.traffic.health import limits
from nexica.traffic.health.biased import find_biased
from nexica.traffic.health.misplaced import Agreement
from nexica.traffic.health.neighbours import Neighbours
from nexica.traffic.health.sample import Sample
from nexica.traffic.health.slow_alone import find_slow_alone
from nexica.traffic.health.stuck import find_stuck
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.readings import Readings

STUCK, BIASED, SLOW_ALONE, MISPLACED = "stuck", "biased", "slow alone", "misplaced"


def find_suspects(
    readings: Readings, graph: RoadGraph, workers: Workers = ONE_THREAD
) -> pd.DataFrame:
    """Return one row per suspect detector: station (a position), reason and detail.

    The checks run from the surest to the least sure, on a sample of days. A station keeps its first
    reason, and from then on is no witness for or against its neighbours.
    """
    sample = Sample.of(readings, workers)
    found: dict[int, tuple[str, str]] = {}

    def neighbours() -> Neighbours:
        is_witness = np.isfinite(sample.free_flow)
        is_witness[list(found)] = False
        return Neighbours.of(graph, is_witness)

    def add(reason: str, details: dict[int, str]) -> None:
        for station, detail in details.items():
            found.setdefault(station, (reason, detail))

    if sample.days.size >= limits.LEAST_DAYS:
        add(STUCK, find_stuck(sample, neighbours()))
        agreement = Agreement.of(sample, neighbours())
        add(MISPLACED, agreement.find_elsewhere())
        add(BIASED, find_biased(sample, neighbours()))
        add(SLOW_ALONE, find_slow_alone(sample, neighbours()))
        add(MISPLACED, agreement.find_unrelated())
    stations = sorted(found)
    return pd.DataFrame(
        {
            "station": np.array(stations, np.intp),
            "reason": pd.Series([found[station][0] for station in stations], dtype=object),
            "detail": pd.Series([found[station][1] for station in stations], dtype=object),
        }
    )
