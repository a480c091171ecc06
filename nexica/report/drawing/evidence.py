"""The evidence for a cascade, a link and a station, and the completeness of the data."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike, NDArray

from nexica._utils.words import amount
from nexica.report.captions import cascade_facts, depth_of
from nexica.report.colors import COLORS, SPEED_RAMP
from nexica.report.drawing import style
from nexica.report.figures.cascade import diagram
from nexica.report.figures.coverage import coverage
from nexica.report.figures.link import lag_profiles, lag_window
from nexica.report.figures.week import baseline_name, week
from nexica.report.formats import clip, day, moment
from nexica.report.lookup import Lookup

_LONGEST_NAME = 26
_MOST_LAG_TICKS = 12


def draw_cascade(lookup: Lookup, row: int, ax: Axes | None) -> Axes:
    """Draw speeds by time and station, with the onsets and what each is traced to."""
    found, shown = lookup.found, diagram(lookup, row)
    (cascade,) = found.cascades.iloc[[row]].to_dict("records")
    n_rows, n_slots = shown.speeds.shape
    ax = style.prepare(
        ax,
        (9, 2 + 0.2 * max(n_rows, 8)),
        f"A cascade from {lookup.title(lookup.roots[row])}",
        f"{moment(cascade['start'])}: {cascade_facts(cascade)}, "
        f"{amount(cascade['delay'])} {found.delay_unit}"
        + (f"; {shown.n_hidden:,} not shown" if shown.n_hidden else ""),
    )
    edges = _times(lookup, shown.start, np.arange(n_slots + 1))
    cells = ax.pcolormesh(
        edges,
        np.arange(n_rows + 1) - 0.5,
        shown.speeds,
        cmap=style.colormap(SPEED_RAMP, missing=COLORS["missing"]),
        vmin=0,
        vmax=lookup.top_speed,
        rasterized=True,
    )

    def centres(points: NDArray[np.intp]) -> NDArray[np.float64]:
        return np.stack([_times(lookup, shown.start, points[..., 0] + 0.5), points[..., 1]], -1)

    steps = LineCollection(list(centres(shown.steps)), color=COLORS["ink"], linewidth=0.7)
    steps.set_path_effects([withStroke(linewidth=2, foreground="white", alpha=0.55)])
    ax.add_collection(steps)
    for label, points, marker, size, face, edge in (
        ("Start", shown.root[None], "*", 150, "white", COLORS["ink"]),
        ("Onset it caused", shown.onsets, "o", 28, "white", COLORS["ink"]),
        ("Other onset", shown.other_onsets, "X", 32, COLORS["ink"], "white"),
    ):
        if len(points):
            x, y = centres(points).T
            ax.scatter(
                x, y, size, face, marker=marker, edgecolors=edge, lw=0.7, label=label, zorder=3
            )
    if 0 < shown.n_along < n_rows:
        ax.axhline(shown.n_along - 0.5, color="white", linewidth=3, zorder=1.5)
    names = (clip(lookup.names[station], _LONGEST_NAME) for station in shown.stations)
    style.label_rows(ax, (f"{a}  {b}".strip() for a, b in zip(names, shown.locations, strict=True)))
    if shown.n_along:
        ax.set_ylabel("Direction of travel \N{RIGHTWARDS ARROW}")
    _date_axis(ax, "%H:%M")
    ax.set_xlim(edges[0], edges[-1])
    style.add_colorbar(ax, cells, f"Speed ({found.readings.units})")
    style.add_legend(ax)
    return ax


def draw_link(lookup: Lookup, row: int, ax: Axes | None) -> Axes:
    """Draw observed and expected onsets by lag."""
    counts = lag_profiles(lookup, np.array([row]))
    (link,) = lookup.found.links.iloc[[row]].to_dict("records")
    ax = style.prepare(
        ax,
        (7, 3.8),
        f"Onsets at {lookup.title(lookup.effects[row])}",
        f"after an onset at {lookup.title(lookup.causes[row])}, {depth_of(lookup, link)}",
    )
    width = 0.65 * lookup.grid.step_minutes
    bars = ax.bar(counts.minutes, counts.observed[0], width, color=COLORS["link"], label="Observed")
    look: dict[str, Any] = {"color": COLORS["ink"], "linewidth": 1.2, "markerfacecolor": "white"}
    (line,) = ax.plot(counts.minutes, counts.expected[0], "o-", label="Expected by chance", **look)
    line.set(markersize=5, clip_on=False, zorder=3)
    first, last = lag_window(link)
    ends = np.array([max(first, 1) - 0.5, last + 0.5]) * lookup.grid.step_minutes
    label = "Lags counted, with 0 in the first bar" if first == 0 else "Lags counted"
    band = ax.axvspan(*ends, color=COLORS["usual"], alpha=0.22, linewidth=0, zorder=0, label=label)
    if len(counts.minutes) <= _MOST_LAG_TICKS:
        ax.set_xticks(counts.minutes)
    ax.set(xlabel="Minutes after an onset at the cause", ylabel="Onsets at the effect")
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.grid(axis="y", color=COLORS["rule"])
    style.add_legend(ax, drop=3.8, handles=[bars, line, band])
    return ax


def draw_week(lookup: Lookup, station: int, slot: int | None, ax: Axes | None) -> Axes:
    """Draw a week of speeds over the usual ones, with the onsets."""
    shown = week(lookup, station, slot)
    ax = style.prepare(ax, (10, 3.6), lookup.title(station), f"The week of {day(shown.start)}")
    times = _times(lookup, shown.start, np.arange(len(shown.speeds)))
    ax.plot(
        times, shown.baseline, color=COLORS["usual"], linewidth=2.2, label=baseline_name(lookup)
    )
    ax.plot(times, shown.speeds, color=COLORS["ink"], linewidth=0.7, label="Speed")
    onsets = times[shown.onsets], shown.speeds[shown.onsets]
    ax.scatter(*onsets, 34, COLORS["source"], edgecolors="white", label="Onset", zorder=3)
    # Lines fall at midnight, and each day's name at its noon.
    midnights = np.floor(times[0]) + np.arange(8)
    _date_axis(ax, "%a %d %b")
    ax.set_xticks(midnights[:-1] + 0.5)
    ax.set_xticks(midnights, minor=True)
    ax.tick_params(axis="x", which="both", length=0, pad=6)
    ax.grid(axis="x", which="minor", color=COLORS["rule"])
    ax.grid(axis="y", color=COLORS["rule"])
    ax.set(xlim=midnights[[0, -1]], ylim=(0, None), ylabel=f"Speed ({lookup.found.readings.units})")
    style.add_legend(ax)
    return ax


def draw_coverage(lookup: Lookup, ax: Axes | None) -> Axes:
    """Draw the share of speeds present on each day."""
    days = coverage(lookup)
    ax = style.prepare(ax, (9, 2.4), "Share of speeds present each day")
    first = _times(lookup, days.start, 0)
    ax.bar(first + np.arange(len(days.shares)), days.shares, 0.85, color=COLORS["usual"])
    _date_axis(ax, "%b %Y" if len(days.shares) > 366 else "%d %b")
    ax.set(ylim=(0, 1), yticks=[0, 0.5, 1], xmargin=0.01)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def _times(lookup: Lookup, start: pd.Timestamp, slots: ArrayLike) -> NDArray[np.float64]:
    """Return the times of slots counted from `start`, as matplotlib's days."""
    first: float = dates.date2num(start)  # type: ignore[no-untyped-call]
    return first + np.asarray(slots, np.float64) / lookup.grid.slots_per_day


def _date_axis(ax: Axes, pattern: str) -> None:
    # Times are naive, so a time zone in the user's rcParams must not shift them.
    ax.xaxis_date("UTC")
    ax.xaxis.set_major_locator(dates.AutoDateLocator("UTC", 3, 9))  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_formatter(dates.DateFormatter(pattern, "UTC"))  # type: ignore[no-untyped-call]
