"""`evaluate`: check the input, run the experiments, and write each table as it is finished."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from nexica._utils.options import check_choice
from nexica._utils.staging import check_writable
from nexica._utils.threads import resolve_threads
from nexica._utils.words import counted
from nexica.errors import InputError
from nexica.evaluation.baselines.lstm import why_no_lstm
from nexica.evaluation.baselines.pcmci import require_tigramite
from nexica.evaluation.methods import FAST_METHODS, SLOW_METHODS
from nexica.evaluation.names import EXPERIMENTS, SLOW_BASELINES
from nexica.evaluation.output.page import PAGE, Page
from nexica.evaluation.result import Evaluation
from nexica.evaluation.settings import Settings, as_settings
from nexica.evaluation.study.data_set import Study
from nexica.evaluation.study.experiments import (
    add_negatives,
    compare_methods,
    compare_predictors,
    label_sets,
    leave_out_counts,
    rank_pairs,
    search_grid,
)
from nexica.evaluation.study.later_weeks import LaterWeeks
from nexica.evaluation.study.parts import Parts
from nexica.evaluation.study.plan import Plan
from nexica.evaluation.study.subset import take_subset
from nexica.traffic.quality import SIMULATED_NOTE, some_of
from nexica.traffic.readings import Readings, as_readings

_PARTS_FOLDER = "parts"


def evaluate(
    data: pd.DataFrame | Readings,
    stations: pd.DataFrame | None = None,
    *,
    settings: Settings | None = None,
    experiments: Iterable[str] | None = None,
    baselines: Iterable[str] = (),
    train_on: Mapping[str, Readings] | None = None,
    drive_times: pd.DataFrame | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    n_threads: int | None = None,
) -> Evaluation:
    """Run the paper's study on some speeds, with baselines and controls.

    At the paper's settings this takes hours; ``settings=Settings.quick()`` takes about a minute.

    Parameters
    ----------
    data : DataFrame or Readings
        Speeds, as for `nexica.discover`.
    stations : DataFrame, optional
        As from `nexica.read_stations`. Required unless `data` carries its stations.
    settings : Settings, optional
        By default, the paper's.
    experiments : iterable of str, optional
        Some of "methods", "pairs", "later_weeks", "predictors", "count_subsets", "grid" and
        "imbalance". By default, all. "predictors" has an LSTM only if PyTorch is installed, which
        the "lstm" extra does.
    baselines : iterable of str, default ()
        Slow baselines to add: "dynotears", "pcmci", "f-pcmci". They get tables of their own, in
        which every method runs on one subset of the stations and weeks.
    train_on : mapping of str to Readings, optional
        Other data sets by name, with their stations. A forest trained on each is tested on `data`.
    drive_times : DataFrame, optional
        As for `ground_truth`.
    out : path, optional
        A folder that gets each table as soon as it is finished. Finished work is kept there too,
        so the same call goes on after an interruption.
    progress : bool, default False
        Show progress bars on standard error.
    n_threads : int, optional
        By default, every CPU that this process may use. It changes no figure but the times.

    Returns
    -------
    Evaluation
        One table per experiment, and the table "ground_truth".

    References
    ----------
    Srikanth, Krumm and Qin, "NEXICA: Discovering Road Traffic Causality", section 5.1 for the
    methods, section 5.2 for the grid and the subsets of the counts, section 4.1 for the predictors,
    and the appendix for the unbalanced sets.

    Examples
    --------
    >>> import nexica
    >>> simulated = nexica.simulate(n_weeks=3)
    >>> speeds = simulated.speeds.iloc[:, :12]
    >>> from nexica.evaluation import evaluate
    >>> study = evaluate(speeds, simulated.stations, experiments=["later_weeks"])
    >>> list(study.tables)
    ['ground_truth', 'later_weeks']
    """
    settings, n_threads = as_settings(settings), resolve_threads(n_threads)
    wanted = _chosen(
        "experiments", EXPERIMENTS if experiments is None else experiments, EXPERIMENTS
    )
    slow = _chosen("baselines", baselines, SLOW_BASELINES)
    if {"pcmci", "f-pcmci"} & set(slow):
        require_tigramite()
    folder = None if out is None else Path(out)
    if folder is not None:
        check_writable(folder, [PAGE])
        check_writable(folder / _PARTS_FOLDER, [])
    parts = Parts(None if folder is None else folder / _PARTS_FOLDER)

    readings = as_readings(data, stations=stations, min_completeness=settings.min_completeness)
    study = Study.of(readings, drive_times, settings, parts, n_threads)
    others = {name: _study_like(study, name, other) for name, other in (train_on or {}).items()}
    plans = plan_study(study, others, wanted, slow)
    notes = _notes(readings, study)
    if "predictors" in wanted and (left_out := why_no_lstm()):
        notes.append(left_out)

    tables = {"ground_truth": label_sets(study)}
    while True:
        pending = list(plans)
        if folder is not None:
            Page(tables, notes, settings, pending).write(folder, [next(reversed(tables))])
        if not pending:
            return Evaluation(tables, notes, settings)
        # A plan holds the features of its cases, so it is let go once it has run.
        tables[pending[0]] = plans.pop(pending[0]).run(progress=progress)


def plan_study(
    study: Study, others: Mapping[str, Study], wanted: Collection[str], slow: Collection[str]
) -> dict[str, Plan | LaterWeeks]:
    """Return the plan of each table by name, the quick ones first."""
    planners: dict[str, Callable[[], Plan | LaterWeeks]] = {
        "methods": lambda: compare_methods(study, FAST_METHODS, others),
        "pairs": lambda: rank_pairs(study, FAST_METHODS),
        "later_weeks": lambda: LaterWeeks(study),
        "predictors": lambda: compare_predictors(study),
        "count_subsets": lambda: leave_out_counts(study),
        "grid": lambda: search_grid(study),
        "imbalance": lambda: add_negatives(study, FAST_METHODS),
    }
    plans = {name: planners[name]() for name in wanted}
    if not slow:
        return plans

    subset, methods = take_subset(study), FAST_METHODS | {key: SLOW_METHODS[key] for key in slow}
    other_subsets = {name: take_subset(other) for name, other in others.items()}
    on_subset = {
        "methods": compare_methods(subset, methods, other_subsets),
        "pairs": rank_pairs(subset, methods),
        "imbalance": add_negatives(subset, methods),
    }
    if not on_subset.keys() & wanted:
        raise InputError(f"The slow baselines need one of the experiments {', '.join(on_subset)}.")
    which = f"Every method ran on {subset.describe()}: {', '.join(map(str, subset.speeds))}."
    for name, plan in on_subset.items():
        if name in wanted:
            title, caption = f"{plan.title}, on a subset", f"{which} {plan.caption}"
            plans[f"subset_{name}"] = replace(plan, title=title, caption=caption)
    return plans


def _chosen(option: str, given: Iterable[str], choices: Collection[str]) -> list[str]:
    """Return the given names in the order of `choices`."""
    names = [given] if isinstance(given, str) else given
    checked = {check_choice(option, name, choices) for name in names}
    return [name for name in choices if name in checked]


def _study_like(study: Study, name: str, other: Readings) -> Study:
    if not isinstance(other, Readings):
        raise TypeError(
            f"train_on[{name!r}] must be Readings with their stations, not {type(other).__name__}. "
            "Give nexica.read(path, stations=...)."
        )
    try:
        readings = as_readings(other, min_completeness=study.settings.min_completeness)
        return Study.of(readings, None, study.settings, study.parts, study.n_threads)
    except InputError as error:
        raise InputError(f"Cannot train on {name}: {error}") from error


def _notes(readings: Readings, study: Study) -> list[str]:
    notes = [f"The data: {study.describe()}.", *study.candidates.distances.notes]
    quality = readings.quality
    if (quality["reason"] == SIMULATED_NOTE).any():
        notes.append(f"{SIMULATED_NOTE}.")
    dropped = quality.query("action == 'dropped' and unit == 'stations'")["station"].dropna()
    if len(dropped):
        notes.append(
            f"Dropped on reading: {counted(len(dropped), 'station')} ({some_of(dropped)})."
        )
    return notes
