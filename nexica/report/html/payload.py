"""The data that the page's script draws from, kept within a number of bytes.

Every station and source is placed. Evidence is added in order of interest until its share of the
room is spent, so a small network has all of it and a large one what matters most.
"""

import json
from base64 import b64encode
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nexica._utils.types import Positions
from nexica.report import captions
from nexica.report.colors import AMOUNT_RAMP, COLORS, SCORE_RAMP, SPEED_RAMP
from nexica.report.figures.cascade import diagram
from nexica.report.figures.coverage import coverage
from nexica.report.figures.link import lag_profiles, lag_window
from nexica.report.figures.matrix import Matrix
from nexica.report.figures.network import Network, close_up
from nexica.report.figures.source import slowed_by, timing
from nexica.report.figures.week import baseline_name, week
from nexica.report.formats import WEEKDAYS, day, moment
from nexica.report.lookup import Lookup

Json = dict[str, Any]
Items = Iterator[tuple[int, Json]]

_N_LEADING_SOURCES = 25
_N_FULL_PROFILES = 200
_SLOWED_ON_MAP, _SLOWED_LISTED = 40, 7
_MAX_ARROWS = 20_000
_MAX_LINKS = 10_000
_MISSING_SPEED = 255


def payload(lookup: Lookup, overview: Network | Matrix, room: int) -> bytes:
    """Return JSON that is safe inside a script element, with evidence up to `room` bytes in all."""
    data = _essentials(lookup, overview)
    room -= len(_encode(data))
    # Each kind takes a share of the room that the kinds before it have left.
    for name, items, share in (
        ("profiles", _profiles(lookup, overview), 0.35),
        ("diagrams", _diagrams(lookup), 0.33),
        ("links", _links(lookup, overview), 0.4),
        ("weeks", _weeks(lookup), 1.0),
    ):
        data[name], used = _take(items, int(share * room))
        room -= used
    return _encode(data)


def _encode(value: object) -> bytes:
    compact = json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    # With no "<", no name can close the element or open a comment.
    return compact.replace("<", "\\u003c").encode()


def _take(items: Items, room: int) -> tuple[dict[int, Json], int]:
    taken, used = {}, 0
    for key, item in items:
        size = len(_encode({key: item}))
        if used + size > room:
            break
        taken[key] = item
        used += size
    return taken, used


def _essentials(lookup: Lookup, overview: Network | Matrix) -> Json:
    found, days = lookup.found, coverage(lookup)
    return {
        "colors": COLORS,
        "ramps": {"speed": SPEED_RAMP, "amount": AMOUNT_RAMP, "score": SCORE_RAMP},
        "weekdays": WEEKDAYS,
        "delayUnit": found.delay_unit,
        "speedUnit": found.readings.units,
        "missingSpeed": _MISSING_SPEED,
        "stepMinutes": lookup.grid.step_minutes,
        "baselineName": baseline_name(lookup),
        "linkHeadings": captions.link_headings(lookup),
        "names": lookup.names,
        "places": lookup.places,
        "sources": lookup.sources.tolist(),
        "delays": _rounded(found.sources["delay"], 2),
        "bottlenecks": lookup.bottlenecks.tolist(),
        "network": _network(lookup, overview) if isinstance(overview, Network) else None,
        "matrix": _matrix(overview) if isinstance(overview, Matrix) else None,
        "coverage": {"start": days.start.isoformat(), "percent": _rounded(100 * days.shares, 1)},
    }


def _network(lookup: Lookup, network: Network) -> Json:
    arrows = network.arrows[:_MAX_ARROWS]
    return {
        "kind": network.kind,
        "points": _rounded(network.points, 3),
        "sides": _rounded(network.sides, 2),
        "roads": [
            {"route": road.route, "rising": road.rising, "runs": [r.tolist() for r in road.runs]}
            for road in network.roads
        ],
        "arrows": np.column_stack([lookup.causes[arrows], lookup.effects[arrows], arrows]).tolist(),
        "unit": network.unit,
        "kmPerUnit": network.km_per_unit,
    }


def _matrix(matrix: Matrix) -> Json:
    return {
        "stations": matrix.stations.tolist(),
        "scores": _rounded(matrix.scores, 2),
        "links": matrix.links.tolist(),
    }


def _profiles(lookup: Lookup, overview: Network | Matrix) -> Items:
    found, incidents = lookup.found, captions.incident_descriptions(lookup)
    listed = _listed_cascades(lookup)
    rows = _in_order(listed)
    cascades = dict(zip(rows, found.cascades.iloc[rows].to_dict("records"), strict=True))
    sources = found.sources.to_dict("records")
    for station, source, worst in zip(lookup.sources.tolist(), sources, listed, strict=True):
        slowed, counts = slowed_by(lookup, station), timing(lookup, station).ravel()
        profile = {
            "facts": captions.source_facts(lookup, source),
            "nSlowed": len(slowed.stations),
            "slowed": slowed.stations[:_SLOWED_ON_MAP].tolist(),
            "slowedDelays": _rounded(slowed.delay[:_SLOWED_LISTED], 2),
            "hours": np.flatnonzero(counts).tolist(),
            "counts": counts[counts > 0].tolist(),
            "cascades": [_cascade(row, cascades[row], incidents) for row in worst.tolist()],
        }
        if isinstance(overview, Network):
            profile["closeUp"] = close_up(lookup, overview, station).tolist()
        yield station, profile


def _listed_cascades(lookup: Lookup) -> list[Positions]:
    """Return the worst cascades of each source, and fewer far down the ranking."""
    return [
        lookup.cascades_from[source][: 5 if rank < _N_FULL_PROFILES else 2]
        for rank, source in enumerate(lookup.sources)
    ]


def _cascade(row: int, cascade: captions.Record, incidents: dict[Hashable, str]) -> Json:
    return {
        "id": row,
        "when": moment(cascade["start"]),
        "facts": captions.cascade_facts(cascade),
        "delay": round(cascade["delay"], 2),
        "incident": incidents.get(cascade.get("incident")),
    }


def _diagrams(lookup: Lookup) -> Items:
    listed = _listed_cascades(lookup)
    leading = listed[:_N_LEADING_SOURCES]
    for cascade in _in_order(
        [*(rows[:1] for rows in leading), *leading, *(rows[:1] for rows in listed), *listed]
    ):
        shown = diagram(lookup, cascade)
        item = {
            "start": shown.start.isoformat(),
            "stations": shown.stations.tolist(),
            "places": shown.places,
            "nAlong": shown.n_along,
            "nHidden": shown.n_hidden,
            "speeds": _packed(shown.speeds),
            "topSpeed": shown.top_speed,
            "root": shown.root.tolist(),
            "onsets": shown.onsets.tolist(),
            "otherOnsets": shown.other_onsets.tolist(),
            "steps": shown.steps.tolist(),
        }
        yield cascade, item


def _links(lookup: Lookup, overview: Network | Matrix) -> Items:
    from_leading = np.isin(lookup.causes, lookup.sources[:_N_LEADING_SOURCES])
    # Direct links of the leading sources, other direct links, then indirect ones likewise.
    rows = np.lexsort((~from_leading, ~lookup.direct))[:_MAX_LINKS]
    if isinstance(overview, Matrix):
        rows = np.array(_in_order([overview.links[overview.links >= 0], rows]), np.intp)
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
            "expected": _rounded(counts.expected[at], 2),
        }
        yield row, item


def _weeks(lookup: Lookup) -> Items:
    leading, recurring = lookup.sources[:_N_LEADING_SOURCES], lookup.bottlenecks
    groups = [leading, recurring[:_N_LEADING_SOURCES], lookup.causes[:1], lookup.sources, recurring]
    for station in _in_order([*groups, np.arange(len(lookup.labels))]):
        shown = week(lookup, station)
        item = {
            "start": shown.start.isoformat(),
            "day": day(shown.start),
            "speeds": _packed(shown.speeds),
            "baseline": _packed(shown.baseline),
            "onsets": shown.onsets.tolist(),
        }
        yield station, item


def _in_order(groups: Iterable[Positions]) -> list[int]:
    """Join the groups, keeping each number where it first appears."""
    return list(pd.unique(np.concatenate([np.empty(0, np.intp), *groups])).tolist())


def _rounded(values: ArrayLike, digits: int) -> Any:
    """Return nested lists of short numbers, with None for NaN."""
    array = np.asarray(values, np.float64)
    cells = array.round(digits).astype(object)
    cells[~np.isfinite(array)] = None
    return cells.tolist()


def _packed(speeds: NDArray[np.float32]) -> str:
    """Return speeds as one byte each, in base 64."""
    whole = np.where(np.isnan(speeds), _MISSING_SPEED, speeds.round().clip(0, _MISSING_SPEED - 1))
    return b64encode(whole.astype(np.uint8).tobytes()).decode()
