"""A comparison as one HTML file, drawn with no script."""

from base64 import b64encode
from typing import Any

import pandas as pd

from nexica._utils.csv_writer import csv_bytes
from nexica._utils.file_names import COMPARISON_FILE
from nexica.discovery.comparison import summary
from nexica.discovery.comparison.result import Comparison
from nexica.discovery.comparison.sides import NAMES
from nexica.discovery.comparison.tuning import LEVEL
from nexica.report.formats import ABSENT, WEEKDAYS, day, label_beside, number, text
from nexica.report.html.document import render
from nexica.traffic.quality import SIMULATED_NOTE
from nexica.traffic.roads import station_names, station_places

_MOST_CHANGED, _MOST_UNCHANGED, _MOST_MOVES = 200, 8, 5


def render_comparison(change: Comparison) -> bytes:
    """Return the page in UTF-8."""
    total, unit = change.total, change.delay_unit
    total_change = summary.total_change(total, change.settings["fdr"])
    moves = summary.of_moves(change.moves, change.places, unit, change.settings["units"])
    context = {
        "change": change,
        "headline": _headline(total_change, len(change.changed)),
        "summary": [line for line in change.summary() if line not in moves],
        "is_simulated": f"{SIMULATED_NOTE}." in change.notes,
        "total": _cells(total.to_dict()),
        "periods": [_period(change.days, name) for name in NAMES],
        "highest_day": change.days["delay"].max(),
        "has_traffic": pd.notna(total["traffic_change"]),
        "moves": moves[:_MOST_MOVES],
        "n_more_moves": len(moves) - _MOST_MOVES,
        "kinds": change.days.groupby(change.days["date"].dt.day_of_week)["kind"].first().unique(),
        "level": LEVEL,
        "csv_name": COMPARISON_FILE,
        "csv": b64encode(csv_bytes(change.places)).decode(),
        **_places(change),
    }
    return render("comparison.html", context, package=__package__)


def _headline(total_change: float, n_changed: int) -> str:
    if total_change:
        return f"Delay {'rose' if total_change > 0 else 'fell'}"
    return "Delay changed in places, but not clearly in total" if n_changed else "No clear change"


def _period(days: pd.DataFrame, name: str) -> dict[str, Any]:
    own = days[days["period"] == name]
    highest = days["delay"].max() or 1
    bars = [
        {
            "height": delay / highest,
            "is_weekend": date.day_of_week >= 5,
            "label": f"{WEEKDAYS[date.day_of_week]} {day(date)}: {number(delay)}",
        }
        for date, delay in zip(own["date"], own["delay"], strict=True)
    ]
    first, last = day(own["date"].min()), day(own["date"].max())
    return {"name": name, "first": first, "last": last, "bars": bars, "highest": highest}


def _places(change: Comparison) -> dict[str, Any]:
    """Return the rows of the table, with their bars as shares of its scales."""
    n_changed = len(change.changed)
    places = change.places.assign(name=station_names(change.places))
    changed = places[: min(n_changed, _MOST_CHANGED)]
    shown = pd.concat([changed, places[n_changed : n_changed + _MOST_UNCHANGED]])
    most = shown[["before", "after"]].max(axis=None) or 1
    least, greatest = min(shown["low"].min(), 0), max(shown["high"].max(), 0)

    def on_axis(value: float) -> float:
        return float((value - least) / (greatest - least or 1))

    rows = [
        {
            **_cells(row),
            "name": text(row["name"]),
            "place": text(place) or label_beside(row["name"], row["station"]),
            "verdict": "unclear"
            if rank >= len(changed)
            else "rose"
            if row["change"] > 0
            else "fell",
            "bars": {side: row[side] / most for side in NAMES},
            "axis": {end: on_axis(row[end]) for end in ("low", "change", "high")},
        }
        for rank, (place, row) in enumerate(
            zip(station_places(shown), shown.to_dict("records"), strict=True)
        )
    ]
    return {"rows": rows, "zero": on_axis(0)}


def _cells(row: dict[Any, Any]) -> dict[str, Any]:
    def signed(name: str) -> str:
        return ABSENT if pd.isna(row[name]) else summary.signed(row[name])

    traffic = row["traffic_change"]
    cells = {
        "change": signed("change"),
        "interval": f"{signed('low')} to {signed('high')}",
        "traffic": ABSENT if pd.isna(traffic) else summary.signed_share(traffic),
    }
    minus = {name: cell.replace("-", "\N{MINUS SIGN}") for name, cell in cells.items()}
    return minus | {side: number(row[side]) for side in NAMES}
