"""The page's ranked tables: the places, and as evidence the sources and what incidents do."""

from functools import partial

import pandas as pd

from nexica._utils.words import percent
from nexica.report import captions
from nexica.report.formats import duration, number, rounded
from nexica.report.html.table import (
    MAX_ROWS,
    Column,
    Table,
    number_column,
    sort_keys,
    station_column,
    station_table,
    whole,
)
from nexica.report.lookup import Lookup

_MAX_PLACES = 1000


def priorities(lookup: Lookup) -> Table:
    """Lay out the places, with amounts over the days of the data."""
    found = lookup.found
    top, stations = found.priorities.head(_MAX_PLACES), lookup.places[:_MAX_PLACES]
    unit, marks = found.delay_unit, captions.caution_marks(top)
    if lookup.has_savings:
        ranges = [captions.saving_range(place) for place in top.to_dict("records")]
        value = partial(captions.money, lookup)
        amounts = [
            number_column("Saving", top["saving"], rounded, kind="bar", unit=unit, notes=ranges),
            number_column("Worth", top["yearly_value"], value, unit="a year", minor=True),
            number_column("Delay", top["delay"], rounded, unit=unit, minor=True),
        ]
    else:
        amounts = [number_column("Delay", top["delay"], rounded, kind="bar", unit=unit)]
    columns = [
        number_column("Rank", top["rank"], whole, kind="order"),
        station_column(lookup, stations, "Place", marks),
        *amounts,
        number_column("Share", top["share"], percent, unit="of all delay", minor=True),
        number_column("Days", top["n_days"], whole, unit="with a queue", minor=True),
        _rank_column(top),
    ]
    return station_table(lookup, stations, columns, found.priorities, captions.caution_key(marks))


def sources(lookup: Lookup) -> Table:
    """Lay out the sources."""
    found = lookup.found
    top, stations = found.sources.head(MAX_ROWS), lookup.sources[:MAX_ROWS]
    unit, marks = found.delay_unit, captions.caution_marks(top)
    columns = [
        number_column("Rank", top["rank"], whole, kind="order"),
        station_column(lookup, stations, "Source", marks),
        number_column("Delay elsewhere", top["delay"], number, kind="bar", unit=unit),
        number_column("Cascades", top["n_cascades"], whole, minor=True),
        number_column("Reach", top["reach"], number, unit="stations", minor=True),
        _rank_column(top),
    ]
    return station_table(lookup, stations, columns, found.sources, captions.caution_key(marks))


def incident_links(lookup: Lookup) -> Table | None:
    """Lay out what logged incidents do to stations, or return None if nothing is known of that."""
    links = lookup.found.incident_links
    if links is None or links.empty:
        return None
    top = links.head(MAX_ROWS)
    causes, effects = lookup.positions(top["cause"]), lookup.positions(top["effect"])
    minutes = top["lag"] * lookup.grid.step_minutes
    columns = [
        station_column(lookup, causes, "Incidents at"),
        Column("Station slowed", [lookup.title(effect) for effect in effects]),
        number_column("Incidents", top["n_incidents"], whole, minor=True),
        number_column("Lag", minutes, duration, kind="order", minor=True),
        number_column("Onsets", top["observed"], whole, unit="observed", minor=True),
        number_column("Onsets", top["expected"], number, unit="by chance", minor=True),
        number_column("Probability", top["probability"], percent),
    ]
    return station_table(lookup, causes, columns, links)


def _rank_column(top: pd.DataFrame) -> Column:
    ranges = map(captions.rank_range, top[["rank_low", "rank_high"]].to_dict("records"))
    middles = sort_keys((top["rank_low"] + top["rank_high"]) / 2)
    return Column("Could rank", list(ranges), middles, "order", minor=True)
