"""The page's tables, as text with the values that they sort by."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import pandas as pd

from nexica._utils.types import Positions
from nexica._utils.words import percent
from nexica.discovery.summary import EDGE_NOTE
from nexica.report.captions import EDGE_MARK, edge_marks
from nexica.report.formats import ABSENT, distance, duration, number, span, text
from nexica.report.lookup import Lookup

_MAX_ROWS = 1000
_MAX_OTHER_ROWS = 200


@dataclass(frozen=True)
class Column:
    """A heading and its cells.

    Attributes
    ----------
    keys : list of float or None
        What the cells sort by, None where missing. Without keys they sort as text.
    kind : {"station", "text", "number", "order", "bar"}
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
        return max(filter(None, self.keys or ()), default=1.0)


@dataclass(frozen=True)
class Table:
    """The first rows of a table of `n_rows`, each about one of `stations`."""

    stations: list[int]
    columns: list[Column]
    n_rows: int
    footnote: str = ""


def ranking(lookup: Lookup) -> Table:
    """Lay out the sources."""
    top, unit = lookup.found.sources.head(_MAX_ROWS), lookup.found.delay_unit
    stations = lookup.sources[:_MAX_ROWS]
    ranges = zip(top["rank_low"].map(_whole), top["rank_high"].map(_whole), strict=True)
    names, *places = _place_columns(lookup, stations, "Source")
    marks = edge_marks(top)
    marked = [
        f"{name}\N{NO-BREAK SPACE}{mark}".strip()
        for name, mark in zip(names.cells, marks, strict=True)
    ]
    columns = [
        _column("Rank", top["rank"], _whole, kind="order"),
        replace(names, cells=marked),
        *places,
        _column("Delay elsewhere", top["delay"], number, kind="bar", unit=unit),
        _column("Share", top["share"], percent, minor=True),
        _column("Cascades", top["n_cascades"], _whole, minor=True),
        _column("Reach", top["reach"], number, unit="stations", minor=True),
        _column("Own delay", top["own_delay"], number, unit=unit, minor=True),
        Column(
            "Rank range",
            [span(low, high) for low, high in ranges],
            _keys((top["rank_low"] + top["rank_high"]) / 2),
            "order",
        ),
    ]
    footnote = f"{EDGE_MARK} {EDGE_NOTE}" if any(marks) else ""
    return Table(stations.tolist(), columns, len(lookup.sources), footnote)


def recurring(lookup: Lookup) -> Table:
    """Lay out the daily bottlenecks."""
    found = lookup.found
    top = found.recurring.head(_MAX_OTHER_ROWS)
    stations = lookup.bottlenecks[:_MAX_OTHER_ROWS]

    def queue(km: float) -> str:
        return distance(km, found.readings.units) if km else "1 station"

    columns = [
        *_place_columns(lookup, stations, "Bottleneck"),
        _column("Delay", top["delay"], number, kind="bar", unit=found.delay_unit),
        _column("Days active", top["days_active"], _whole),
        _column("Share of days", top["share_of_days"], percent, minor=True),
        Column("Usual start", top["typical_start"].tolist(), kind="order"),
        _column("Lasts", top["duration_minutes"], duration, minor=True),
        _column("Queue", top["extent_km"], queue, minor=True),
    ]
    return Table(stations.tolist(), columns, len(found.recurring))


def incident_links(lookup: Lookup) -> Table | None:
    """Lay out what logged incidents do to stations, or return None if nothing is known of that."""
    links = lookup.found.incident_links
    if links is None or links.empty:
        return None
    top = links.head(_MAX_OTHER_ROWS)
    causes, effects = lookup.positions(top["cause"]), lookup.positions(top["effect"])
    columns = [
        *_place_columns(lookup, causes, "Incidents at"),
        Column("Station slowed", [lookup.title(effect) for effect in effects]),
        _column("Incidents", top["n_incidents"], _whole, minor=True),
        _column("Lag", top["lag"] * lookup.grid.step_minutes, duration, kind="order", minor=True),
        _column("Onsets", top["observed"], _whole, unit="observed", minor=True),
        _column("Onsets", top["expected"], number, unit="by chance", minor=True),
        _column("Probability", top["probability"], percent),
    ]
    return Table(causes.tolist(), columns, len(links))


def _place_columns(lookup: Lookup, stations: Positions, heading: str) -> list[Column]:
    """Name the stations, and give their road and postmile where any is known."""
    known = lookup.stations.iloc[stations]
    pairs = zip(known["name"].tolist(), lookup.labels[stations].tolist(), strict=True)
    ids = [f"Station {text(label)}" if text(name) else "" for name, label in pairs]
    columns = [Column(heading, [lookup.names[at] for at in stations], kind="station", notes=ids)]
    roads = [lookup.roads[at] for at in stations]
    if any(roads):
        columns.append(Column("Road", [road or ABSENT for road in roads], minor=True))
    if known["postmile"].notna().any():
        postmiles = known["postmile"]
        columns.append(_column("Postmile", postmiles, "{:.1f}".format, kind="order", minor=True))
    return columns


def _column(
    heading: str, values: "pd.Series[Any]", spell: Callable[[Any], str], **style: Any
) -> Column:
    cells = [ABSENT if pd.isna(value) else spell(value) for value in values.tolist()]
    return Column(heading, cells, _keys(values), **{"kind": "number", **style})


def _keys(values: "pd.Series[Any]") -> list[float | None]:
    return [None if pd.isna(value) else float(f"{value:.7g}") for value in values.tolist()]


def _whole(value: float) -> str:
    return f"{value:,.0f}"
