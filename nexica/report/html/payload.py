"""The data that the page's script draws from, kept within a number of bytes.

Every station is placed on the map. Contours and evidence are added in order of interest until
their share of the room is spent, so a small network has all of them and a large one what matters
most.
"""

from collections import deque

import numpy as np

from nexica._utils.types import Floats
from nexica.report import captions
from nexica.report.colors import AMOUNT_RAMP, COLORS, SCORE_RAMP, SPEED_RAMP
from nexica.report.figures.contour import TYPICAL_DAYS, Contour, Contours
from nexica.report.figures.corridors import Corridor
from nexica.report.figures.matrix import Matrix
from nexica.report.figures.network import Network
from nexica.report.figures.week import baseline_name
from nexica.report.formats import WEEKDAYS
from nexica.report.html import evidence
from nexica.report.html.content import Content
from nexica.report.html.encoding import MISSING_SPEED, Items, Json, encode, packed, short_numbers
from nexica.report.html.sheets import Sheet
from nexica.report.lookup import Lookup

_MAX_ARROWS = 10_000
# A contour is about a thousand pixels wide, so finer steps are averaged.
_FINEST_STEP_MINUTES = 5


def payload(content: Content, tiles: str, room: int) -> bytes:
    """Return JSON for a script element, of up to `room` bytes."""
    lookup, data = content.lookup, _essentials(content) | {"tiles": tiles}
    corridors = [Contours(lookup, corridor) for corridor in content.corridors]
    room -= len(encode(data))
    # Each kind takes a share of the room that the kinds before it have left.
    for name, items, share in (
        ("profiles", evidence.profiles(lookup, content.network), 0.15),
        ("typicalDays", _typical_days(corridors), 0.45),
        ("days", _days(corridors), 0.65),
        ("diagrams", evidence.diagrams(lookup), 0.35),
        ("links", evidence.links(lookup, content.matrix), 0.45),
        ("weeks", evidence.weeks(lookup), 1.0),
    ):
        data[name], used = _take(items, int(share * room))
        room -= used
    return encode(data)


def _take(items: Items, room: int) -> tuple[dict[int | str, Json], int]:
    taken, used = {}, 0
    for key, item in items:
        size = len(encode({key: item}))
        if used + size > room:
            break
        taken[key] = item
        used += size
    return taken, used


def _essentials(content: Content) -> Json:
    lookup, found, days = content.lookup, content.lookup.found, content.coverage
    ranked_by, measure = ("saving", "saved by a fix") if lookup.has_savings else ("delay", "lost")
    return {
        "colors": COLORS,
        "ramps": {"speed": SPEED_RAMP, "amount": AMOUNT_RAMP, "score": SCORE_RAMP},
        "weekdays": WEEKDAYS,
        "delayUnit": found.delay_unit,
        "speedUnit": found.readings.units,
        "topSpeed": lookup.top_speed,
        "missingSpeed": MISSING_SPEED,
        "stepMinutes": lookup.grid.step_minutes,
        "baselineName": baseline_name(lookup),
        "linkHeadings": captions.link_headings(lookup),
        "nAnalysed": len(lookup.labels),
        "names": lookup.names,
        "locations": lookup.locations,
        "postmiles": lookup.postmiles,
        "places": {
            "stations": lookup.places.tolist(),
            "amounts": short_numbers(found.priorities[ranked_by].clip(lower=0), 2),
            "measure": f"{found.delay_unit} {measure}",
        },
        "sources": {
            "stations": lookup.sources.tolist(),
            "amounts": short_numbers(found.sources["delay"], 2),
            "measure": f"{found.delay_unit} elsewhere",
        },
        "network": content.network and _network(lookup, content.network),
        "matrix": content.matrix and _matrix(content.matrix),
        "blind": content.blind.for_map(),
        "corridors": [_corridor(corridor) for corridor in content.corridors],
        "sheets": [_sheet(lookup, sheet) for sheet in content.sheets],
        "coverage": {
            "start": days.start.isoformat(),
            "percent": short_numbers(100 * days.shares, 1),
        },
    }


def _network(lookup: Lookup, network: Network) -> Json:
    arrows = network.arrows[:_MAX_ARROWS]
    return {
        "kind": network.kind,
        "isToScale": network.is_to_scale,
        "points": short_numbers(network.points, 3),
        "sides": short_numbers(network.sides, 1),
        "roads": [
            {"label": road.label, "runs": [run.tolist() for run in road.runs]}
            for road in network.roads
        ],
        "joins": network.joins.tolist(),
        "arrows": np.column_stack([lookup.causes[arrows], lookup.effects[arrows], arrows]).tolist(),
        "unit": network.unit,
        "kmPerUnit": network.km_per_unit,
        "world": network.world,
    }


def _matrix(matrix: Matrix) -> Json:
    return {
        "stations": matrix.stations.tolist(),
        "scores": short_numbers(matrix.scores, 2),
        "links": matrix.links.tolist(),
    }


def _corridor(corridor: Corridor) -> Json:
    return {
        "name": corridor.name,
        "rows": corridor.rows.tolist(),
        "edges": short_numbers(corridor.edges, 4),
        "gapLabels": corridor.gap_labels,
        "isOrdered": corridor.is_ordered,
    }


def _sheet(lookup: Lookup, sheet: Sheet) -> Json:
    return {
        "corridor": _corridor(sheet.corridor),
        "queue": sheet.queue,
        "contours": [_contour(lookup, contour) for contour in sheet.contours],
    }


def _typical_days(corridors: list[Contours]) -> Items:
    for day in TYPICAL_DAYS:
        for index, contours in enumerate(corridors):
            if contour := contours.of(day):
                about = {"nDays": len(contours.days)}
                yield f"{index} {day}", _contour(contours.lookup, contour) | about


def _days(corridors: list[Contours]) -> Items:
    """Yield the worst day of each corridor, then the second worst of each, and so on."""

    def worst_first(index: int, contours: Contours) -> Items:
        for day in sorted(contours.days, key=lambda day: -contours.delay_by_day[day]):
            if contour := contours.of(day):
                about = {"delay": round(contours.delay_by_day[day], 2)}
                yield f"{index} {day}", _contour(contours.lookup, contour) | about

    waiting = deque(map(worst_first, range(len(corridors)), corridors))
    while waiting:
        days = waiting.popleft()
        if item := next(days, None):
            yield item
            waiting.append(days)


def _contour(lookup: Lookup, contour: Contour) -> Json:
    n_pooled = max(int(_FINEST_STEP_MINUTES / lookup.grid.step_minutes), 1)
    return {
        "title": contour.title,
        "firstMinute": contour.first_minute,
        "stepMinutes": n_pooled * lookup.grid.step_minutes,
        "speeds": packed(_pooled(contour.speeds, n_pooled)),
        "heads": contour.heads,
        "incidents": contour.incidents,
        "closures": contour.closures,
    }


def _pooled(speeds: Floats, n_pooled: int) -> Floats:
    """Return the mean of each `n_pooled` columns, over those that have a speed."""
    if n_pooled == 1:
        return speeds
    firsts = np.arange(0, speeds.shape[1], n_pooled)
    counts = np.add.reduceat(np.isfinite(speeds), firsts, axis=1, dtype=np.float32)
    sums = np.add.reduceat(np.nan_to_num(speeds), firsts, axis=1)
    return np.asarray(sums / np.where(counts > 0, counts, np.nan), np.float32)
