"""The published tables. Each is a function of a study, and of other studies to train on."""

import sys
from dataclasses import replace

from nexica.evaluation import Settings
from nexica.evaluation.methods import FAST_METHODS
from nexica.evaluation.names import SLOW_BASELINES
from nexica.evaluation.run import plan_study
from nexica.evaluation.study.experiments import label_sets, rank_pairs

# The balanced tables have the paper's forests. With those everywhere, the study takes many hours.
SETTINGS = Settings(n_trees=1000, n_sweep_trees=10, max_negatives=5000, subset_stations=16)
PREDICTOR_TREES = 100
SUBSET_TREES = 25


def _experiment(name, *, column=None, **settings):
    """Return the table `name` of `evaluate`, or one `column` of it, under other `settings`."""
    slow = SLOW_BASELINES if name.startswith("subset_") else ()

    def run(study, others):
        others = {key: _with(other, **settings) for key, other in others.items()}
        wanted = [name.removeprefix("subset_")]
        return _run(plan_study(_with(study, **settings), others, wanted, slow)[name], column)

    return run


def _pairs_without_slowdowns(study, _others):
    """No speed is 100% under its baseline, so what the scores still find is not causation."""
    plan = rank_pairs(_with(study, alpha=1.0), {"calibrated": FAST_METHODS["calibrated"]})
    return _run(plan, "average_precision")


def _with(study, **settings):
    return replace(study, settings=replace(study.settings, **settings)) if settings else study


def _run(plan, column):
    if column:
        measures = {key: measure for key, measure in plan.measures.items() if key.name == column}
        plan = replace(plan, measures=measures)
    return plan.run(progress=sys.stderr.isatty())


_AS_IN_THE_PAPER = {"column": "balanced_auc", "n_sweep_trees": SETTINGS.n_trees}
TABLES = {
    "ground_truth": lambda study, _others: label_sets(study),
    "methods": _experiment("methods"),
    "pairs": _experiment("pairs"),
    "pairs_without_slowdowns": _pairs_without_slowdowns,
    "later_weeks": _experiment("later_weeks"),
    "predictors": _experiment("predictors", n_trees=PREDICTOR_TREES, n_sweep_trees=PREDICTOR_TREES),
    "grid_balanced": _experiment("grid", **_AS_IN_THE_PAPER),
    "count_subsets_balanced": _experiment("count_subsets", **_AS_IN_THE_PAPER),
    "grid": _experiment("grid"),
    "count_subsets": _experiment("count_subsets"),
    "imbalance": _experiment("imbalance"),
    "subset_methods": _experiment("subset_methods", n_trees=SUBSET_TREES),
    "subset_pairs": _experiment("subset_pairs", n_trees=SUBSET_TREES),
}
