"""The data of the evidence: sources, cascades, links and weeks, each in order of interest."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from nexica._utils.types import Positions
from nexica.report import captions
from nexica.report.figures.cascade import diagram
from nexica.report.figures.link import lag_profiles, lag_window
from nexica.report.figures.matrix import Matrix
from nexica.report.figures.network import Network, close_up
from nexica.report.figures.source import slowed_by, timing
from nexica.report.figures.week import week
from nexica.report.formats import day, moment
from nexica.report.html.encoding import Items, Json, packed, short_numbers
from nexica.report.html.table import MAX_ROWS
from nexica.report.lookup import Lookup, Record

_N_LEADING_SOURCES = 25
_CASCADES_LISTED = 5
_SLOWED_ON_MAP, _SLOWED_LISTED = 40, 7
_MAX_LINKS = 3_000


def profiles(lookup: Lookup, layout: Network | None) -> Items:
    """Yield whom each source slows, when, and its worst cascades."""
    found, incidents = lookup.found, captions.incident_descriptions(lookup)
    listed = _listed_cascades(lookup)
    rows = _in_order(listed)
    cascades = dict(zip(rows, found.cascades.iloc[rows].to_dict("records"), strict=True))
    sources = found.sources.head(len(listed)).to_dict("records")
    for station, source, worst in zip(lookup.sources.tolist(), sources, listed, strict=False):
        slowed, counts = slowed_by(lookup, station), timing(lookup, station).ravel()
        profile = {
            "facts": captions.source_facts(lookup, source),
            "nSlowed": len(slowed.stations),
            "slowed": slowed.stations[:_SLOWED_ON_MAP].tolist(),
            "slowedDelays": short_numbers(slowed.delay[:_SLOWED_LISTED], 2),
            "hours": np.flatnonzero(counts).tolist(),
            "counts": counts[counts > 0].tolist(),
            "cascades": [_cascade(row, cascades[row], incidents) for row in worst.tolist()],
        }
        if layout:
            profile["closeUp"] = close_up(lookup, layout, station).tolist()
        yield station, profile


def _listed_cascades(lookup: Lookup) -> list[Positions]:
    """Return the worst cascades of each source that the page lists."""
    return [lookup.cascades_from[source][:_CASCADES_LISTED] for source in lookup.sources[:MAX_ROWS]]


def _cascade(row: int, cascade: Record, incidents: dict[Hashable, str]) -> Json:
    return {
        "id": row,
        "when": moment(cascade["start"]),
        "facts": captions.cascade_facts(cascade),
        "delay": round(cascade["delay"], 2),
        "incident": incidents.get(cascade.get("incident")),
    }


def diagrams(lookup: Lookup) -> Items:
    """Yield the time-space diagrams of the listed cascades."""
    listed = _listed_cascades(lookup)
    leading = listed[:_N_LEADING_SOURCES]
    for cascade in _in_order(
        [*(rows[:1] for rows in leading), *leading, *(rows[:1] for rows in listed), *listed]
    ):
        shown = diagram(lookup, cascade)
        item = {
            "start": shown.start.isoformat(),
            "stations": shown.stations.tolist(),
            "locations": shown.locations,
            "nAlong": shown.n_along,
            "nHidden": shown.n_hidden,
            "speeds": packed(shown.speeds),
            "root": shown.root.tolist(),
            "onsets": shown.onsets.tolist(),
            "otherOnsets": shown.other_onsets.tolist(),
            "steps": shown.steps.tolist(),
        }
        yield cascade, item


def links(lookup: Lookup, cells: Matrix | None) -> Items:
    """Yield the counts by lag of each link."""
    from_leading = np.isin(lookup.causes, lookup.sources[:_N_LEADING_SOURCES])
    # Direct links of the leading sources, other direct links, then indirect ones likewise.
    rows = np.lexsort((~from_leading, ~lookup.direct))[:_MAX_LINKS]
    if cells:
        rows = np.array(_in_order([cells.links[cells.links >= 0], rows]), np.intp)
    counts = lag_profiles(lookup, rows)
    records = lookup.found.links.iloc[rows].to_dict("records")
    for at, (row, link) in enumerate(zip(rows.tolist(), records, strict=True)):
        item = {
            "cause": int(lookup.causes[row]),
            "effect": int(lookup.effects[row]),
            "direct": bool(lookup.direct[row]),
            "facts": captions.link_facts(lookup, link),
            "window": lag_window(link),
            "observed": counts.observed[at].astype(int).tolist(),
            "expected": short_numbers(counts.expected[at], 2),
        }
        yield row, item


def weeks(lookup: Lookup) -> Items:
    """Yield a week of each station."""
    groups = [lookup.sources[:_N_LEADING_SOURCES], lookup.causes[:1], lookup.sources, lookup.places]
    for station in _in_order([*groups, np.arange(len(lookup.labels))]):
        shown = week(lookup, station)
        item = {
            "start": shown.start.isoformat(),
            "day": day(shown.start),
            "speeds": packed(shown.speeds),
            "baseline": packed(shown.baseline),
            "onsets": shown.onsets.tolist(),
        }
        yield station, item


def _in_order(groups: Iterable[Positions]) -> list[int]:
    """Join the groups, keeping each number where it first appears."""
    return list(pd.unique(np.concatenate([np.empty(0, np.intp), *groups])).tolist())
