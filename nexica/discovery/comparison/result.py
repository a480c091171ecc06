"""What `compare` returns."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from nexica._utils.csv_writer import write_csv
from nexica._utils.file_names import COMPARISON_FILE
from nexica._utils.staging import write_together
from nexica._utils.words import counted
from nexica.discovery.comparison import summary


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison:
    """What changed between two sets of days, as `compare` returns it.

    `write_report` makes a page of it.

    Attributes
    ----------
    places : DataFrame
        One row per station that heads a queue. Those that changed come first, by the size of the
        change, and then the rest by their delay.

        - `station`, and with a stations table `name`, `road`, `direction` and `postmile`.
        - `before`, `after`, `change`: the delay per day in the queues that it heads.
        - `low`, `high`: the 95% interval of the change.
        - `q_value`: the place has changed if this is at most `fdr`.
        - `traffic_before`, `traffic_after`: vehicles per day, in the compared hours.
        - `traffic_change`, `traffic_low`, `traffic_high`: their change and its interval, as shares
          of `traffic_before`. With no flow, all five are NaN.
    total : Series
        The same numbers for the whole network. Its traffic is the mean over the stations, and its
        `q_value` is twice its p-value.
    moves : DataFrame
        One row per place whose delay rose near one where it fell by at least a third as much:
        `from_station`, `to_station`, `km` along the road (negative upstream), and the `fall` and
        the `rise` per day.
    days : DataFrame
        One row per compared day: `date`, `period` ("before" or "after"), `kind` (days of one kind
        are compared with each other), and the network's `delay` and `traffic`.
    delay_unit : str
        "vehicle-hours", or without volumes or lengths "station-minutes".
    notes : list of str
        What was left out or assumed.
    settings : dict
        The options, the number of stations and the hours that were compared.
    """

    places: pd.DataFrame
    total: "pd.Series[float]"
    moves: pd.DataFrame
    days: pd.DataFrame
    delay_unit: str
    notes: list[str]
    settings: dict[str, Any]

    @property
    def changed(self) -> pd.DataFrame:
        """The rows of `places` whose change is more than chance."""
        return self.places[self.places["q_value"].le(self.settings["fdr"])]

    def summary(self) -> list[str]:
        """Return the findings as plain sentences, one paragraph per item."""
        return [
            summary.of_total(self.total, self.delay_unit, self.settings["fdr"]),
            summary.of_traffic(self.total, self.settings["fdr"]),
            summary.of_places(self.changed, self.places, self.delay_unit),
            *summary.of_moves(self.moves, self.places, self.delay_unit, self.settings["units"])[:3],
            summary.CAUTION,
        ]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `places` to ``comparison.csv`` in `folder`, safe to open in a spreadsheet."""
        write_together(Path(folder), {COMPARISON_FILE: partial(write_csv, self.places)})

    def __repr__(self) -> str:
        n_before = int((self.days["period"] == "before").sum())
        return (
            f"<Comparison: {counted(n_before, 'day')} before and {len(self.days) - n_before:,} "
            f"after, {len(self.changed):,} of {counted(len(self.places), 'place')} changed>"
        )
