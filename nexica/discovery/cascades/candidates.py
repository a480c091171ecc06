"""The ways by which a slowdown might pass from one station to another."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.core.links.noisy_or import NEVER
from nexica.discovery.cascades import tuning
from nexica.discovery.network.survey import Survey
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.roads import NEIGHBOUR_KM

# When a cause that starts in the effect's own slot counts; see `noisy_or.Candidates`.
ALWAYS, IF_EARLIER = -NEVER, 0.0


@dataclass(frozen=True, eq=False)
class CandidateLinks:
    """Pairs of stations, sorted by effect: the links, and others that only tracing may use.

    Attributes
    ----------
    cause, effect : ndarray
    link : ndarray
        The row in the links, or -1.
    is_tested : ndarray of bool
        Whether the candidate is a link that passed a test of significance.
    is_spillback : ndarray of bool
        Whether the cause is known to lie downstream of the effect.
    is_traceable : ndarray of bool
        False for a link that runs with the traffic although the data cannot tell its direction.
    slack : ndarray
        ALWAYS, IF_EARLIER or NEVER.
    """

    cause: Positions
    effect: Positions
    link: Positions
    is_tested: NDArray[np.bool_]
    is_spillback: NDArray[np.bool_]
    is_traceable: NDArray[np.bool_]
    slack: NDArray[np.float32]

    def into(self, stations: slice) -> slice:
        """Return the candidates whose effect is one of these stations."""
        return slice(*self.effect.searchsorted([stations.start, stations.stop]))


def candidate_links(survey: Survey, links: pd.DataFrame) -> CandidateLinks:
    """Return the links, the reverse of those of unknown direction, and neighbours on the road.

    A link that the test missed would break a queue in two, and make a source of a place that only
    suffers. The extra candidates can mend that. With no links there are no candidates at all.
    """
    graph, n_stations = survey.believed, survey.graph.n_stations
    cause, effect = (links[name].to_numpy(np.int64) for name in ("cause", "effect"))
    is_known = links["direction_known"].to_numpy(np.bool_)
    behind, ahead = road_steps(graph, tuning.N_NEIGHBOURS if len(links) else 0)
    causes, effects = [cause, effect[~is_known], ahead], [effect, cause[~is_known], behind]
    pairs = np.concatenate(effects) * n_stations + np.concatenate(causes)
    pairs, first = np.unique(pairs, return_index=True)
    effect, cause = np.divmod(pairs, n_stations)
    link = np.where(first < len(links), first, -1)

    side = np.sign(graph.downstream_km(cause, effect))
    is_known = (link >= 0) & is_known[link]
    slack = np.select([side > 0, side < 0, is_known], [ALWAYS, NEVER, ALWAYS], IF_EARLIER)
    return CandidateLinks(
        cause,
        effect,
        link,
        is_tested=(link >= 0) & links["q_value"].notna().to_numpy()[link],
        is_spillback=side > 0,
        is_traceable=is_known | ~(side < 0),
        slack=slack.astype(np.float32),
    )


def road_steps(graph: RoadGraph, n_places: int = 1) -> tuple[Positions, Positions]:
    """Return stations, and those up to `n_places` and 3 miles downstream; main lines come first."""
    order = np.lexsort((~graph.is_main, graph.upstream))
    onward, gaps = graph.downstream[order], np.nan_to_num(graph.km[order])
    offsets = graph.upstream[order].searchsorted(np.arange(graph.n_stations + 1))
    behind = ahead = np.arange(graph.n_stations)
    km, found = np.zeros(graph.n_stations), [behind[:0]]
    for _ in range(n_places):
        n_exits = np.diff(offsets)[ahead]
        walk = np.repeat(np.arange(len(ahead)), n_exits)
        edge = np.arange(len(walk)) + (offsets[ahead + 1] - np.cumsum(n_exits))[walk]
        behind, ahead, km = behind[walk], onward[edge], km[walk] + gaps[edge]
        is_kept = (km <= NEIGHBOUR_KM) & (behind != ahead)
        behind, ahead, km = behind[is_kept], ahead[is_kept], km[is_kept]
        found.append(behind * graph.n_stations + ahead)
    return np.divmod(pd.unique(np.concatenate(found)), graph.n_stations)
