"""The look that the figures share. It is set on each axes, and leaves rcParams alone."""

from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.layout_engine import ConstrainedLayoutEngine

from nexica.report.colors import COLORS

SMALL = 8.5
LONGEST_LABEL = 56


def prepare(ax: Axes | None, size: tuple[float, float], title: str, subtitle: str = "") -> Axes:
    """Return `ax`, or new axes of `size` inches, with quiet lines and a title."""
    if ax is None:
        # Only here, so that drawing on given axes never starts a window system.
        from matplotlib import pyplot

        engine = ConstrainedLayoutEngine(w_pad=0.14, h_pad=0.14, compress=True)
        _, ax = pyplot.subplots(figsize=size, layout=engine)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(COLORS["road_down"])
    ax.tick_params(color=COLORS["road_down"], labelcolor=COLORS["muted"], labelsize=SMALL)
    for label in (ax.xaxis.label, ax.yaxis.label):
        label.set(color=COLORS["muted"], fontsize=9)
    ax.set_axisbelow(True)
    heading: dict[str, Any] = {"fontsize": 11, "fontweight": "bold", "color": COLORS["ink"]}
    ax.set_title(literal(title), loc="left", pad=20 if subtitle else 8, **heading)
    if subtitle:
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        note = ax.annotate(literal(subtitle), (0, 1), (0, 7), **place)
        note.set(color=COLORS["muted"], fontsize=9, in_layout=False)
    return ax


def literal(text: str) -> str:
    """Keep matplotlib from reading what lies between two dollar signs as a formula."""
    return text.replace("$", r"\$")


def label_rows(ax: Axes, labels: Iterable[str]) -> None:
    """Name rows 0, 1, ... from the top."""
    names = [literal(label) for label in labels]
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def add_legend(ax: Axes, *, n_columns: int = 3, drop: float = 2.2, **options: Any) -> None:
    """Put the legend `drop` lines under the axes."""
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=drop,
        ncols=n_columns,
        frameon=False,
        fontsize=SMALL,
        labelcolor=COLORS["muted"],
        **options,
    )


def add_colorbar(ax: Axes, colored: ScalarMappable, label: str, **options: Any) -> None:
    """Put a slim colour scale beside the axes."""
    bar = ax.figure.colorbar(colored, ax=ax, aspect=30, pad=0.02, **options)
    bar.set_label(label, color=COLORS["muted"], fontsize=9)
    bar.ax.tick_params(length=0, labelcolor=COLORS["muted"], labelsize=SMALL)
    bar.ax.spines[:].set_visible(False)


def colormap(ramp: Sequence[str], *, missing: str = "none") -> Colormap:
    """Return a ramp as a colour map."""
    return LinearSegmentedColormap.from_list("nexica", ramp).with_extremes(bad=missing)


def say_empty(ax: Axes, message: str) -> Axes:
    """Put a message where there is nothing to draw."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", color=COLORS["muted"])
    ax.set_axis_off()
    return ax
