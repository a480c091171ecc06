"""Put stations in driving order from their speeds alone."""

import numpy as np
import pandas as pd
from scipy import sparse

from nexica._utils.types import Positions
from nexica.discovery.links.adjacency import RippleEvidence
from nexica.discovery.network import tuning
from nexica.discovery.network.nested_queues import nested_steps
from nexica.discovery.problem import Problem
from nexica.traffic.network.graph import RoadGraph

LINKS = "links"

Path = list[int]


def graph_from_speeds(problem: Problem, evidence: RippleEvidence, links: pd.DataFrame) -> RoadGraph:
    """Chain the stations whose ripples are most alike; failing ripples, by queues and then links.

    A link gives an edge from its effect to its cause, as a queue grows against the traffic.
    """
    likeness, downstream = evidence.likeness(tuning.LEAST_AGREEMENT), evidence.adjacency.downstream
    n_stations = likeness.shape[0]
    paths = [[station] for station in range(n_stations)]
    paths = _join(paths, *_best_first(likeness * (downstream.T > 0)))
    paths = _directed(_insert(paths, likeness), evidence)
    # Two paths that each know their way may be joined by a step that does not.
    is_directed = np.isin(np.arange(n_stations), _steps(paths))
    paths = _join(paths, *_best_first(likeness * is_directed * is_directed[:, None]))
    paths = _join(paths, *nested_steps(problem, np.flatnonzero(~is_directed)))
    is_directed = np.isin(np.arange(n_stations), _steps(paths))

    cause, effect = (links[name].to_numpy(np.intp) for name in ("cause", "effect"))
    is_usable = links["direction_known"].to_numpy(np.bool_) & links["q_value"].notna().to_numpy()
    is_usable &= ~(is_directed[cause] & is_directed[effect])
    before, after = _steps(sorted(_join(paths, effect[is_usable], cause[is_usable])))
    basis = np.where(is_directed[before] & is_directed[after], "speeds", LINKS).astype(object)
    return RoadGraph.from_edges(n_stations, before, after, basis=basis)


def _best_first(likeness: sparse.csr_array) -> tuple[Positions, Positions]:
    steps = sparse.coo_array(likeness)
    order = np.argsort(-steps.data, kind="stable")[: np.count_nonzero(steps.data)]
    return steps.row[order], steps.col[order]


def _steps(paths: list[Path]) -> tuple[Positions, Positions]:
    before = np.array([station for path in paths for station in path[:-1]], np.intp)
    return before, np.array([station for path in paths for station in path[1:]], np.intp)


def _join(paths: list[Path], before: Positions, after: Positions) -> list[Path]:
    """Take each step in turn, if it leads from the end of one path to the start of another."""
    starting, ending = {path[0]: path for path in paths}, {path[-1]: path for path in paths}
    for last, first in zip(before.tolist(), after.tolist(), strict=True):
        if last in ending and first in starting and ending[last] is not starting[first]:
            path = ending.pop(last)
            path += starting.pop(first)
            ending[path[-1]] = path
    return list(starting.values())


def _insert(paths: list[Path], likeness: sparse.csr_array) -> list[Path]:
    """Put each short path between two stations of a longer one, if that makes the steps more alike.

    The neighbours of a noisy detector agree better with each other than with it, and so skip it.
    """
    like = [
        dict(zip(likeness.indices[a:b].tolist(), likeness.data[a:b].tolist(), strict=True))
        for a, b in zip(likeness.indptr[:-1], likeness.indptr[1:], strict=True)
    ]
    path_of = {station: path for path in paths for station in path}
    for path in sorted(paths, key=len):
        offers = []
        for before, likeness_before in like[path[0]].items():
            host = path_of[before]
            if len(host) > len(path) and before != host[-1]:
                after = host[host.index(before) + 1]
                if after in like[path[-1]]:
                    gain = likeness_before + like[path[-1]][after] - like[before].get(after, 0)
                    offers.append((gain, after))
        if offers and max(offers)[0] > 0:
            host = path_of[after := max(offers)[1]]
            host[host.index(after) : host.index(after)] = path
            path_of |= dict.fromkeys(path, host)
            path.clear()
    return [path for path in paths if path]


def _directed(paths: list[Path], evidence: RippleEvidence) -> list[Path]:
    """Break up the paths whose direction of travel the ripples leave in doubt."""
    n_steps = np.array([len(path) - 1 for path in paths])
    path_of_step = np.repeat(np.arange(len(paths)), n_steps)
    leads = np.bincount(path_of_step, evidence.lead(*_steps(paths)), len(paths))
    is_clear = leads >= tuning.LIKELY_LEAD * np.sqrt(n_steps)
    kept = [path for path, clear in zip(paths, is_clear, strict=True) if clear]
    doubtful = [path for path, clear in zip(paths, is_clear, strict=True) if not clear]
    return kept + [[station] for path in doubtful for station in path]
