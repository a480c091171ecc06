"""The tables of a result, apart from what can be done with them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from nexica.traffic.readings import Readings


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Findings:
    """The fields of `Discovery`, which documents them."""

    scores: pd.DataFrame
    links: pd.DataFrame
    lags: pd.DataFrame
    slowdowns: pd.DataFrame
    cascades: pd.DataFrame
    sources: pd.DataFrame
    delay_unit: str
    recurring: pd.DataFrame
    incidents: pd.DataFrame | None
    incident_links: pd.DataFrame | None
    incident_match: Mapping[str, float] | None
    readings: Readings
    baseline: pd.DataFrame | None
    settings: Mapping[str, Any]
    roads: pd.DataFrame | None = None
    suspects: pd.DataFrame | None = None
    closures: pd.DataFrame | None = None

    @property
    def quality(self) -> pd.DataFrame:
        """What was dropped or masked, and why: action, station, reason, count, unit, detail."""
        return self.readings.quality
