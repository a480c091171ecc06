"""The methods under study, and the features that each one gives a candidate link."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.options import check_choice
from nexica.core.baseline import median_week
from nexica.core.counts import count_pairs
from nexica.core.detection import detect_events
from nexica.discovery.baseline import check_weeks
from nexica.discovery.discover import discover
from nexica.evaluation.baselines.dynotears import dynotears
from nexica.evaluation.baselines.granger import GrangerTests, granger
from nexica.evaluation.baselines.lstm import train_lstm
from nexica.evaluation.baselines.mlp import train_mlp
from nexica.evaluation.baselines.pcmci import pcmci
from nexica.evaluation.baselines.predictors import Trainer, predict_speeds
from nexica.evaluation.settings import Settings, as_settings
from nexica.evaluation.study.controls import shift_stations
from nexica.evaluation.truth import candidate_table
from nexica.traffic.grid import TimeGrid
from nexica.traffic.readings import Readings, as_readings

# Arrays of [cause, effect, lag - 1] by name, and under PAIR_SCORE one of [cause, effect].
Features = dict[str, NDArray[Any]]
Extractor = Callable[[pd.DataFrame, Settings, int | None], Features]

PAIR_SCORE = "pair_score"
COUNTS = ("a00", "a01", "a10", "a11")
GROW_WITH_LENGTH = (*COUNTS, *GrangerTests._fields)

_SLOWEST = 1.0  # the logarithm of a standstill needs a floor
_SMALLEST_Q = 1e-300


@dataclass(frozen=True)
class Method:
    """A row of the study's tables.

    Attributes
    ----------
    title : str
        Its name in tables and plots.
    extractor : str
        The key in `EXTRACTORS` of the function that computes its features.
    features : tuple of str
        What its forest learns from.
    scalars : tuple of str
        What ranks candidates by itself, higher being stronger. A method that has any also has a
        pair score.
    """

    title: str
    extractor: str
    features: tuple[str, ...]
    scalars: tuple[str, ...] = ()


def pair_features(
    data: pd.DataFrame | Readings,
    *,
    method: str = "counts",
    settings: Settings | None = None,
    shifted: bool = False,
    n_threads: int | None = None,
) -> pd.DataFrame:
    """Return a method's features for every candidate link, ready for `LinkClassifier`.

    Parameters
    ----------
    data : DataFrame or Readings
        Speeds, as for `nexica.discover`.
    method : str, default "counts"
        One of "counts", "counts+p_c", "p_c", "calibrated", "granger", "log-granger", "dynotears",
        "pcmci" and "f-pcmci".
    settings : Settings, optional
        Gives alpha, tau, max_lag, min_completeness and the seed. By default, the paper's.
    shifted : bool, default False
        The control: first move each station round in time by an offset of its own. Whatever a
        classifier still finds in the features is not causality.
    n_threads : int, optional
        By default, every CPU that this process may use.

    Returns
    -------
    DataFrame
        One row per candidate: cause, effect, lag and the features. A feature that the data cannot
        give has the value of no evidence, never NaN.

    References
    ----------
    Srikanth, Krumm and Qin, "NEXICA: Discovering Road Traffic Causality", sections 4.1 and 4.2 for
    the counts and `p_c`, and section 5.1 for the baselines.

    Examples
    --------
    >>> import nexica
    >>> simulated = nexica.simulate(n_weeks=3)
    >>> speeds = simulated.speeds.iloc[:, :12]
    >>> from nexica.evaluation import pair_features
    >>> list(pair_features(speeds, method="counts+p_c").columns)
    ['cause', 'effect', 'lag', 'a00', 'a01', 'a10', 'a11', 'p_c']
    """
    chosen = METHODS[check_choice("method", method, METHODS)]
    settings = as_settings(settings)
    readings = as_readings(data, min_completeness=settings.min_completeness)
    if chosen.extractor == "counts":  # discover checks for itself, and the rest need no median week
        check_weeks(readings)
    speeds = shift_stations(readings.speeds, settings.seed) if shifted else readings.speeds
    features = EXTRACTORS[chosen.extractor](speeds, settings, n_threads)
    columns = {name: features[name] for name in chosen.features}
    return candidate_table(speeds.columns, settings.max_lag, columns)


def _counts(
    speeds: pd.DataFrame, settings: Settings, n_threads: int | None, *, train: Trainer | None = None
) -> Features:
    values, grid = speeds.to_numpy(), TimeGrid.from_index(speeds.index)
    baseline: NDArray[Any]
    if train:
        baseline = predict_speeds(values, grid, train, settings.seed)
    else:
        baseline = median_week(values, period=grid.period, n_threads=n_threads)
    events = detect_events(
        values, alpha=settings.alpha, period=grid.period, baseline=baseline, n_threads=n_threads
    )
    counts = count_pairs(events, max_lag=settings.max_lag, tau=settings.tau, n_threads=n_threads)
    p_c = np.nan_to_num(counts.estimate(n_threads=n_threads)[1])
    features = {name: getattr(counts, name) for name in COUNTS}
    features |= {"p_c": p_c, PAIR_SCORE: p_c.max(axis=2)}
    return features | {"n_events": events.offsets[-1:], "baseline": baseline}


def _calibrated(speeds: pd.DataFrame, settings: Settings, n_threads: int | None) -> Features:
    """Return measures of a pair against its own stations' background, and no station's totals."""
    found = discover(
        speeds,
        alpha=settings.alpha,
        max_lag=settings.max_lag,
        tau=settings.tau,
        min_completeness=0,
        zero_is_missing=False,
        seed=settings.seed,
        n_threads=n_threads,
    )
    labels, links = speeds.columns, found.links
    pair_score = found.scores.reindex(index=labels, columns=labels).to_numpy(float)
    shape = (*pair_score.shape, settings.max_lag)
    score = np.broadcast_to(np.nan_to_num(pair_score)[:, :, None], shape)

    linked = (
        labels.get_indexer(pd.Index(links["cause"])),
        labels.get_indexer(pd.Index(links["effect"])),
    )
    significance, probability = np.zeros((2, *shape))
    significance[linked] = -np.log10(np.maximum(links[["q_value"]].to_numpy(float), _SMALLEST_Q))
    probability[linked] = np.nan_to_num(links[["probability"]].to_numpy(float))
    lag_offset = np.full(shape, settings.max_lag)  # beyond any offset that a link can have
    lag_offset[linked] = np.arange(1, settings.max_lag + 1) - links[["lag"]].to_numpy(int)
    return {
        "score": score,
        "score_level": _coarse(score),
        "lead_level": _coarse(score - score.transpose(1, 0, 2)),
        "significance_level": _coarse(significance),
        "probability": probability.round(1),
        "lag_offset": lag_offset,
        PAIR_SCORE: pair_score,
    }


def _coarse(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Round to a few levels. An exact value, repeated at each lag, would be the pair's name."""
    return np.round(2 * np.arcsinh(values))


def _granger(
    speeds: pd.DataFrame, settings: Settings, n_threads: int | None, *, log: bool = False
) -> Features:
    values = speeds.to_numpy(np.float64)
    if log:
        values = np.log(np.maximum(values, _SLOWEST))
    tests = granger(values, max_lag=settings.max_lag, n_threads=n_threads)
    features = {
        name: np.nan_to_num(value.astype(np.float32)) for name, value in tests._asdict().items()
    }
    return features | {PAIR_SCORE: features["ssr_f"][:, :, -1]}


def _dynotears(speeds: pd.DataFrame, settings: Settings, _n_threads: int | None) -> Features:
    values = speeds.to_numpy(np.float64)
    # One scale for all stations keeps their relative noise, by which DYNOTEARS orients edges.
    scale = np.sqrt(speeds.var().mean()) or 1.0
    same_slot, lagged = dynotears(values / scale, max_lag=settings.max_lag, penalty=0.01)
    size = np.abs(lagged)
    pair_score = np.maximum(size.max(axis=2), np.abs(same_slot))
    return {"weight": lagged, "size": size, PAIR_SCORE: pair_score}


def _pcmci(
    speeds: pd.DataFrame, settings: Settings, _n_threads: int | None, *, filtered: bool = False
) -> Features:
    weight, p_value = pcmci(speeds.to_numpy(), max_lag=settings.max_lag, filtered=filtered)
    size = np.abs(weight)
    return {"weight": weight, "p_value": p_value, "size": size, PAIR_SCORE: size.max(axis=2)}


EXTRACTORS: dict[str, Extractor] = {
    "counts": _counts,
    "mlp-counts": partial(_counts, train=train_mlp),
    "lstm-counts": partial(_counts, train=train_lstm),
    "calibrated": _calibrated,
    "granger": _granger,
    "log-granger": partial(_granger, log=True),
    "dynotears": _dynotears,
    "pcmci": _pcmci,
    "f-pcmci": partial(_pcmci, filtered=True),
}

_CALIBRATED = ("score_level", "lead_level", "significance_level", "probability", "lag_offset")
_GRANGER = GrangerTests._fields
FAST_METHODS = {
    "counts": Method("counts", "counts", COUNTS),
    "counts+p_c": Method("counts and p_c", "counts", (*COUNTS, "p_c")),
    "p_c": Method("p_c", "counts", ("p_c",), ("p_c",)),
    "calibrated": Method("calibrated", "calibrated", _CALIBRATED, ("score",)),
    "granger": Method("Granger", "granger", _GRANGER, _GRANGER),
    "log-granger": Method("Granger on log speed", "log-granger", _GRANGER, _GRANGER),
}
SLOW_METHODS = {
    "dynotears": Method("DYNOTEARS", "dynotears", ("weight",), ("weight", "size")),
    "pcmci": Method("PCMCI", "pcmci", ("weight", "p_value"), ("weight", "size")),
    "f-pcmci": Method("F-PCMCI", "f-pcmci", ("weight", "p_value"), ("weight", "size")),
}
METHODS = FAST_METHODS | SLOW_METHODS
