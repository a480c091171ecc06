"""Real data sets, and links judged against the layout of their roads."""

import numpy as np
import pandas as pd

from nexica.discovery.links.calibrated import find_links
from nexica.discovery.problem import Problem
from nexica.discovery.scan import scan_speeds
from nexica.evaluation.pairs import TRUE_KM, UNCERTAIN_KM, judge_pairs
from nexica.traffic.network.graph import graph_from_stations
from nexica.traffic.readings import as_readings
from nexica.traffic.roads import straight_km

DATA_SETS = ("la-2012", "i5-2025", "orange-2022")
FAR_KM = 25


def pose(speeds, stations=None, **options):
    return Problem(readings=as_readings(speeds, stations=stations, min_completeness=0), **options)


def solve(speeds, stations=None, **options):
    """Return the method's evidence, without the later stages of `discover`."""
    problem = pose(speeds, stations, **options)
    return find_links(problem, scan_speeds(problem))


def load(folder):
    speeds, stations = (
        pd.read_parquet(folder / "speeds.parquet"),
        pd.read_csv(folder / "stations.csv"),
    )
    return speeds.sample(frac=1, axis=1, random_state=0), stations


def judge(speeds, stations):
    """Find links in the speeds alone, and measure them against the stations' positions."""
    evidence, places = solve(speeds), pose(speeds, stations).readings.stations
    pairs = np.indices(evidence.scores.shape)
    along, apart = graph_from_stations(places).along_km(*pairs), straight_km(places, *pairs)
    ranking = judge_pairs(evidence.scores, along, seed=0)
    links = evidence.links["cause"], evidence.links["effect"]
    is_true, is_known = (along > 0) & (along <= TRUE_KM), evidence.links["direction_known"]
    return {
        "average precision": ranking["average_precision"][0],
        "direction": ranking["direction"][0],
        "recall": is_true[links].sum() / is_true.sum(),
        "backward": np.mean((along[links] < 0) & (along[links] >= -UNCERTAIN_KM)),
        "far": np.mean(apart[links] > FAR_KM),
        "links": len(evidence.links),
        "known": np.sum(is_known & (np.abs(along[links]) > 0)),
        "known and right": np.sum(is_known & (along[links] > 0)),
    }


def links_between_years(folder):
    """Put la-2012 beside i5-2025, by weekday and time; return the links that cross, and all."""
    early, late = (load(folder / name)[0].asfreq("5min") for name in DATA_SETS[:2])
    n_weeks = -((early.index[0] - late.index[0]).days // 7) - 1
    late = late.shift(-7 * n_weeks + 7, freq="D").add_prefix("late ")
    links = solve(early.join(late, how="inner")).links
    is_late = links[["cause", "effect"]] >= early.shape[1]
    return (is_late["cause"] != is_late["effect"]).sum(), len(links)


def corridors(speeds, stations, size=10):
    """Yield the speeds of each run of `size` stations along a carriageway."""
    for _, road in stations.sort_values("postmile").groupby(["road", "direction"]):
        for first in range(0, len(road) - size + 1, size):
            yield speeds[road["station"].iloc[first : first + size].astype(str)]
