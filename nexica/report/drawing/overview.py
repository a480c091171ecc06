"""The network as a map, as strips or as a matrix."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke

from nexica._utils.types import Doubles, Positions
from nexica._utils.words import amount
from nexica.errors import InputError
from nexica.report.colors import COLORS, SCORE_RAMP
from nexica.report.drawing import style
from nexica.report.figures.matrix import matrix
from nexica.report.figures.network import Network, close_up, network
from nexica.report.figures.source import slowed_by
from nexica.report.formats import clip
from nexica.report.lookup import Lookup

# Lengths on a map are shares of its longer side.
_LANE_OFFSET, _MARGIN, _SHORTEST_ARROW = 0.004, 0.1, 0.015
_CHARACTER, _LINE = 0.013, 0.032
_NARROWEST_KM = 1.5
_MOST_ARROWS, _MOST_DOTS, _MOST_SIGNS, _MOST_BOTTLENECKS = 400, 600, 20, 25
_N_NUMBERED, _N_NAMED = 10, 5
_LARGEST_AREA, _SMALLEST_AREA = 600, 10


def draw(lookup: Lookup, around: int | None, ax: Axes | None) -> Axes:
    """Draw the whole network, or the part of it `around` a station."""
    layout = network(lookup)
    if layout and not layout.is_to_scale:
        layout = None
    if around is not None and (layout is None or not layout.placed[around]):
        raise InputError(
            f"{lookup.names[around]} has no position or postmile, so there is no map around it. "
            "Give discover a stations table that places it, or leave around= out."
        )
    if layout is None:
        return _draw_matrix(lookup, ax)
    if around is None:
        framed = np.flatnonzero(layout.placed[: len(lookup.labels)])
        subtitle = "Circles are sized by the delay that each source starts elsewhere"
        ax = style.prepare(ax, (7.5, 7.5), "Where congestion starts", subtitle)
    else:
        framed = close_up(lookup, layout, around)
        ax = style.prepare(ax, (7.5, 7.5), "Whom it slows", lookup.title(around))
    _Map(lookup, layout, framed, ax).draw(around)
    return ax


class _Map:
    """One view of a network on some axes, which keeps its labels apart."""

    def __init__(self, lookup: Lookup, layout: Network, framed: Positions, ax: Axes) -> None:
        self.lookup, self.layout, self.ax = lookup, layout, ax
        low, high = layout.points[framed].min(axis=0), layout.points[framed].max(axis=0)
        self.size = max(float((high - low).max()), _NARROWEST_KM)
        half = np.maximum((high - low) / 2, 0.3 * self.size) + _MARGIN * self.size
        self.low, self.high = (low + high) / 2 - half, (low + high) / 2 + half
        self.points = layout.points + layout.sides * _LANE_OFFSET * self.size
        self.seen = ((self.points >= self.low) & (self.points <= self.high)).all(axis=1)
        self.seen[lookup.dropped] = False
        self.taken: list[tuple[Doubles, Doubles]] = []
        self.legend: list[Line2D] = []

    def draw(self, around: int | None) -> None:
        lookup, ax = self.lookup, self.ax
        self._roads()
        self._arrows()
        ranks = np.flatnonzero(self.seen[lookup.sources])
        self._sources(ranks if around is None else ranks[lookup.sources[ranks] == around])
        if around is not None:
            slowed = slowed_by(lookup, around).stations
            self._marks(slowed, "Slowed by it", "s", 30, COLORS["link"])
            for station in slowed[self.seen[slowed]][:_N_NUMBERED]:
                self._label_beside(station, clip(lookup.names[station], 20), 0.015)
        bottlenecks = lookup.bottlenecks[self.seen[lookup.bottlenecks]][:_MOST_BOTTLENECKS]
        self._marks(bottlenecks, "Recurring bottleneck", "D", 18, COLORS["ink"])
        self._signs()
        self._scale_bar()
        ax.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), aspect="equal")
        ax.set_axis_off()
        if self.legend:
            style.add_legend(ax, drop=0.5, handles=self.legend)

    def _key(self, label: str, color: str, **look: Any) -> None:
        self.legend.append(Line2D([], [], label=label, color=color, **look))

    def _roads(self) -> None:
        roads = self.layout.roads
        for paths, color, width, dashes in (
            (list(self.layout.joins), COLORS["road_down"], 1, "-"),
            ([np.concatenate(road.runs) for road in roads], COLORS["road_up"], 0.8, ":"),
            ([run for road in roads for run in road.runs], COLORS["road_up"], 1.8, "-"),
        ):
            lines = [self.points[path] for path in paths]
            drawn = LineCollection(lines, color=color, lw=width, linestyle=dashes, zorder=1)
            self.ax.add_collection(drawn)
        if not self.layout.roads or self.seen.sum() <= _MOST_DOTS:
            x, y = self.points[self.seen].T
            self.ax.scatter(x, y, 7, "white", edgecolors=COLORS["road_up"], lw=0.7, zorder=2)

    def _arrows(self) -> None:
        rows = self.layout.arrows
        causes, effects = self.lookup.causes[rows], self.lookup.effects[rows]
        steps = self.points[effects] - self.points[causes]
        lengths = np.hypot(*steps.T) / self.size
        is_long = lengths >= _SHORTEST_ARROW
        shown = np.flatnonzero(is_long & (self.seen[causes] | self.seen[effects]))[:_MOST_ARROWS]
        for at in shown:
            (east, north), side = steps[at], self.layout.sides[causes[at]]
            # Each bows away from the other carriageway.
            bow = math.copysign(min(0.3, 0.08 / lengths[at]), north * side[0] - east * side[1])
            arrow = FancyArrowPatch(
                tuple(self.points[causes[at]]),
                tuple(self.points[effects[at]]),
                arrowstyle="-|>",
                connectionstyle=f"arc3,rad={bow}",
                mutation_scale=min(6 + 60 * lengths[at], 12),
                shrinkA=0,
                shrinkB=min(40 * lengths[at], 4),
            )
            arrow.set(color=COLORS["link"], linewidth=0.7, alpha=0.65, zorder=3, in_layout=False)
            self.ax.add_patch(arrow)
        if shown.size:
            self._key("Direct link", COLORS["link"], linewidth=0.8, marker=">", markersize=4)

    def _sources(self, ranks: Positions) -> None:
        delays = self.lookup.found.sources["delay"].to_numpy(float)
        stations = self.lookup.sources[ranks]
        shares = delays[ranks] / (delays.max(initial=0) or 1)
        areas = np.maximum(_LARGEST_AREA * shares, _SMALLEST_AREA)
        self._marks(stations, "Source", "o", areas, COLORS["source"], alpha=0.75)
        # A circle's radius in points, on axes about 430 points across.
        radii = np.sqrt(areas[:_N_NUMBERED]) / 2 / 430
        for station, radius in zip(stations, radii, strict=False):
            self.taken.append((self.points[station], np.full(2, 0.8 * radius * self.size)))
        for place, (rank, station, radius) in enumerate(zip(ranks, stations, radii, strict=False)):
            name = f" {clip(self.lookup.names[station], 20)}" if place < _N_NAMED else ""
            self._label_beside(station, f"#{rank + 1}{name}", radius + 0.008, fontweight="bold")

    def _marks(
        self, stations: Positions, label: str, marker: str, area: Any, color: str, alpha: float = 1
    ) -> None:
        if stations.size:
            x, y = self.points[stations].T
            look: dict[str, Any] = {"marker": marker, "alpha": alpha}
            self.ax.scatter(x, y, area, color, ec="white", lw=0.6, zorder=4, label=label, **look)
            self._key(
                label, color, linestyle="none", markersize=9 if marker == "o" else 4.5, **look
            )

    def _signs(self) -> None:
        """Name each road: at the left of a strip, or on a map in its longest stretch."""
        runs: dict[str, list[Doubles]] = {}
        for road in (road for road in self.layout.roads if road.label):
            visible = (self.points[run[self.seen[run]]] for run in road.runs)
            runs.setdefault(road.label, []).extend(run for run in visible if len(run))
        box = {"boxstyle": "round,pad=0.25", "facecolor": COLORS["muted"], "linewidth": 0}
        for route in sorted(runs, key=lambda route: -sum(map(len, runs[route])))[:_MOST_SIGNS]:
            if not runs[route]:
                break
            starts = np.concatenate([run[:-1] for run in runs[route]])
            steps = np.concatenate([np.diff(run, axis=0) for run in runs[route]])
            spots = (starts + steps / 2)[np.argsort(-np.hypot(*steps.T))]
            if self.layout.kind == "strips":
                points = np.concatenate(runs[route])
                spots = np.vstack([points[points[:, 0].argmin()] - [0.06 * self.size, 0], spots])
            self._label(spots, route, color="white", fontweight="bold", bbox=box)

    def _label_beside(self, station: int, text: str, gap: float, **look: Any) -> None:
        ways = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
        # On the driver's right if there is room, and level unless the road itself is.
        side = self.layout.sides[station]
        ways = ways * np.where(side < 0, -1, 1)
        if abs(side[1]) > 0.85:
            ways = np.roll(ways, -2, axis=0)
        spots = self.points[station] + ways * (self._half_box(text) + gap * self.size)
        halo = [withStroke(linewidth=2.5, foreground="white")]
        self._label(spots, text, color=COLORS["ink"], path_effects=halo, **look)

    def _half_box(self, text: str) -> Doubles:
        return np.array([_CHARACTER * (len(text) + 1) * self.size / 2, _LINE * self.size / 2])

    def _label(self, spots: Doubles, text: str, **look: Any) -> None:
        """Write at the first spot that is free and in view, if there is one."""
        half = self._half_box(text)
        for spot in spots:
            inside = (spot - half >= self.low).all() and (spot + half <= self.high).all()
            if inside and not any((abs(spot - at) < half + box).all() for at, box in self.taken):
                self.taken.append((spot, half))
                x, y = spot
                look |= {"ha": "center", "va": "center", "fontsize": 8, "clip_on": True}
                self.ax.text(x, y, style.literal(text), zorder=5, **look)
                return

    def _scale_bar(self) -> None:
        most = 0.2 * self.size / self.layout.km_per_unit
        power = 10.0 ** math.floor(math.log10(most))
        length = power * next((step for step in (5, 2) if step * power <= most), 1)
        x, y = self.low + 0.015 * self.size
        self.ax.plot([x, x + length * self.layout.km_per_unit], [y, y], color=COLORS["muted"])
        note = "north is up" if self.layout.kind == "map" else "traffic drives to the right"
        text = f"{amount(length)} {self.layout.unit}, {note}"
        self.ax.text(x, y + 0.012 * self.size, text, color=COLORS["muted"], fontsize=8)


def _draw_matrix(lookup: Lookup, ax: Axes | None) -> Axes:
    shown = matrix(lookup)
    ax = style.prepare(ax, (7.5, 7), "Links between the stations that matter most")
    if not shown.stations.size:
        return style.say_empty(ax, "No link was found")
    edges = np.arange(len(shown.stations) + 1) - 0.5
    cells = ax.pcolormesh(edges, edges, shown.scores, cmap=style.colormap(SCORE_RAMP))
    causes, effects = np.nonzero((shown.links >= 0) & lookup.direct[shown.links])
    ax.scatter(effects, causes, 14, "white", edgecolors=COLORS["ink"], lw=0.6, label="Direct link")
    names = [clip(lookup.names[station], 22) for station in shown.stations]
    style.label_rows(ax, names)
    ax.set_xticks(range(len(names)), map(style.literal, names), rotation=90)
    ax.tick_params(length=0, labelsize=7)
    ax.grid(color=COLORS["rule"], linewidth=0.5)
    ax.set(xlim=edges[[0, -1]], xlabel="Effect", ylabel="Cause")
    style.add_colorbar(ax, cells, "Score (a dot marks a direct link)")
    return ax
