"""The stations and weeks that the slow baselines run on."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from nexica.evaluation.study.candidates import Candidates
from nexica.evaluation.study.data_set import Study

_RUN_LENGTH = 8


def take_subset(study: Study) -> Study:
    """Return the study of a few runs of neighbouring stations, in the most complete weeks.

    The choice looks at the layout and the gaps and never at the speeds, so it favours no method.
    """
    stations = _runs_of_neighbours(study, study.settings.subset_stations)
    speeds, period = study.speeds.iloc[:, stations], study.grid.period
    length = study.settings.subset_weeks * period
    complete = speeds.notna().all(axis=1).to_numpy()
    starts = range(0, max(len(speeds) - length, 0) + 1, study.grid.slots_per_day)
    start = max(starts, key=lambda start: complete[start : start + length].sum())
    distances = study.candidates.distances.take(stations)
    candidates = Candidates(distances, study.settings.max_lag, study.grid.step_minutes)
    return replace(
        study,
        speeds=speeds.iloc[start : start + length],
        stations=study.stations.iloc[stations],
        candidates=candidates,
    )


def _runs_of_neighbours(study: Study, n_wanted: int) -> NDArray[np.intp]:
    """Take the station with the most positives and its nearest partners, again and again."""
    related = np.asarray(study.candidates.labels.any(axis=2))
    related |= related.T
    apart = np.where(related, np.abs(study.candidates.distances.downstream_km), np.inf)
    free = np.ones(len(related), bool)
    while (room := min(n_wanted, len(free)) - int((~free).sum())) > 0:
        hub = int(np.where(free, related[:, free].sum(axis=1), -1).argmax())
        partners = np.flatnonzero(related[hub] & free)
        nearest = partners[np.argsort(apart[hub, partners], kind="stable")]
        free[[hub, *nearest[: min(_RUN_LENGTH, room) - 1]]] = False
    return np.flatnonzero(~free)
