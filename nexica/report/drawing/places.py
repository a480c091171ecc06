"""The places to fix, and the speed contours that show their queues."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from nexica._utils.types import Doubles
from nexica._utils.words import amount
from nexica.discovery.queues.tuning import LEVEL
from nexica.report import captions
from nexica.report.colors import CAUSE_COLORS, COLORS, SPEED_RAMP
from nexica.report.drawing import style
from nexica.report.figures.contour import Contour
from nexica.report.figures.corridors import GAP, Corridor
from nexica.report.formats import clip, clock, rounded
from nexica.report.lookup import Lookup

_LONGEST_NAME = 26
_N_RANKS_LABELLED = 20
_LABEL_INCHES = 0.17


def draw_priorities(lookup: Lookup, top: int, ax: Axes | None) -> Axes:
    """Draw each top place's delay by cause, and over it what a fix would save."""
    places, stations = lookup.found.priorities.head(top), lookup.places[:top]
    marks = captions.caution_marks(places)
    title = "Where a fix would save most" if lookup.has_savings else "Where most delay begins"
    size = 9, min(2 + 0.36 * max(len(places), 3), 40)
    ax = style.prepare(ax, size, title, captions.caution_key(marks))
    if places.empty:
        return style.say_empty(ax, "No queue was found")
    rows, ends = np.arange(len(places)), np.zeros(len(places))
    # Behind a saving, the delay is only context.
    look: dict[str, Any] = {"height": 0.62, "alpha": 0.4 if lookup.has_savings else 1}
    for cause, color in CAUSE_COLORS.items():
        delays = places[f"delay_{cause}"].to_numpy(float)
        if delays.any():
            label = f"Delay: {captions.CAUSE_NAMES[cause].lower()}"
            ax.barh(rows, delays, left=ends, color=color, label=label, **look)
            ends = ends + delays
    if lookup.has_savings:
        low, high = places["saving_low"].to_numpy(float), places["saving_high"].to_numpy(float)
        ax.hlines(rows, low, high, COLORS["ink"], lw=1.4, label=f"Its {LEVEL:.0%} range")
        ax.scatter(places["saving"], rows, 34, COLORS["ink"], label="Saving from a fix", zorder=3)
        ends = np.fmax(ends, high)
    values = places["saving" if lookup.has_savings else "delay"]
    for row, end, value in zip(rows, ends, values, strict=True):
        words = f"{'saves ' * lookup.has_savings}{rounded(value)}"
        note = ax.annotate(words, (end, row), (5, 0), textcoords="offset points", va="center")
        note.set(color=COLORS["ink"], fontsize=style.SMALL)
    names = (clip(lookup.title(station), style.LONGEST_LABEL) for station in stations)
    style.label_rows(ax, (f"{name} {mark}" for name, mark in zip(names, marks, strict=True)))
    ax.set(xlim=(None, 1.22 * (ends.max() or 1)), xlabel=lookup.found.delay_unit.capitalize())
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(lambda value, _: amount(value))
    style.add_legend(ax, drop=3.8, n_columns=2)
    return ax


def draw_contour(lookup: Lookup, corridor: Corridor, contour: Contour, ax: Axes | None) -> Axes:
    """Draw speeds by time of day and place, with queue heads, incidents and closures."""
    size = 10, min(2.4 + 0.18 * len(corridor.rows), 8)
    ax = style.prepare(ax, size, corridor.name, contour.title)
    slots = np.arange(contour.speeds.shape[1] + 1)
    minutes = contour.first_minute + slots * lookup.grid.step_minutes
    cells = ax.pcolormesh(
        minutes / 60,
        corridor.edges,
        contour.speeds,
        cmap=style.colormap(SPEED_RAMP, missing=COLORS["missing"]),
        vmin=0,
        vmax=lookup.top_speed,
        rasterized=True,
    )
    _mark(ax, corridor, contour)
    for middle, label in zip(
        corridor.middles[corridor.rows == GAP], corridor.gap_labels, strict=True
    ):
        note = ax.text(0.5, middle, label, transform=ax.get_yaxis_transform())
        note.set(ha="center", va="center", color=COLORS["blind"], fontsize=8)
    _label_stations(lookup, corridor, ax)
    ax.set(xlim=minutes[[0, -1]] / 60, ylim=(0, 1))
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 3, 4, 6], integer=True))
    ax.xaxis.set_major_formatter(lambda hours, _: clock(60 * hours))
    if corridor.is_ordered:
        ax.set_ylabel("Direction of travel \N{RIGHTWARDS ARROW}")
    style.add_colorbar(ax, cells, f"Speed ({lookup.found.readings.units})")
    if contour.heads or contour.incidents or contour.closures:
        style.add_legend(ax)
    return ax


def _mark(ax: Axes, corridor: Corridor, contour: Contour) -> None:
    backs, fronts = corridor.edges[:-1], corridor.edges[1:]

    def edge(heights: Doubles, row: int, start: float, end: float) -> list[tuple[float, float]]:
        return [(start / 60, heights[row]), (end / 60, heights[row])]

    if contour.closures:
        boxes = [edge(backs, *at[:3]) + edge(fronts, *at[:3])[::-1] for at in contour.closures]
        look: dict[str, Any] = {"facecolor": "white", "edgecolor": COLORS["ink"], "lw": 0.5}
        ax.add_collection(PolyCollection(boxes, hatch="//////", label="Road closed", **look))
    if contour.heads:
        lines = [edge(fronts, *head[:3]) for head in contour.heads]
        heads = LineCollection(lines, color=COLORS["link"], lw=1.8, label="Head of a queue")
        heads.set_path_effects([withStroke(linewidth=3, foreground="white")])
        ax.add_collection(heads)
    if contour.incidents:
        x, y = np.transpose([(at.start / 60, corridor.middles[at.row]) for at in contour.incidents])
        look = {"marker": "D", "edgecolors": COLORS["ink"], "zorder": 3}
        ax.scatter(x, y, 26, "white", label="Logged incident", **look)


def _label_stations(lookup: Lookup, corridor: Corridor, ax: Axes) -> None:
    """Name as many rows as fit: the top places first, then the two ends, then the rest."""
    ranks = {int(place): rank for rank, place in enumerate(lookup.places[:_N_RANKS_LABELLED], 1)}
    row_of = {int(station): row for row, station in enumerate(corridor.rows) if station != GAP}
    least_apart = _LABEL_INCHES * ax.figure.dpi / ax.bbox.height
    heights: dict[int, float] = {}
    for station in [*ranks, *corridor.stations[[0, -1]].tolist(), *row_of]:
        if station in row_of:
            height = corridor.middles[row_of[station]]
            if all(abs(height - other) >= least_apart for other in heights.values()):
                heights[station] = height
    labels = [
        f"{f'#{ranks[station]}: ' if station in ranks else ''}"
        f"{clip(lookup.names[station], _LONGEST_NAME)}  {lookup.postmiles[station]}".strip()
        for station in heights
    ]
    ax.set_yticks(list(heights.values()), map(style.literal, labels))
    for station, label in zip(heights, ax.get_yticklabels(), strict=True):
        label.set_fontweight("bold" if station in ranks else "normal")
