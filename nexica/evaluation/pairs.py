"""How well scores rank pairs of stations, judged against the road's layout."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.options import check_integer
from nexica.errors import InputError
from nexica.evaluation.study.pair_distances import measure_distances, stations_of
from nexica.traffic.readings import Readings
from nexica.traffic.stations import as_stations

TRUE_KM = 3.0
UNCERTAIN_KM = 15.0
_N_RESAMPLES = 400
_PERCENTILES = (2.5, 97.5)


def pair_quality(
    scores: pd.DataFrame,
    stations: pd.DataFrame | Readings,
    *,
    drive_times: pd.DataFrame | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Judge pair scores, from any method, against the road's layout.

    A true pair has its cause up to 3 km downstream of its effect on one carriageway. Pairs 3 to
    15 km downstream may well be real, and are not scored. All others are false. So this measures
    recovery of the road's layout, not causation: a method can score well with no slowdown at all.

    Parameters
    ----------
    scores : DataFrame of shape (n_stations, n_stations)
        Cause by effect, as `Discovery.scores`. Higher is stronger, and NaN is weakest.
    stations : DataFrame or Readings
        As for `ground_truth`. Only the stations of `scores` are judged.
    drive_times : DataFrame, optional
        As for `ground_truth`.
    seed : int, default 0
        Seeds the resampling.

    Returns
    -------
    DataFrame
        The columns value, low and high (a 95% interval from resampling stations) for two rows.
        ``average_precision`` is the area under the precision-recall curve. ``direction`` is the
        share of true pairs that outscore their reverse, a tie counting half.

    Examples
    --------
    The one true pair, from b to a, outscores its reverse but is only second best.

    >>> from nexica.evaluation import pair_quality
    >>> import pandas as pd
    >>> stations = pd.DataFrame(
    ...     {"station": ["a", "b", "c"], "road": "5", "direction": "N", "postmile": [0, 1, 20]}
    ... )
    >>> scores = pd.DataFrame([[0, 1, 9], [5, 0, 0], [0, 0, 0]], list("abc"), list("abc"))
    >>> pair_quality(scores, stations)["value"].to_dict()
    {'average_precision': 0.5, 'direction': 1.0}
    """
    seed = check_integer("seed", seed, minimum=0)
    if not isinstance(scores, pd.DataFrame):
        raise TypeError(
            f"scores must be a DataFrame, cause by effect, not {type(scores).__name__}."
        )
    scores = scores.rename(index=str, columns=str)
    if scores.index.has_duplicates or scores.columns.has_duplicates:
        raise InputError("scores lists a station twice. Give each one row and one column.")
    source = stations if isinstance(stations, Readings) else as_stations(stations)
    scored = scores.index.union(scores.columns)
    if not stations_of(source)["station"].map(str).isin(scored).any():
        raise InputError("No station of scores is in stations. Label both with the same ids.")
    distances = measure_distances(source, drive_times, only=scored)
    names = distances.labels.map(str)
    values = scores.reindex(index=names, columns=names).to_numpy(np.float64)
    measures = judge_pairs(values, distances.downstream_km, seed)
    return pd.DataFrame(measures, index=["value", "low", "high"]).T


def judge_pairs(
    scores: NDArray[np.float64], downstream_km: NDArray[np.float64], seed: int
) -> dict[str, NDArray[np.float64]]:
    """Do `pair_quality` on [cause, effect] arrays; each measure is (value, low, high)."""
    n_stations = len(scores)
    true = (downstream_km > 0) & (downstream_km <= TRUE_KM)
    if not true.any():
        raise InputError(f"No two stations lie within {TRUE_KM:.0f} km on one carriageway.")
    uncertain = (downstream_km > TRUE_KM) & (downstream_km <= UNCERTAIN_KM)
    scores = np.where(np.isnan(scores), -np.inf, scores)
    cause, effect = np.nonzero(~uncertain & ~np.eye(n_stations, dtype=bool))
    is_true = true[cause, effect]
    # Precision matters only at the scores of true pairs, so those are the only thresholds.
    thresholds = np.unique(-scores[true])
    level = np.searchsorted(thresholds, -scores[cause, effect])
    wins = (scores > scores.T)[true] + (scores == scores.T)[true] / 2

    def measure(copies: NDArray[np.int64]) -> tuple[float, float]:
        weights = copies[cause] * copies[effect]
        hits = np.bincount(level[is_true], weights[is_true], len(thresholds))
        if not hits.any():
            return np.nan, np.nan
        passed = np.bincount(level, weights).cumsum()[: len(thresholds)]
        precision = hits.cumsum() / np.maximum(passed, 1)
        return precision @ hits / hits.sum(), wins @ weights[is_true] / hits.sum()

    # Pairs that share a station are not independent, so it is stations that are resampled.
    rng = np.random.default_rng(seed)
    draws = rng.multinomial(n_stations, np.full(n_stations, 1 / n_stations), _N_RESAMPLES)
    lows, highs = np.nanpercentile([measure(copies) for copies in draws], _PERCENTILES, axis=0)
    values = measure(np.ones(n_stations, np.int64))
    return {
        name: np.array([values[k], lows[k], highs[k]])
        for k, name in enumerate(("average_precision", "direction"))
    }
