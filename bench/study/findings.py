"""The page's findings. Each verdict is decided by the figures, so a new run cannot outdate it."""

from nexica.evaluation import published
from nexica.evaluation.methods import METHODS
from nexica.evaluation.tables import Figure

_BASELINES = ("granger", "log-granger", "dynotears", "pcmci", "f-pcmci")
_NEAR = 0.05  # AUCs that are this close tell the same story
# Measures that knowing the stations cannot help with, by experiment.
_FAIR_MEASURES = {
    "methods": {"scalar_auc": "threshold AUC", "unseen_auc": "AUC on unseen stations"},
    "pairs": {"average_precision": "average precision", "direction": "direction"},
}


def values(tables, method, column):
    """Return a method's figure on each data set that has one."""
    cells = {name: _cell(table, method, column) for name, table in tables.items()}
    return {name: cell.value for name, cell in cells.items() if isinstance(cell, Figure)}


def what_reproduces(tables):
    methods, paper = tables["methods"], published.METHODS
    balanced = values(methods, "counts", "balanced_auc")
    full = values(tables["imbalance"], "counts", "full_auc")
    granger, p_c = (values(methods, method, "scalar_auc") for method in ("granger", "p_c"))
    headline = paper["counts"]["balanced_auc"]
    verdict = "reproduces" if min(balanced.values()) > headline - _NEAR else "is not reached"
    return [
        f"**The headline figure {verdict}.** The forest on the four counts has a balanced AUC of "
        f"{_span(balanced)}; the paper has {headline}. On the full set it has {_span(full)}; the "
        f"paper has {published.IMBALANCE['counts'][-1]}.",
        "The paper's order of forests puts the counts above Granger. That holds on "
        f"{_where_above(balanced, values(methods, 'granger', 'balanced_auc'))}.",
        "With a plain threshold, the paper puts Granger above `p_c`. That holds on "
        f"{_where_above(granger, p_c)}.",
    ]


def what_the_controls_show(tables):
    methods = tables["methods"]
    balanced, shifted, unseen = (
        values(methods, "counts", column)
        for column in ("balanced_auc", "shifted_auc", "unseen_auc")
    )
    transfer = {
        (source, target): value
        for source in methods
        for target, value in values(methods, "counts", f"transfer_auc_{source}").items()
    }
    verdict = "**Shifting the stations lowers that figure on some data.**"
    if all(shifted[name] > balanced[name] - _NEAR for name in balanced):
        verdict = "**That figure does not measure causality.**"
    precision = {
        method: _span(values(tables["pairs"], method, "average_precision"), 2)
        for method in ("calibrated", "log-granger", "granger", "p_c")
    }
    by_chance = _span(values(tables["pairs"], "p_c", "shifted_average_precision"), 2)
    return [
        f"{verdict} With every station shifted in time, no causality is left, and the same forest "
        f"has {_span(shifted)}. The counts give away each station's number of events, by which the "
        "forest recognises the stations that it was trained on.",
        f"On stations that it never saw, the forest has {_span(unseen)}."
        + (f" Trained on another data set, it has {_span(transfer)}." if transfer else ""),
        f"With no training, the paper's `p_c` ranks pairs with an average precision of "
        f"{precision['p_c']}, against {by_chance} when shifted. The calibrated method has "
        f"{precision['calibrated']}, Granger {precision['granger']}, and Granger on log speed "
        f"{precision['log-granger']}.",
    ]


def where_a_baseline_wins(tables, prefix=""):
    """Return a line for each data set on which a baseline beats the calibrated method."""
    lines = []
    for name in tables["methods"]:
        losses = []
        for experiment, measures in _FAIR_MEASURES.items():
            table = tables[prefix + experiment][name]
            for column, words in measures.items():
                ours = _cell(table, "calibrated", column)
                rivals = {method: _cell(table, method, column) for method in _BASELINES}
                rivals = {
                    key: cell.value for key, cell in rivals.items() if isinstance(cell, Figure)
                }
                best = max(rivals, key=rivals.get, default=None)
                if best and isinstance(ours, Figure) and rivals[best] > ours.value:
                    figures = f"{rivals[best]:.3f} against {ours.value:.3f}"
                    losses.append(f"{words} ({METHODS[best].title}, {figures})")
        where = f"{name}, subset" if prefix else name
        lines.append(f"{where}: {'; '.join(losses) or 'none'}.")
    return lines


def _cell(table, method, column):
    rows = (row for row in table.rows if row.keys["method"] == METHODS[method].title)
    return next((row.cells.get(column) for row in rows), None)


def _span(figures, digits=3):
    ends = (f"{pick(figures.values()):.{digits}f}" for pick in (min, max))
    return " to ".join(dict.fromkeys(ends))


def _where_above(first, second):
    names = [name for name in first if first[name] > second[name]]
    if len(names) == len(first):
        return "every data set"
    return f"{' and '.join(names)} only" if names else "no data set"
