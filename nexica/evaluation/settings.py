"""The options of a study."""

from dataclasses import dataclass
from typing import Self

from nexica._utils.options import check_fraction, check_integer

_LEAST = {
    "tau": 0,
    "max_lag": 1,
    "n_trees": 1,
    "n_sweep_trees": 1,
    "max_negatives": 1,
    "n_folds": 2,
    "subset_stations": 8,
    "subset_weeks": 2,
    "seed": 0,
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `evaluate`. The defaults are the paper's.

    Attributes
    ----------
    alpha : float, default 0.25
        How far under the baseline a speed must be to count as slow.
    tau : int, default 1
        How many slots late an effect may come.
    max_lag : int, default 8
        The longest lag, in slots.
    min_completeness : float, default 0.9
        Less complete stations are dropped.
    n_trees : int, default 1000
        Trees in the forests of the balanced set and its controls.
    n_sweep_trees : int, default 1000
        Trees in the many other forests: the full and unbalanced sets, the grid, the subsets of the
        counts and the predictors.
    max_negatives : int, optional
        An unbalanced set with more negatives is represented by this many, drawn at random.
    n_folds : int, default 5
        Folds of the cross-validation.
    subset_stations : int, default 24
        Stations in the subset that the slow baselines run on.
    subset_weeks : int, default 3
        Weeks in that subset.
    seed : int, default 0
        Decides every random choice.

    References
    ----------
    Srikanth, Krumm and Qin, "NEXICA: Discovering Road Traffic Causality", section 5.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from nexica.evaluation import Settings
    >>> settings = replace(Settings.quick(), alpha=0.15)
    >>> settings.alpha, settings.n_trees
    (0.15, 20)
    """

    alpha: float = 0.25
    tau: int = 1
    max_lag: int = 8
    min_completeness: float = 0.9
    n_trees: int = 1000
    n_sweep_trees: int = 1000
    max_negatives: int | None = None
    n_folds: int = 5
    subset_stations: int = 24
    subset_weeks: int = 3
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("alpha", "min_completeness"):
            object.__setattr__(self, name, check_fraction(name, getattr(self, name)))
        for name, least in _LEAST.items():
            value = getattr(self, name)
            if value is not None or name != "max_negatives":
                object.__setattr__(self, name, check_integer(name, value, minimum=least))

    @classmethod
    def quick(cls) -> Self:
        """Choose speed over precision.

        Returns
        -------
        Settings
            Forests of 20 and 10 trees, 3 folds, 2,000 negatives and a subset of 16 stations.
        """
        return cls(n_trees=20, n_sweep_trees=10, max_negatives=2000, n_folds=3, subset_stations=16)


def as_settings(settings: Settings | None) -> Settings:
    """Return `settings`, or the paper's for None."""
    if not isinstance(settings, Settings | None):
        raise TypeError(f"settings must be a nexica.evaluation.Settings, not {settings!r}.")
    return settings or Settings()
