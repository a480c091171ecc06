"""A table of the page: text, the values that it sorts by, and the file that it downloads as."""

from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from nexica._utils.csv_writer import csv_bytes
from nexica._utils.types import Positions
from nexica.report.formats import ABSENT
from nexica.report.station_index import StationIndex

MAX_ROWS = 200


@dataclass(frozen=True)
class Column:
    """A heading and its cells.

    Attributes
    ----------
    keys : list of float or None
        What the cells sort by, None where missing. Without keys they sort as text.
    kind : "text", "station", "number", "order" or "bar"
        A "number" or "bar" sorts largest first, an "order" smallest first.
    notes : list of str, or None
        A second line for each cell.
    minor : bool
        Whether a phone leaves the column out.
    """

    heading: str
    cells: list[str]
    keys: list[float | None] | None = None
    kind: Literal["station", "text", "number", "order", "bar"] = "text"
    notes: list[str] | None = None
    unit: str = ""
    minor: bool = False

    @cached_property
    def largest(self) -> float:
        """The key at which a bar is full."""
        return max((key for key in self.keys or () if key and key > 0), default=1.0)


@dataclass(frozen=True)
class Table:
    """The first rows of a table of `n_rows`.

    Attributes
    ----------
    ids : list of int
        What a click on each row chooses: a station, unless the table is of stretches.
    roads : list of str
        The carriageway of each row, for the search.
    values : DataFrame
        The rows as they download.
    """

    ids: list[int]
    roads: list[str]
    columns: list[Column]
    values: pd.DataFrame
    n_rows: int
    footnote: str = ""

    @property
    def download(self) -> str:
        """The address of a CSV file, which is the file itself."""
        return f"data:text/csv;base64,{b64encode(csv_bytes(self.values)).decode()}"


def station_table(
    index: StationIndex,
    stations: Positions,
    columns: list[Column],
    values: pd.DataFrame,
    footnote: str = "",
) -> Table:
    """Return a table of as many of the rows of `values` as there are `stations`."""
    roads = [index.roads[station] for station in stations]
    shown = values.head(len(stations))
    return Table(stations.tolist(), roads, columns, shown, len(values), footnote)


def station_column(
    index: StationIndex, stations: Positions, heading: str, marks: list[str] | None = None
) -> Column:
    """Name the stations, each over its location and its label."""
    notes = [
        " \N{MIDDLE DOT} ".join(filter(None, [index.locations[at], index.label_note(at)]))
        for at in stations
    ]
    names = [
        f"{index.names[station]}\N{NO-BREAK SPACE}{mark}".strip()
        for station, mark in zip(stations, marks or [""] * len(stations), strict=True)
    ]
    return Column(heading, names, kind="station", notes=notes)


def number_column(
    heading: str, values: "pd.Series[Any]", spell: Callable[[Any], str], **style: Any
) -> Column:
    """Return a column that sorts by `values`."""
    cells = [ABSENT if pd.isna(value) else spell(value) for value in values.tolist()]
    return Column(heading, cells, sort_keys(values), **{"kind": "number", **style})


def sort_keys(values: "pd.Series[Any]") -> list[float | None]:
    """Return numbers short enough to write beside each cell."""
    return [None if pd.isna(value) else float(f"{value:.7g}") for value in values.tolist()]


def whole(value: float) -> str:
    """Return a count."""
    return f"{value:,.0f}"
