"""The record of what was dropped, masked or skipped, and why."""

from collections.abc import Hashable, Iterable, Mapping
from itertools import islice
from typing import Literal

import numpy as np
import pandas as pd

from nexica._utils.words import encodable

SIMULATED_NOTE = "These readings are simulated, not measured on a real road"
ASSUMED_UNITS = {units: f"speeds are taken to be in {units}" for units in ("mph", "km/h")}

Action = Literal["dropped", "masked", "skipped", "note"]
Unit = Literal["stations", "rows", "slots", "files"]

COLUMNS = ("action", "station", "reason", "count", "unit", "detail")


class QualityLog:
    """Builds a quality table. Entries that differ only in their count are added up."""

    def __init__(self, earlier: pd.DataFrame | None = None) -> None:
        self._counts: dict[tuple[Action, Hashable, str, Unit, str], int] = {}
        if earlier is not None:
            for row in earlier.to_dict(orient="records"):
                self.add(**{str(name): row[name] for name in COLUMNS})

    def add(
        self,
        action: Action,
        reason: str,
        count: int | np.integer = 1,
        unit: Unit = "stations",
        *,
        station: Hashable = None,
        detail: str = "",
    ) -> None:
        """Record that `count` `unit` met `action` for `reason`. A count of 0 records nothing."""
        if count:
            station = encodable(station) if isinstance(station, str) else station
            key = (action, station, encodable(reason), unit, encodable(detail))
            self._counts[key] = self._counts.get(key, 0) + int(count)

    def extend(self, other: "QualityLog") -> None:
        """Add the entries of another log."""
        for (action, station, reason, unit, detail), count in other._counts.items():
            self.add(action, reason, count, unit, station=station, detail=detail)

    def rename_stations(self, labels: Mapping[Hashable, Hashable]) -> None:
        """Give the stations that are keys of `labels` their new labels."""
        self._counts = {
            (key[0], labels.get(key[1], key[1]), *key[2:]): count
            for key, count in self._counts.items()
        }

    def to_frame(self) -> pd.DataFrame:
        """Return the table: action, station (or None), reason, count, unit, detail."""
        rows = [(*key[:3], count, *key[3:]) for key, count in self._counts.items()]
        table = pd.DataFrame(rows, columns=list(COLUMNS), dtype=object)
        # The stations stay objects, or a None among them would turn whole numbers into floats.
        return table.astype(dict.fromkeys(COLUMNS, str) | {"station": object, "count": "int64"})


def some_of(items: Iterable[object], limit: int = 5) -> str:
    """Return the first few items as text, for a message."""
    first = [str(item) for item in islice(items, limit + 1)]
    return ", ".join(first[:limit]) + (", ..." if len(first) > limit else "")
