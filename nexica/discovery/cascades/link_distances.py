"""How far each link reaches along the road, and whether a slowdown could get that far in time."""

import numpy as np
import pandas as pd

from nexica.discovery.cascades import tuning
from nexica.discovery.problem import Problem
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.roads import straight_km


def place_links(problem: Problem, links: pd.DataFrame, graph: RoadGraph) -> pd.DataFrame:
    """Add too_far and, given stations or roads, distance_km, wave_kmh and with_traffic."""
    stations, pairs = problem.readings.stations, links[["cause", "effect"]].to_numpy(np.intp).T
    if stations is None and problem.roads is None:
        return links.assign(too_far=False)
    along = graph.downstream_km(*pairs)
    straight = np.nan if stations is None else straight_km(stations, *pairs)
    distance = np.where(np.isnan(along), straight, np.abs(along))
    slot_hours, lag = problem.grid.step_minutes / 60, links["lag"].to_numpy()
    fastest = np.where(along > 0, tuning.FASTEST_QUEUE_KMH, tuning.FASTEST_TRAFFIC_KMH)
    return links.assign(
        distance_km=distance,
        wave_kmh=distance / (lag * slot_hours),
        with_traffic=along < 0,
        # Two onsets that are `lag` slots apart may be nearly a slot more apart in time.
        too_far=distance > fastest * (lag + 1) * slot_hours,
    )
