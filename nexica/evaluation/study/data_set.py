"""One data set with its ground truth, and the features that experiments draw on."""

import time
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from nexica._utils.words import counted
from nexica._version import __version__
from nexica.discovery.baseline import check_weeks
from nexica.errors import InputError
from nexica.evaluation.methods import EXTRACTORS, Features, Method
from nexica.evaluation.settings import Settings
from nexica.evaluation.study.candidates import Candidates, Rows
from nexica.evaluation.study.controls import shift_stations
from nexica.evaluation.study.pair_distances import measure_distances, stations_of
from nexica.evaluation.study.parts import Parts
from nexica.evaluation.truth import NO_POSITIVES
from nexica.traffic.grid import TimeGrid
from nexica.traffic.readings import Readings

SECONDS = "cpu_seconds"
# nexica's own methods take about as long as reading them back, and so are always current.
_NEVER_STORED = ("counts", "calibrated")


@dataclass(frozen=True, eq=False)
class Study:
    """Speeds on their grid, and their metadata, for each station of `candidates` in its order."""

    speeds: pd.DataFrame
    stations: pd.DataFrame
    candidates: Candidates
    settings: Settings
    parts: Parts
    n_threads: int | None
    _features: dict[str, Features] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        readings: Readings,
        drive_times: pd.DataFrame | None,
        settings: Settings,
        parts: Parts,
        n_threads: int | None,
    ) -> Self:
        """Return the study of those stations of `readings` that can be placed on a road."""
        stations = stations_of(readings)
        check_weeks(readings)
        distances = measure_distances(readings, drive_times, n_threads=n_threads)
        candidates = Candidates(distances, settings.max_lag, readings.grid.step_minutes)
        if not candidates.labels.any():
            raise InputError(NO_POSITIVES)
        placed = pd.Index(stations["station"]).get_indexer(distances.labels)
        speeds = readings.speeds.iloc[:, placed]
        return cls(speeds, stations.iloc[placed], candidates, settings, parts, n_threads)

    @cached_property
    def grid(self) -> TimeGrid:
        """The times of the speeds."""
        return TimeGrid.from_index(self.speeds.index)

    @cached_property
    def shifted(self) -> Self:
        """The same study with no causality left in its speeds."""
        return replace(self, speeds=shift_stations(self.speeds, self.settings.seed))

    def describe(self) -> str:
        """Say which stations and times are studied."""
        first, last = self.speeds.index[[0, -1]]
        return f"{counted(self.speeds.shape[1], 'station')}, {first:%Y-%m-%d} to {last:%Y-%m-%d}"

    def matrix(self, method: Method, rows: Rows) -> NDArray[np.float32]:
        """Return the method's features of `rows`, shape (n_rows, n_features)."""
        features = self.features(method)
        where = np.unravel_index(rows, self.candidates.labels.shape)
        columns = [features[name][where] for name in method.features]
        return np.column_stack(columns).astype(np.float32)

    def features(self, method: Method) -> Features:
        """Return all that the method's extractor gives, and under SECONDS what that took."""
        name = method.extractor
        if name not in self._features:
            if name in _NEVER_STORED:
                self._features[name] = self._extract(name)
            else:
                options, grid = self.settings, self.grid
                how = (name, __version__, options.alpha, options.tau, options.max_lag, options.seed)
                data = (self.speeds.to_numpy(), grid.first_slot_of_week, grid.period)
                self._features[name] = self.parts.get((*how, *data), lambda: self._extract(name))
        return self._features[name]

    def _extract(self, name: str) -> Features:
        # BLAS threads would change the rounding, and their spinning would count as a method's time.
        with threadpool_limits(1):
            started = time.process_time()
            features = EXTRACTORS[name](self.speeds, self.settings, self.n_threads)
            return features | {SECONDS: np.array([time.process_time() - started])}
