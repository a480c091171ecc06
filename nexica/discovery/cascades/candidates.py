"""The ways by which a slowdown might pass from one station to another."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.discovery.problem import Problem
from nexica.traffic.roads import KM_PER_MILE, carriageways, downstream_km

# When a cause that starts in the effect's own slot counts; see `NoisyOr`.
ALWAYS, IF_EARLIER, NEVER = 2.0, 0.0, -2.0

NEIGHBOUR_KM = 3 * KM_PER_MILE + 1e-4  # with room for rounding: postmiles 1.4 and 4.4 are 3 apart
_N_NEIGHBOURS = 3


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


def candidate_links(problem: Problem, links: pd.DataFrame) -> CandidateLinks:
    """Return the links, the reverse of those of unknown direction, and neighbours on the road.

    A link that the test missed would break a queue in two, and make a source of a place that only
    suffers. The extra candidates can mend that. With no links there are no candidates at all.
    """
    stations = problem.readings.stations
    cause, effect = (links[name].to_numpy(np.int64) for name in ("cause", "effect"))
    is_known = links["direction_known"].to_numpy(np.bool_)
    causes, effects = [cause, effect[~is_known]], [effect, cause[~is_known]]
    for n_places in range(1, _N_NEIGHBOURS + 1) if len(links) else ():
        behind, ahead = road_steps(stations, n_places)
        causes.append(ahead)
        effects.append(behind)
    pairs = np.concatenate(effects) * problem.n_stations + np.concatenate(causes)
    pairs, first = np.unique(pairs, return_index=True)
    effect, cause = np.divmod(pairs, problem.n_stations)
    link = np.where(first < len(links), first, -1)

    km = np.full(len(link), np.nan) if stations is None else downstream_km(stations, cause, effect)
    is_known = (link >= 0) & is_known[link]
    slack = np.select([km > 0, km < 0, is_known], [ALWAYS, NEVER, ALWAYS], IF_EARLIER)
    return CandidateLinks(
        cause,
        effect,
        link,
        is_tested=(link >= 0) & links["q_value"].notna().to_numpy()[link],
        is_spillback=km > 0,
        is_traceable=is_known | ~(km < 0),
        slack=slack.astype(np.float32),
    )


def road_steps(stations: pd.DataFrame | None, n_places: int) -> tuple[Positions, Positions]:
    """Return stations and the one `n_places` downstream of each, where that is within 3 miles."""
    none = np.empty(0, np.int64)
    if stations is None:
        return none, none
    orders = carriageways(stations).values()
    behind = np.concatenate([none, *(order[:-n_places] for order in orders)])
    ahead = np.concatenate([none, *(order[n_places:] for order in orders)])
    is_near = downstream_km(stations, ahead, behind) <= NEIGHBOUR_KM
    return behind[is_near], ahead[is_near]
