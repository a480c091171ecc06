"""The experiments: the paper's tables, each with its controls."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from nexica.evaluation.baselines.lstm import why_no_lstm
from nexica.evaluation.methods import FAST_METHODS, Method
from nexica.evaluation.study import published
from nexica.evaluation.study.data_set import SECONDS, Study
from nexica.evaluation.study.plan import Case, Measure, Plan
from nexica.evaluation.study.protocols import (
    forest_auc,
    pair_measure,
    scalar_auc,
    transfer_auc,
    unseen_auc,
)
from nexica.evaluation.tables import Column, Figure, Row, Table

_COUNTS = FAST_METHODS["counts"]
_WHOLE = ",.0f"
_UNSEEN = Column("unseen_auc", "forest, stations unseen")
_SHIFTED = Column("shifted_auc", "forest, shifted")


def label_sets(study: Study) -> Table:
    """Count the positives and negatives of each set that the forests are tested on."""
    candidates, rows = study.candidates, []
    for ratio in published.RATIOS:
        chosen = candidates.labelled_set(ratio)
        negatives = chosen[~candidates.truth(chosen)]
        cells = {
            "positives": Figure(len(chosen) - len(negatives)),
            "negatives": Figure(len(negatives)),
            "least_separation": Figure(float(np.nanmin(candidates.separation(negatives)))),
        }
        paper = {"positives": published.N_POSITIVES} if ratio == 1 else {}
        rows.append(Row({"set": _set_name(ratio)}, cells, paper))
    drives = ", ".join(map(str, published.LEAST_DRIVE_MINUTES))
    caption = (
        "Every set has all the positives, and takes its negatives farthest first. Least separation "
        f"is in {candidates.distances.unit}. The paper's, short of the full set, is {drives} "
        "minutes."
    )
    columns = [
        Column("positives", "positives", _WHOLE),
        Column("negatives", "negatives", _WHOLE),
        Column("least_separation", "least separation", ".1f"),
    ]
    return Table("Ground truth", caption, columns, rows, study.describe())


def compare_methods(
    study: Study, methods: Mapping[str, Method], others: Mapping[str, Study]
) -> Plan:
    """Plan the paper's main table. `others` are further data sets to train on."""
    n_trees = study.settings.n_trees
    measures: dict[Column, Measure] = {
        Column("scalar_auc", "threshold"): scalar_auc,
        Column("shifted_scalar_auc", "threshold, shifted"): _on_shifted(scalar_auc),
        **_balanced(n_trees),
        _UNSEEN: unseen_auc,
    }
    for name, other in others.items():
        column = Column(f"transfer_auc_{name}", f"forest, trained on {name}")
        measures[column] = partial(transfer_auc, other)
    caption = (
        f"AUC on the balanced set, of the best single feature and a forest of {n_trees:,} trees. "
        "Shifted speeds hold no causality, so a fair test gives about 0.5 there. The time is that "
        "of the features alone."
    )
    if not others:
        caption += " No second data set was given to train on."
    cases = [
        Case({"method": method.title}, study, method, published.METHODS.get(key, {}))
        for key, method in methods.items()
    ]
    plotted = ("scalar_auc", "balanced_auc", _SHIFTED.name, _UNSEEN.name)
    return Plan("Methods and controls", caption, cases, measures | _time(), plotted)


def rank_pairs(study: Study, methods: Mapping[str, Method]) -> Plan:
    """Plan the pair measures, of each method's own score and of its forest."""
    precision = partial(pair_measure, measure="average_precision")
    direction = partial(pair_measure, measure="direction")
    measures: dict[Column, Measure] = {
        Column("average_precision", "average precision", ".2f"): precision,
        Column("shifted_average_precision", "shifted", ".2f"): _on_shifted(precision),
        Column("direction", "direction", ".2f"): direction,
        Column("forest_average_precision", "forest's average precision", ".2f"): partial(
            precision, forest=True
        ),
        Column("forest_direction", "forest's direction", ".2f"): partial(direction, forest=True),
    }
    caption = (
        "How well scores pick out the pairs whose cause is up to 3 km downstream, and how often "
        "such a pair outscores its reverse (0.5 is chance). This measures recovery of the road's "
        "layout, not causation. Brackets are 95% intervals. A forest votes only on stations that "
        "it never saw."
    )
    cases = [Case({"method": method.title}, study, method) for method in methods.values()]
    return Plan("Ranking pairs", caption, cases, measures)


def compare_predictors(study: Study) -> Plan:
    """Plan the median week beside an MLP and an LSTM, as what a slowdown is measured against."""
    n_trees = study.settings.n_sweep_trees

    def error(study: Study, method: Method) -> Figure:
        speeds, baseline = study.speeds.to_numpy(), study.features(method)["baseline"]
        predicted = baseline[np.arange(len(speeds)) % len(baseline)]
        return Figure(float(np.nanmean(np.abs(speeds - predicted), dtype=float)))

    def p_c_precision(study: Study, method: Method) -> Figure:
        return pair_measure(study, replace(method, scalars=("p_c",)), "average_precision")

    measures: dict[Column, Measure] = {
        Column("error", "mean absolute error", ".2f"): error,
        Column("events", "events", _WHOLE): _by_product("n_events"),
        **_balanced(n_trees),
        _UNSEEN: unseen_auc,
        Column("average_precision", "average precision of p_c", ".2f"): p_c_precision,
    }
    caption = (
        "The four counts, with slowdowns measured against each predictor. The networks look half "
        "an hour ahead. Errors are in the unit of the speeds, on the data that was fitted. "
        f"The forests have {n_trees:,} trees, or {study.settings.n_trees:,} for unseen stations."
    )
    cases = [
        Case({"predictor": "median week"}, study, _COUNTS, published.METHODS["counts"]),
        Case({"predictor": "MLP"}, study, replace(_COUNTS, extractor="mlp-counts")),
    ]
    if left_out := why_no_lstm():
        caption += f" {left_out}"
    else:
        cases.append(Case({"predictor": "LSTM"}, study, replace(_COUNTS, extractor="lstm-counts")))
    return Plan("Predictors", caption, cases, measures | _time())


def leave_out_counts(study: Study) -> Plan:
    """Plan a forest on each of the 15 subsets of the four counts."""
    n_trees = study.settings.n_sweep_trees
    cases = []
    for names, auc in published.COUNT_SUBSETS.items():
        method = replace(_COUNTS, features=tuple(names.split()))
        cases.append(Case({"counts": names}, study, method, {"balanced_auc": auc}))
    caption = f"AUC on the balanced set, of a forest of {n_trees:,} trees on some of the counts."
    return Plan("Subsets of the counts", caption, cases, _balanced(n_trees))


def search_grid(study: Study) -> Plan:
    """Plan the paper's grid of alpha by tau."""
    n_trees = study.settings.n_sweep_trees
    cases = []
    for (alpha, tau), figures in published.GRID.items():
        variant = replace(study, settings=replace(study.settings, alpha=alpha, tau=tau))
        paper = dict(zip(published.GRID_COLUMNS, figures, strict=True))
        cases.append(Case({"alpha": alpha, "tau": tau}, variant, _COUNTS, paper))
    full = {
        Column("full_auc", "forest, full set"): partial(forest_auc, ratio=None, n_trees=n_trees)
    }
    caption = f"AUC of a forest of {n_trees:,} trees on the four counts, and the time to count."
    return Plan("Alpha and tau", caption, cases, _balanced(n_trees) | full | _time())


def add_negatives(study: Study, methods: Mapping[str, Method]) -> Plan:
    """Plan the imbalance table, which ends with the full set."""
    n_trees = study.settings.n_sweep_trees
    measures: dict[Column, Measure] = {
        Column(f"auc_1_to_{ratio}" if ratio else "full_auc", _set_name(ratio)): partial(
            forest_auc, ratio=ratio, n_trees=n_trees
        )
        for ratio in published.RATIOS
    }
    names, cases = [column.name for column in measures], []
    for key, method in methods.items():
        paper = dict(zip(names, published.IMBALANCE.get(key, ()), strict=False))
        cases.append(Case({"method": method.title}, study, method, paper))
    cases.append(Case({"method": f"{_COUNTS.title}, shifted"}, study.shifted, _COUNTS))
    caption = f"AUC of a forest of {n_trees:,} trees, as ever nearer negatives join the positives."
    return Plan("Imbalance", caption, cases, measures, names)


def _balanced(n_trees: int) -> dict[Column, Measure]:
    """Return the paper's protocol, which never goes without its control."""
    measure = partial(forest_auc, ratio=1, n_trees=n_trees)
    return {Column("balanced_auc", "forest"): measure, _SHIFTED: _on_shifted(measure)}


def _time() -> dict[Column, Measure]:
    return {Column(SECONDS, "CPU seconds", ",.3f"): _by_product(SECONDS)}


def _on_shifted(measure: Measure) -> Measure:
    return lambda study, method: measure(study.shifted, method)


def _by_product(name: str) -> Measure:
    """Return a measure that reads a single number which an extractor gave with the features."""
    return lambda study, method: Figure(float(study.features(method)[name][0]))


def _set_name(ratio: int | None) -> str:
    # A spreadsheet would read "1:20" as a time.
    return f"1 to {ratio}" if ratio else "full"
