"""The ranking, and what one source does."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica._utils.words import amount
from nexica.report.captions import caution_key, caution_marks, rank_range
from nexica.report.colors import AMOUNT_RAMP, COLORS
from nexica.report.drawing import style
from nexica.report.figures.source import slowed_by, timing
from nexica.report.formats import WEEKDAYS, clip
from nexica.report.lookup import Lookup


def draw_ranking(lookup: Lookup, top: int, ax: Axes | None) -> Axes:
    """Draw the leading sources, each with its range of ranks."""
    leaders, stations = lookup.found.sources.head(top), lookup.sources[:top]
    marks = caution_marks(leaders)
    ax = style.prepare(ax, _size(stations), "Delay started elsewhere", caution_key(marks))
    if not stations.size:
        return style.say_empty(ax, "No source was found")
    notes = [
        f"  (rank {rank_range(source)}) {mark}"
        for source, mark in zip(leaders.to_dict("records"), marks, strict=True)
    ]
    _bars(lookup, ax, stations, leaders["delay"].to_numpy(float), COLORS["source"], notes)
    return ax


def draw_slowed(lookup: Lookup, source: int, top: int, ax: Axes | None) -> Axes:
    """Draw the stations that a source slows most."""
    slowed = slowed_by(lookup, source)
    stations = slowed.stations[:top]
    ax = style.prepare(ax, _size(stations), "Whom it slows", lookup.title(source))
    if not stations.size:
        return style.say_empty(ax, "No delay elsewhere was traced to this station")
    _bars(lookup, ax, stations, slowed.delay[:top], COLORS["link"], [""] * len(stations))
    return ax


def draw_timing(lookup: Lookup, source: int, ax: Axes | None) -> Axes:
    """Draw a source's cascades by weekday and hour."""
    counts = timing(lookup, source)
    ax = style.prepare(ax, (7.5, 3.2), "When its cascades begin", lookup.title(source))
    cells = ax.pcolormesh(
        np.arange(25),
        np.arange(8) - 0.5,
        counts,
        cmap=style.colormap(AMOUNT_RAMP),
        vmin=0,
        vmax=max(counts.max(), 1),
        edgecolors="white",
        linewidth=1,
    )
    style.label_rows(ax, WEEKDAYS)
    ax.set(xticks=range(0, 25, 3), xlabel="Hour of the day")
    ax.spines[:].set_visible(False)
    style.add_colorbar(ax, cells, "Cascades", ticks=MaxNLocator(5, integer=True))
    return ax


def _size(stations: Positions) -> tuple[float, float]:
    return 7.5, min(1.3 + 0.28 * max(len(stations), 3), 40)


def _bars(
    lookup: Lookup,
    ax: Axes,
    stations: Positions,
    delays: NDArray[np.float64],
    color: str,
    notes: list[str],
) -> None:
    bars = ax.barh(np.arange(len(stations)), delays, height=0.62, color=color)
    labels = [amount(delay) + note for delay, note in zip(delays, notes, strict=True)]
    ax.bar_label(bars, labels, padding=4, fontsize=style.SMALL, color=COLORS["ink"])
    style.label_rows(ax, (clip(lookup.title(station), style.LONGEST_LABEL) for station in stations))
    ax.margins(x=0.35 if any(notes) else 0.14)
    ax.set_xlabel(f"Delay ({lookup.found.delay_unit})")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(lambda value, _: amount(value))
