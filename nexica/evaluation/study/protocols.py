"""The ways to score a method: the paper's own, and the controls.

Where the data cannot give a figure, an InputError says why, and takes the figure's place.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import sklearn
from numpy.typing import NDArray
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold

from nexica._utils.types import Flags
from nexica._utils.words import counted
from nexica._version import __version__
from nexica.errors import InputError
from nexica.evaluation.classifier import LinkClassifier
from nexica.evaluation.methods import GROW_WITH_LENGTH, PAIR_SCORE, Method
from nexica.evaluation.pairs import judge_pairs
from nexica.evaluation.study.candidates import Rows
from nexica.evaluation.study.controls import N_STATION_FOLDS, station_folds
from nexica.evaluation.study.data_set import Study
from nexica.evaluation.tables import Figure, Tested

Votes = NDArray[np.float64]

_NO_SCORE = "This method has no score of its own, only a forest."
_ONE_CLASS = "There are too few stations: a fold of half of them has one class only."


def scalar_auc(study: Study, method: Method) -> Figure:
    """Threshold the method's best single feature on the balanced set."""
    if not method.scalars:
        raise InputError(_NO_SCORE)
    rows = study.candidates.balanced
    truth = study.candidates.truth(rows)
    columns = study.matrix(replace(method, features=method.scalars), rows).T
    figures = [_mean_auc([(truth, column)]) for column in columns]
    return max(figures, key=lambda figure: figure.value)


def forest_auc(study: Study, method: Method, ratio: int | None, n_trees: int) -> Figure:
    """Cross-validate a forest on random rows of a labelled set, as the paper does."""
    settings, candidates = study.settings, study.candidates
    rows = candidates.labelled_set(ratio)
    positives, negatives = rows[candidates.truth(rows)], rows[~candidates.truth(rows)]
    if len(positives) < settings.n_folds:
        found = counted(len(positives), "positive")
        raise InputError(f"The ground truth has {found}, too few for {settings.n_folds} folds.")
    n_kept, note = max(settings.max_negatives or len(negatives), len(positives)), ""
    if n_kept < len(negatives):
        kept = np.random.default_rng(settings.seed).choice(negatives, n_kept, replace=False)
        rows, note = (
            np.union1d(positives, kept),
            f"On {n_kept:,} of the negatives, drawn at random.",
        )

    values, truth = study.matrix(method, rows), candidates.truth(rows)
    folds = StratifiedKFold(settings.n_folds, shuffle=True, random_state=settings.seed)
    tested = [
        (truth[test], _votes(study, values[train], truth[train], values[test], n_trees))
        for train, test in folds.split(values, truth)
    ]
    return _mean_auc(tested, note, negative_weight=max(len(negatives) / n_kept, 1))


def unseen_auc(study: Study, method: Method) -> Figure:
    """Train on the balanced set of half the stations, and test on that of the other half."""
    tested = []
    for half, rows, votes in _votes_on_unseen(study, method):
        test = study.candidates.labelled_set(1, half)
        if len(test):
            tested.append((study.candidates.truth(test), votes[np.searchsorted(rows, test)]))
    if not tested:
        raise InputError(_ONE_CLASS)
    n_lost = N_STATION_FOLDS - len(tested)
    note = f"{n_lost} of {N_STATION_FOLDS} folds had one class only, and are left out."
    return _mean_auc(tested, note if n_lost else "")


def transfer_auc(source: Study, target: Study, method: Method) -> Figure:
    """Train on the balanced set of one data set, and test on that of another."""
    if source.grid.step != target.grid.step:
        raise InputError("The two data sets have different time steps, so their lags differ.")
    train, test = source.candidates.balanced, target.candidates.balanced
    # Without this, a longer series would fail for its larger counts alone.
    stretch = source.grid.n_times / target.grid.n_times
    scale = np.where(np.isin(method.features, GROW_WITH_LENGTH), stretch, 1).astype(np.float32)
    values, asked = source.matrix(method, train), target.matrix(method, test) * scale
    votes = _votes(source, values, source.candidates.truth(train), asked, source.settings.n_trees)
    return _mean_auc([(target.candidates.truth(test), votes)])


def pair_measure(study: Study, method: Method, measure: str, *, forest: bool = False) -> Figure:
    """Judge the method's own score for each pair, or its forest's vote on unseen stations."""
    if not (forest or method.scalars):
        raise InputError(_NO_SCORE)
    scores = _pair_votes(study, method) if forest else study.features(method)[PAIR_SCORE]
    inputs = (scores, study.candidates.distances.downstream_km, study.settings.seed)
    measures = study.parts.get(("pairs", __version__, *inputs), lambda: judge_pairs(*inputs))
    value, low, high = map(float, measures[measure])
    return Figure(value, interval=(low, high))


def _pair_votes(study: Study, method: Method) -> Votes:
    """Return each pair's vote at its best lag, from the forests that saw neither station."""
    folds, labels = list(_votes_on_unseen(study, method)), study.candidates.labels
    if len(folds) < N_STATION_FOLDS:
        raise InputError(_ONE_CLASS)
    totals, n_votes = np.zeros((2, labels.size))
    for _, rows, votes in folds:
        totals[rows] += votes
        n_votes[rows] += 1
    return np.asarray((totals / np.maximum(n_votes, 1)).reshape(labels.shape).max(axis=2))


def _votes_on_unseen(study: Study, method: Method) -> Iterator[tuple[Flags, Rows, Votes]]:
    """Yield half the stations, their candidates, and the votes of the other half's forest."""
    candidates, settings = study.candidates, study.settings
    for half in station_folds(len(candidates.labels), settings.seed):
        train, rows = candidates.labelled_set(1, ~half), candidates.among(half)
        if len(train) and len(rows):
            values, asked = study.matrix(method, train), study.matrix(method, rows)
            yield (
                half,
                rows,
                _votes(study, values, candidates.truth(train), asked, settings.n_trees),
            )


def _votes(
    study: Study,
    values: NDArray[np.float32],
    truth: Flags,
    asked: NDArray[np.float32],
    n_trees: int,
) -> Votes:
    """Return the votes on `asked` of a forest fitted to `values`: the unit of resumable work."""
    seed = study.settings.seed

    def compute() -> dict[str, Votes]:
        forest = LinkClassifier(n_trees=n_trees, random_state=seed, n_threads=study.n_threads)
        return {"votes": forest.fit(values, truth).predict_proba(asked)[:, 1]}

    inputs = ("forest", sklearn.__version__, n_trees, seed, values, truth, asked)
    return study.parts.get(inputs, compute)["votes"]


def _mean_auc(tested: Sequence[Tested], note: str = "", *, negative_weight: float = 1.0) -> Figure:
    aucs = [roc_auc_score(truth, votes) for truth, votes in tested]
    sd = float(np.std(aucs, ddof=1)) if len(aucs) > 1 else None
    return Figure(float(np.mean(aucs)), sd, None, note, tested, negative_weight)
