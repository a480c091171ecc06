"""The tables of a result, apart from what can be done with them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

import pandas as pd

from nexica.discovery.network.survey import RoadTables, Survey, survey_roads
from nexica.discovery.queues.account import account_for_delay, road_of, survey_of
from nexica.traffic.readings import Readings

Value = TypeVar("Value")


class _Derived(Generic[Value]):
    """A field that is worked out from the readings on first use, if it was not given.

    That is how results that an earlier release saved, pickled or built gain the later tables.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, found: "Findings", value: Value | None) -> None:
        vars(found)[self._name] = value

    def __get__(self, found: "Findings | None", owner: type) -> Value:
        if found is None:
            return cast("Value", None)  # the default that dataclass asks for
        if vars(found).get(self._name) is None:
            for name, value in found._derive(self._name).items():
                if vars(found).get(name) is None:
                    vars(found)[name] = value
        return cast("Value", vars(found)[self._name])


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
    roads: _Derived[pd.DataFrame] = _Derived()
    suspects: _Derived[pd.DataFrame] = _Derived()
    closures: _Derived[pd.DataFrame] = _Derived()
    total_delay: _Derived[float] = _Derived()
    queues: _Derived[pd.DataFrame] = _Derived()
    peaks: _Derived[pd.DataFrame] = _Derived()
    priorities: _Derived[pd.DataFrame] = _Derived()

    @property
    def quality(self) -> pd.DataFrame:
        """What was dropped or masked, and why: action, station, reason, count, unit, detail."""
        return self.readings.quality

    @property
    def _survey(self) -> Survey:
        return survey_of(RoadTables(self.roads, self.suspects, self.closures), self.readings)

    def _derive(self, name: str) -> dict[str, Any]:
        """Work out the group of fields to which `name` belongs."""
        if name in RoadTables._fields:
            return survey_roads(self.readings, self.links)._asdict()
        survey = self._survey
        road = road_of(self.readings, survey, self.delay_unit, self.settings)
        return account_for_delay(road, survey.closures, self.incidents, self.settings)._asdict()
