"""The paper's classifier, as a scikit-learn estimator."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import RandomForestClassifier
from sklearn.utils.validation import check_is_fitted, validate_data

from nexica._utils.threads import resolve_threads
from nexica.errors import InputError

# A forest that saw these would read its answer from the ground truth.
_NOT_FEATURES = ("cause", "effect", "lag", "label", "separation")


class LinkClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A random forest that tells causal candidates from the rest.

    Parameters
    ----------
    features : sequence of str, optional
        The columns of a DataFrame to learn from. By default, all but cause, effect, lag, label and
        separation, so rows of `pair_features` can be passed as they are. An array is used whole.
    n_trees : int, default 1000
        The size of the forest.
    random_state : int, RandomState or None, default 0
        Seeds the forest.
    n_threads : int, optional
        Threads to grow trees on; by default every CPU. It never changes the answer.

    Attributes
    ----------
    forest_ : sklearn.ensemble.RandomForestClassifier
        The fitted forest.
    classes_ : array
        The labels, in the order of the columns of `predict_proba`.

    References
    ----------
    Srikanth, Krumm and Qin, "NEXICA: Discovering Road Traffic Causality", section 5.1.

    Examples
    --------
    >>> import pandas as pd
    >>> from nexica.evaluation import LinkClassifier
    >>> rows = pd.DataFrame({"a11": [0, 1, 2, 30, 40, 50], "label": [False] * 3 + [True] * 3})
    >>> forest = LinkClassifier(n_trees=10).fit(rows, rows["label"])
    >>> forest.predict(pd.DataFrame({"a11": [1, 45]})).tolist()
    [False, True]
    """

    def __init__(
        self,
        *,
        features: Sequence[str] | None = None,
        n_trees: int = 1000,
        random_state: int | np.random.RandomState | None = 0,
        n_threads: int | None = None,
    ) -> None:
        self.features = features
        self.n_trees = n_trees
        self.random_state = random_state
        self.n_threads = n_threads

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to candidates `X` of shape (n_candidates, n_columns) and their labels `y`.

        Returns
        -------
        LinkClassifier
            This classifier, fitted.
        """
        values, labels = validate_data(self, self._select(X), y, dtype=np.float32)
        if len(np.unique(labels)) < 2:
            raise InputError("The labels hold one class only. Give both positives and negatives.")
        forest = RandomForestClassifier(
            self.n_trees, random_state=self.random_state, n_jobs=resolve_threads(self.n_threads)
        )
        # Threads would add up the votes in any order, and rounding would then break ties.
        self.forest_ = forest.fit(values, labels).set_params(n_jobs=None)
        self.classes_ = self.forest_.classes_
        return self

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """Take the forest's vote on candidates `X`.

        Returns
        -------
        ndarray of shape (n_candidates, n_classes)
            The share of the vote that each class gets.
        """
        check_is_fitted(self)
        values = validate_data(self, self._select(X), dtype=np.float32, reset=False)
        return np.asarray(self.forest_.predict_proba(values))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Label candidates `X`.

        Returns
        -------
        ndarray of shape (n_candidates,)
            The class with the most votes.
        """
        winners = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[winners])

    def _select(self, X: ArrayLike) -> ArrayLike:
        if self.features is None:
            if isinstance(X, pd.DataFrame):
                return X.drop(columns=list(_NOT_FEATURES), errors="ignore")
            return X
        if not isinstance(X, pd.DataFrame):
            raise TypeError("features names columns, so X must be a DataFrame.")
        wanted = [self.features] if isinstance(self.features, str) else list(self.features)
        if absent := [name for name in wanted if name not in X.columns]:
            raise InputError(f"X lacks the features {absent}. Its columns are {list(X.columns)}.")
        return X[wanted]
