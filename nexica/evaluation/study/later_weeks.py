"""Whether the links that `discover` finds in the first half of a record hold in the second.

Each half has its own median week and background, so the two share nothing but the stations. No
label from the road's layout is used to judge a link.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from nexica._utils.cluster import Workers
from nexica.core.baseline import median_week
from nexica.core.links.windows import in_window
from nexica.discovery.discover import discover
from nexica.discovery.links.pair_tests import examine_pairs
from nexica.discovery.problem import Problem
from nexica.discovery.scan import fit_onset_model
from nexica.errors import InputError
from nexica.evaluation.pairs import TRUE_KM
from nexica.evaluation.study.controls import shift_stations
from nexica.evaluation.study.data_set import Study
from nexica.evaluation.tables import Cell, Column, Figure, Row, Table
from nexica.traffic.readings import Readings, as_readings

ALL_LINKS = "all links"
NEIGHBOURS = f"unlinked, cause up to {TRUE_KM:.0f} km downstream"

_LEVEL = 0.05  # a pair holds if its p-value in the later half is at most this
_PROBABILITY_BANDS = (0, 0.2, 0.4, 1)
_MOST_CONTROLS = 2000  # gives a share near the level to within a hundredth
_FEWEST_WEEKS = 3  # a time of the week that a half has only once can show no slowdown
_HOW_TESTED = ["depth", "first_lag", "last_lag"]

_COLUMNS = (
    Column("n_pairs", "count", ",.0f"),
    Column("hold", "share that hold", ".2f"),
    Column("shifted_hold", "shifted", ".2f"),
    Column("predicted", "probability, predicted", ".2f"),
    Column("seen", "probability, seen", ".2f"),
    Column("error", "error", ".2f"),
    Column("constant_error", "error of one figure for all", ".2f"),
)
_CAPTION = (
    "Links are found in the first half of the days, and tested again in the second. A pair holds "
    f"if it passes discover's test there at a p-value of {_LEVEL}, with the depth of slowdown that "
    "it was found at. Unlinked pairs and shifted speeds are the controls. The error is the mean "
    "distance between a link's probability and the one seen later, beside that of giving every "
    "link the mean probability. Probabilities and errors are weighted by the cause's later onsets."
)
_TOO_SHORT = f"This check needs {_FEWEST_WEEKS} weeks of speeds or more."
_NO_LINKS = "The first half has no links."
_NO_PAIRS = "There is no such pair."
_NO_ONSETS = "No cause has an onset in the second half."
_NO_PROBABILITY = "Only a link has a probability, at the depth that it was found at."


@dataclass(frozen=True)
class LaterWeeks:
    """The experiment, yet to run."""

    study: Study
    title: str = "Later weeks"

    def run(self, *, progress: bool) -> Table:
        """Return one row per group of links or of unlinked pairs."""
        try:
            rows = _check_links(self.study, progress)
        except InputError as error:
            rows = [Row({"pairs": ALL_LINKS}, {column.name: str(error) for column in _COLUMNS})]
        return Table(self.title, _CAPTION, _COLUMNS, rows, self.study.describe())


def _check_links(study: Study, progress: bool) -> list[Row]:
    earlier, later = _halves(study)
    links = _find_links(study, earlier, progress)
    if links.empty:
        raise InputError(_NO_LINKS)
    groups = _link_groups(links, study.settings.alpha) | _control_groups(links, study)
    pairs = pd.concat(groups, names=["group"]).reset_index("group").reset_index(drop=True)
    shifted = _as_given(shift_stations(later.speeds, study.settings.seed), study)
    pairs = pairs.join(_test_again(pairs, later, study))
    pairs["shifted_holds"] = _test_again(pairs, shifted, study)["holds"]
    constant = float(links["probability"].mean())
    return [
        Row({"pairs": name}, _cells(pairs[pairs["group"] == name], constant)) for name in groups
    ]


def _halves(study: Study) -> tuple[Readings, Readings]:
    """Cut the record at the middle of the times that have data."""
    reported = np.flatnonzero(study.speeds.notna().any(axis=1))
    if len(reported) < _FEWEST_WEEKS * len(np.unique(reported % study.grid.period)):
        raise InputError(_TOO_SHORT)
    middle = reported[len(reported) // 2]
    return _as_given(study.speeds.iloc[:middle], study), _as_given(
        study.speeds.iloc[middle:], study
    )


def _as_given(speeds: pd.DataFrame, study: Study) -> Readings:
    """Return readings of speeds that are already cleaned, with no station dropped."""
    return as_readings(speeds, stations=study.stations, min_completeness=0, zero_is_missing=False)


def _find_links(study: Study, earlier: Readings, progress: bool) -> pd.DataFrame:
    """Return the links of `discover`, with stations as positions."""
    settings, labels = study.settings, study.speeds.columns
    # Its default, but given so that discover takes a half that is just short of two weeks.
    baseline = median_week(
        earlier.speeds.to_numpy(), period=study.grid.period, n_threads=study.n_threads
    )
    links = discover(
        earlier,
        alpha=settings.alpha,
        max_lag=settings.max_lag,
        tau=settings.tau,
        baseline=baseline,
        min_completeness=0,
        seed=settings.seed,
        progress=progress,
        n_threads=study.n_threads,
    ).links
    sides = {side: labels.get_indexer(pd.Index(links[side])) for side in ("cause", "effect")}
    return links[["probability", *_HOW_TESTED]].assign(**sides)


def _link_groups(links: pd.DataFrame, alpha: float) -> dict[str, pd.DataFrame]:
    is_mild = links["depth"] < alpha
    groups = {
        ALL_LINKS: links,
        "found at alpha": links[~is_mild],
        "found only at half of alpha": links[is_mild],
        "the same, tested at alpha": links[is_mild].assign(depth=alpha, probability=np.nan),
    }
    band = np.digitize(links["probability"], _PROBABILITY_BANDS[1:-1])
    for number, (low, high) in enumerate(pairwise(_PROBABILITY_BANDS)):
        groups[f"probability {low} to {high}"] = links[band == number]
    return groups


def _control_groups(links: pd.DataFrame, study: Study) -> dict[str, pd.DataFrame]:
    """Return pairs with no link either way. Each is tested as a link drawn at random is."""
    rng = np.random.default_rng(study.settings.seed)
    km = study.candidates.distances.downstream_km
    unlinked = ~np.eye(len(km), dtype=bool)
    unlinked[links["cause"], links["effect"]] = False
    unlinked &= unlinked.T
    masks = {
        NEIGHBOURS: (km > 0) & (km <= TRUE_KM),
        "unlinked, further apart": ~(abs(km) <= TRUE_KM),
    }
    groups = {}
    for name, mask in masks.items():
        cause, effect = rng.permutation(np.argwhere(mask & unlinked))[:_MOST_CONTROLS].T
        like = links[_HOW_TESTED].iloc[rng.integers(len(links), size=len(cause))]
        groups[name] = like.assign(cause=cause, effect=effect, probability=np.nan)
    return groups


def _test_again(pairs: pd.DataFrame, readings: Readings, study: Study) -> pd.DataFrame:
    """Return whether each pair holds, its onsets beyond chance, and the most that it could have.

    The ratio of the two counts is a link's `probability`. They are taken in the window of lags that
    was found earlier: the best window of the later half would flatter it.
    """
    settings = study.settings
    workers = Workers.resolve(study.n_threads, None)
    problem = Problem(readings=readings, max_lag=settings.max_lag, workers=workers)
    parts = []
    for depth in pairs["depth"].unique():
        model = fit_onset_model(problem, depth)
        at_depth = pairs[pairs["depth"] == depth].sort_values("effect")
        # Only the test of adjacent stations has a window from lag 0.
        for are_adjacent, part in at_depth.groupby(at_depth["first_lag"] == 0):
            sides = (part[side].to_numpy(np.intp) for side in ("cause", "effect"))
            tests = examine_pairs(problem, model, *sides, are_adjacent=bool(are_adjacent))
            counted = in_window(part[["first_lag", "last_lag"]].to_numpy(), settings.max_lag)
            seen, due = (x.sum(axis=1, where=counted) for x in (tests.observed, tests.expected))
            columns = {
                "holds": tests.p_value <= _LEVEL,
                "excess": seen - due,
                "chances": np.maximum(np.maximum(tests.n_chances, seen) - due, 0),
            }
            parts.append(pd.DataFrame(columns, part.index))
    return pd.concat(parts)


def _cells(pairs: pd.DataFrame, constant: float) -> dict[str, Cell]:
    """Return the figures of one group. `constant` is the rival to each link's own probability."""
    figures = {"n_pairs": float(len(pairs))}
    excess, chances, probability = pairs["excess"], pairs["chances"], pairs["probability"]
    why_absent, total = _NO_PAIRS, chances.sum()
    if len(pairs):
        figures |= {"hold": pairs["holds"].mean(), "shifted_hold": pairs["shifted_holds"].mean()}
        why_absent = _NO_ONSETS
    if total > 0:
        figures["seen"] = max(excess.sum() / total, 0)
        why_absent = _NO_PROBABILITY
    if total > 0 and probability.notna().all():
        figures |= {
            "predicted": (probability * chances).sum() / total,
            "error": (probability * chances - excess).abs().sum() / total,
            "constant_error": (constant * chances - excess).abs().sum() / total,
        }
    names = (column.name for column in _COLUMNS)
    return {name: Figure(float(figures[name])) if name in figures else why_absent for name in names}
