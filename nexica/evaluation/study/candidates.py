"""The candidate links of one data set, with their labels, and the sets drawn from them."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nexica._utils.types import Flags
from nexica.evaluation.study.pair_distances import PairDistances
from nexica.evaluation.truth import choose_rows, label_candidates

# Positions in the flattened [cause, effect, lag - 1] arrays.
Rows = NDArray[np.intp]


class Candidates:
    """Every (cause, effect, lag) of two different stations of `distances`."""

    def __init__(self, distances: PairDistances, max_lag: int, step_minutes: float) -> None:
        self.distances = distances
        self.labels = label_candidates(distances, max_lag, step_minutes)

    def among(self, stations: Flags | None = None) -> Rows:
        """Return the candidates with both ends among `stations`, or all."""
        pairs = ~np.eye(len(self.labels), dtype=bool)
        if stations is not None:
            pairs &= stations[:, None] & stations
        return np.flatnonzero(np.broadcast_to(pairs[:, :, None], self.labels.shape))

    @cached_property
    def balanced(self) -> Rows:
        """The positives and as many negatives, farthest first."""
        return self.labelled_set(1, np.ones(len(self.labels), bool))

    def labelled_set(self, ratio: int | None, stations: Flags | None = None) -> Rows:
        """Return the positives and `ratio` times as many negatives, farthest first."""
        if ratio == 1 and stations is None:
            return self.balanced
        rows = self.among(stations)
        return rows[choose_rows(self.truth(rows), self.separation(rows), ratio)]

    def truth(self, rows: Rows) -> Flags:
        """Return the labels of `rows`."""
        return self.labels.ravel()[rows]

    def separation(self, rows: Rows) -> NDArray[np.float64]:
        """Return how far apart the stations of `rows` are."""
        return np.asarray(self.distances.separation.ravel()[rows // self.labels.shape[2]])
