"""The page's findings. Each verdict is decided by the figures, so a new run cannot outdate it."""

from itertools import product

from nexica.evaluation import published
from nexica.evaluation.methods import METHODS
from nexica.evaluation.tables import Figure

_BASELINES = ("granger", "log-granger", "dynotears", "pcmci", "f-pcmci")
_CONTROLLED = ("balanced_auc", "shifted_auc", "unseen_auc")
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
    slow = [
        _span(values(tables["subset_methods"], method, "balanced_auc"))
        for method in ("dynotears", "f-pcmci")
    ]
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
        f"The paper's forests on DYNOTEARS and F-PCMCI have {paper['dynotears']['balanced_auc']} "
        f"and {paper['f-pcmci']['balanced_auc']}. On our subsets they have "
        f"{slow[0]} and {slow[1]}.",
    ]


def what_the_controls_show(tables):
    methods = tables["methods"]
    balanced, shifted, unseen = (values(methods, "counts", column) for column in _CONTROLLED)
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
    ours = [_span(values(methods, "calibrated", column)) for column in _CONTROLLED]
    by_chance = _span(values(tables["pairs"], "p_c", "shifted_average_precision"), 2)
    return [
        f"{verdict} With every station shifted in time, no causality is left, and the same forest "
        f"has {_span(shifted)}. The counts give away each station's number of events, by which the "
        "forest recognises the stations that it was trained on.",
        f"On stations that it never saw, the forest has {_span(unseen)}."
        + (f" Trained on another data set, it has {_span(transfer)}." if transfer else ""),
        f"The forest on the calibrated features has {ours[0]}, and {ours[2]} on unseen stations. "
        f"Shifted, it has {ours[1]}; whatever that is above 0.5 comes from recognising pairs.",
        f"With no training, the paper's `p_c` ranks pairs with an average precision of "
        f"{precision['p_c']}, against {by_chance} when shifted. The calibrated method has "
        f"{precision['calibrated']}, Granger {precision['granger']}, and Granger on log speed "
        f"{precision['log-granger']}.",
    ]


def where_a_baseline_wins(tables, *, score, forest):
    """Return a line for each data set on which a baseline beats our `score` or our `forest`."""
    lines = []
    for prefix, name in product(("", "subset_"), tables["methods"]):
        losses = []
        for experiment, measures in _FAIR_MEASURES.items():
            for column, words in measures.items():
                found = {
                    method: values(tables[prefix + experiment], method, column).get(name)
                    for method in (*_BASELINES, score, forest)
                }
                ours = found[forest if column == "unseen_auc" else score]
                best = max(_BASELINES, key=lambda method: found[method] or 0)
                if None not in (ours, found[best]) and found[best] > ours:
                    figures = f"{found[best]:.2f} against {ours:.2f}"
                    losses.append(f"{words} ({METHODS[best].title}, {figures})")
        if losses:
            lines.append(f"{name}{', subset' if prefix else ''}: {'; '.join(losses)}.")
    return lines or ["None."]


def where_granger_is_faster(tables):
    ours, theirs = (values(tables["methods"], m, "cpu_seconds") for m in ("calibrated", "granger"))
    return f"Granger takes less time than the calibrated method on {_where_above(ours, theirs)}."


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
