"""ROC and precision-recall plots: a panel for each plotted column of a table, a line per row."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Drawing
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from nexica._utils.types import Doubles
from nexica.evaluation.tables import Figure, Table

# Okabe and Ito's colours, which stay apart with any colour vision; dashes tell them apart in grey.
_COLORS = ("#0072b2", "#56b4e9", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#000000")
_DASHES = ("-", "--", "-.")
_CELL_INCHES = (6.0, 4.0)
_PANEL_INCHES = (0.7, 0.6, 3.0, 3.0)  # left, bottom, width and height in its cell
_TITLE_INCHES = 0.4
_STEPS = np.linspace(0, 1, 501)


class Curve(NamedTuple):
    """A line, and the area that stands for it."""

    x: Doubles
    y: Doubles
    area: float


def roc_curve(figure: Figure) -> Curve:
    """Return the true against the false positive rate, averaged over the folds."""
    rates = []
    for truth, scores in figure.tested:
        hits, misses = _passing(truth, scores)
        rates.append(np.interp(_STEPS, np.r_[0, misses / misses[-1]], np.r_[0, hits / hits[-1]]))
    return Curve(np.r_[0, _STEPS], np.r_[0, np.mean(rates, axis=0)], figure.value)


def precision_recall_curve(figure: Figure) -> Curve:
    """Return precision against recall, averaged over the folds, with the average precision."""
    precisions, areas = [], []
    for truth, scores in figure.tested:
        hits, misses = _passing(truth, scores)
        recall, precision = hits / hits[-1], hits / (hits + misses * figure.negative_weight)
        precisions.append(precision[np.searchsorted(recall, np.maximum(_STEPS, 1e-9))])
        areas.append(np.diff(recall, prepend=0) @ precision)
    return Curve(_STEPS, np.mean(precisions, axis=0), float(np.mean(areas)))


class Kind(NamedTuple):
    """How to trace a curve, and what to call its axes and its area."""

    trace: Callable[[Figure], Curve]
    x_label: str
    y_label: str
    area: str


KINDS = {
    "roc": Kind(roc_curve, "false positive rate", "true positive rate", "AUC"),
    "precision_recall": Kind(precision_recall_curve, "recall", "precision", "average precision"),
}


def draw_curves(table: Table, kind: Kind) -> Drawing:
    """Draw the curves of the table's plotted columns."""
    columns = [column for column in table.columns if column.name in table.plotted]
    n_across = 3 if len(columns) > 4 else 2
    n_down = -(-len(columns) // n_across)
    width, height = _CELL_INCHES
    drawing = Drawing(figsize=(width * n_across, height * n_down + _TITLE_INCHES), dpi=110)
    drawing.suptitle(f"{table.title}: {table.data}")
    for place, column in enumerate(columns):
        down, across = divmod(place, n_across)
        # Fixed places draw in half the time that a layout engine takes.
        box = Bbox.from_bounds(*_PANEL_INCHES).translated(
            across * width, (n_down - 1 - down) * height
        )
        axes = drawing.add_axes(
            box.transformed(drawing.dpi_scale_trans - drawing.transFigure).bounds
        )
        axes.set(title=column.heading, xlabel=kind.x_label, ylabel=kind.y_label)
        axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
        _draw_panel(axes, table, column.name, kind)
    return drawing


def _draw_panel(axes: Axes, table: Table, name: str, kind: Kind) -> None:
    for k, row in enumerate(table.rows):
        if isinstance(figure := row.cells[name], Figure):
            curve = kind.trace(figure)
            label = f"{curve.area:.3f}  {row.keys['method']}"
            color, dashes = _COLORS[k % len(_COLORS)], _DASHES[k % len(_DASHES)]
            axes.plot(curve.x, curve.y, color=color, linestyle=dashes, label=label)
    if not axes.lines:
        axes.text(0.5, 0.5, "No figure: see the table's notes", ha="center")
        return
    axes.legend(
        title=kind.area,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        alignment="left",
        frameon=False,
        fontsize="small",
    )
    if kind.trace is roc_curve:
        axes.plot([0, 1], [0, 1], color="0.75", linewidth=0.8, zorder=0)


def _passing(truth: NDArray[np.bool_], scores: NDArray[np.floating]) -> tuple[Doubles, Doubles]:
    """Return how many positives and negatives reach each distinct score, from the highest."""
    level = np.unique(-scores, return_inverse=True)[1]
    return np.bincount(level, truth).cumsum(dtype=float), np.bincount(level, ~truth).cumsum(
        dtype=float
    )
