"""The page's findings. Each verdict is decided by the figures, so a new run cannot outdate it."""

from nexica.evaluation.methods import METHODS
from nexica.evaluation.study import published

_BASELINES = ("granger", "log-granger", "dynotears", "pcmci", "f-pcmci")
_NEAR = 0.05  # AUCs that are this close tell the same story
# Measures that knowing the stations cannot help with, by table.
_FAIR_MEASURES = {
    "methods": ("scalar_auc", "unseen_auc"),
    "pairs": ("average_precision", "direction"),
}


def values(table, row, column):
    """Return the figure on each data set, of the row that has the name or method key `row`."""
    name = METHODS[row].title if row in METHODS else row
    return table[table.iloc[:, 1] == name].set_index("data_set")[column]


def span(figures, digits=3):
    return " to ".join(dict.fromkeys(f"{x:.{digits}f}" for x in (figures.min(), figures.max())))


def on_the_forests(tables):
    methods, paper = tables["methods"], published.METHODS
    balanced, shifted = (values(methods, "counts", x) for x in ("balanced_auc", "shifted_auc"))
    near_paper = balanced.min() > paper["counts"]["balanced_auc"] - _NEAR
    verdict = "Shifting the stations lowers that figure on some data."
    if (shifted > balanced - _NEAR).all():
        verdict = "That figure does not measure causality."
    transfer = values(methods, "counts", methods.filter(like="transfer_auc").columns).stack()
    granger, p_c = (values(methods, method, "scalar_auc") for method in ("granger", "p_c"))
    slow = [values(tables["subset_methods"], m, "balanced_auc") for m in ("dynotears", "f-pcmci")]
    return [
        f"**The headline figure {'reproduces' if near_paper else 'is not reached'}.** Over the "
        f"paper's grid of alpha and tau it is {span(tables['grid_balanced']['balanced_auc'])}. On "
        f"the full set it is {span(values(tables['imbalance'], 'counts', 'full_auc'))}; the paper "
        f"has {published.IMBALANCE['counts'][-1]}.",
        f"**{verdict}** Shifting each station in time leaves no causality. But the counts give "
        "away each station's number of events, by which the forest recognises its training "
        "stations."
        + (f" Trained on another data set, it has {span(transfer)}." if len(transfer) else ""),
        "With a plain threshold, the paper puts Granger above `p_c`. That holds on "
        f"{_where(granger > p_c)}.",
        f"On 16 stations, forests on DYNOTEARS have {span(slow[0])} and on F-PCMCI "
        f"{span(slow[1])}. The paper has {paper['dynotears']['balanced_auc']} and "
        f"{paper['f-pcmci']['balanced_auc']}.",
    ]


def on_the_rankings(tables):
    precision = {
        method: span(values(tables["pairs"], method, "average_precision"), 2)
        for method in ("calibrated", "log-granger", "p_c")
    }
    without = span(tables["pairs_without_slowdowns"]["average_precision"], 2)
    ours, theirs = (_losses(tables, "calibrated", "calibrated"), _losses(tables, "p_c", "counts"))
    seconds = [values(tables["methods"], m, "cpu_seconds") for m in ("granger", "calibrated")]
    return [
        "At picking out pairs whose cause is up to 3 km downstream, the calibrated method has an "
        f"average precision of {precision['calibrated']}, Granger on log speed "
        f"{precision['log-granger']} and `p_c` {precision['p_c']}.",
        "**Average precision measures recovery of the road's layout, not causation.** With "
        f"`alpha=1`, so no slowdown at all, the calibrated method has {without}.",
        f"Of {len(theirs)} comparisons that recognising stations cannot help with (threshold AUC, "
        "unseen stations, average precision and direction, on whole sets and subsets), a baseline "
        f"beats the paper's method in {sum(theirs)} and the calibrated method in {sum(ours)}. The "
        "calibrated method was developed on these data and the baselines were not tuned.",
        f"Granger takes less time than the calibrated method on {_where(seconds[0] < seconds[1])}.",
    ]


def on_later_weeks(tables):
    def of_links(column):
        return values(tables["later_weeks"], "all links", column)

    return (
        f"With the later stations shifted, {span(of_links('shifted_hold'), 2)} of the links hold. "
        f"`probability` is higher than what is seen later on "
        f"{_where(of_links('predicted') > of_links('seen'))}, as may be expected of links chosen "
        f"for being strong. Its mean error per link is {span(of_links('error'), 2)}, against "
        f"{span(of_links('constant_error'), 2)} for giving every link the same figure."
    )


def on_the_predictors(tables):
    def of(predictor, column):
        return values(tables["predictors"], predictor, column)

    def beats(column, rival, sign=1):
        return _where(sign * (of("LSTM", column) - of(rival, column)) > 0)

    if of("LSTM", "error").empty:
        return "The LSTM is left out, as PyTorch was not installed."
    return (
        f"The LSTM predicts speed better than the MLP on {beats('error', 'MLP', -1)}. It beats the "
        f"median week on {beats('error', 'median week', -1)} by error, and on "
        f"{beats('unseen_auc', 'median week')} by AUC on unseen stations."
    )


def _losses(tables, score, forest):
    """Return, for each fair comparison, whether a baseline beats our `score` or our `forest`."""
    lost = []
    for prefix in ("", "subset_"):
        for name, columns in _FAIR_MEASURES.items():
            table = tables[prefix + name]
            rivals = table[table["method"].isin([METHODS[key].title for key in _BASELINES])]
            for column in columns:
                ours = values(table, forest if column == "unseen_auc" else score, column)
                lost += list((rivals.groupby("data_set")[column].max() - ours).dropna() > 0)
    return lost


def _where(holds):
    if holds.all():
        return "every data set"
    return f"{' and '.join(holds.index[holds])} only" if holds.any() else "no data set"
