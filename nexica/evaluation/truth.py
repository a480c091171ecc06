"""The paper's ground truth: which (cause, effect, lag) candidates the layout calls causal."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from nexica._utils.memory import require_memory
from nexica._utils.options import check_integer, check_number
from nexica.errors import InputError
from nexica.evaluation.study.pair_distances import PairDistances, measure_distances
from nexica.traffic.readings import Readings
from nexica.traffic.stations import as_stations

WAVE_KMH = 20.0
_ROUNDING = 1e-9  # 10 km is six slots, not 6.000000000000001

_log = logging.getLogger(__name__)


def ground_truth(
    stations: pd.DataFrame | Readings,
    *,
    max_lag: int = 8,
    step_minutes: float = 5,
    drive_times: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Label every candidate link by the paper's rules.

    A candidate is positive if its cause lies downstream of its effect on one road and direction,
    and its lag is the first by which a wave at 20 km/h has covered the distance, or the next.
    The labels describe the road's layout: no queue need ever have joined a positive pair.

    Parameters
    ----------
    stations : DataFrame or Readings
        As from `nexica.read_stations`. A station without a road, a direction or (if there are no
        drive times) a postmile cannot be labelled, and is left out. Postmiles may run against the
        traffic: the stations' positions tell. Give readings that carry their stations, and the
        speeds tell too, exactly as in `nexica.discover`.
    max_lag : int, default 8
        The longest lag, in slots.
    step_minutes : float, default 5
        The length of a slot. It is not taken from readings.
    drive_times : DataFrame, optional
        Free-flow minutes, from (rows) by to (columns), taken at 100 km/h; or kilometres, if its
        ``attrs["unit"]`` is "km". Traffic flows the way of the shorter of a pair's two drives.
        Without it, distances are postmiles along a carriageway and straight lines between roads.

    Returns
    -------
    DataFrame
        One row per candidate: cause, effect, lag, label (bool) and separation, which is in
        ``attrs["unit"]``. ``attrs["notes"]`` says what the distances rest on and what was left
        out; the notes are also logged as warnings.

    References
    ----------
    Srikanth, Krumm and Qin, "NEXICA: Discovering Road Traffic Causality", section 3.2, Ground
    Truth.

    Examples
    --------
    A wave needs one slot for the mile from b back to a.

    >>> import nexica
    >>> import pandas as pd
    >>> stations = pd.DataFrame(
    ...     {"station": ["a", "b", "c"], "road": "5", "direction": "N", "postmile": [0, 1, 20]}
    ... )
    >>> truth = nexica.ground_truth(stations)
    >>> truth.loc[truth["label"], ["cause", "effect", "lag"]].to_numpy().tolist()
    [['b', 'a', 1], ['b', 'a', 2]]
    """
    max_lag = check_integer("max_lag", max_lag, minimum=1)
    if not 0 < check_number("step_minutes", step_minutes) < np.inf:
        raise InputError(f"step_minutes must be more than 0, not {step_minutes}.")
    source = stations if isinstance(stations, Readings) else as_stations(stations)
    distances = measure_distances(source, drive_times)
    for note in distances.notes:
        _log.warning(note)
    columns = {
        "label": label_candidates(distances, max_lag, step_minutes),
        "separation": distances.separation[:, :, None],
    }
    table = candidate_table(distances.labels, max_lag, columns)
    table.attrs.update(unit=distances.unit, notes=distances.notes)
    return table


def labelled_set(truth: pd.DataFrame, *, ratio: int | None = 1) -> pd.DataFrame:
    """Keep the positives and the farthest negatives, as the paper does.

    Parameters
    ----------
    truth : DataFrame
        From `ground_truth`, with any further columns.
    ratio : int or None, default 1
        Negatives for each positive, as far as there are that many. None keeps all.

    Returns
    -------
    DataFrame
        Those rows. ``attrs["least_separation"]`` is that of the nearest negative among them.

    References
    ----------
    Srikanth, Krumm and Qin, "NEXICA: Discovering Road Traffic Causality", section 3.2, Ground
    Truth, and the appendix, Unbalanced Set Ablations.

    Examples
    --------
    >>> from nexica.evaluation import ground_truth, labelled_set
    >>> import pandas as pd
    >>> stations = pd.DataFrame(
    ...     {"station": ["a", "b", "c"], "road": "5", "direction": "N", "postmile": [0, 1, 20]}
    ... )
    >>> chosen = labelled_set(ground_truth(stations), ratio=2)
    >>> len(chosen), round(chosen.attrs["least_separation"], 1)
    (6, 32.2)
    """
    if ratio is not None:
        ratio = check_integer("ratio", ratio, minimum=1)
    if not {"label", "separation"} <= set(truth.columns):
        raise InputError("truth needs the columns label and separation, as ground_truth gives.")
    label = truth["label"].to_numpy(bool)
    if not label.any():
        raise InputError(NO_POSITIVES)
    chosen = truth.iloc[choose_rows(label, truth["separation"].to_numpy(float), ratio)].copy()
    chosen.attrs["least_separation"] = float(chosen["separation"][chosen["label"] == 0].min())
    return chosen


NO_POSITIVES = (
    "The ground truth has too few positives. A positive needs two stations on one road and "
    f"direction, near enough for a wave at {WAVE_KMH:.0f} km/h to pass between them within max_lag "
    "slots. Check the stations' roads, directions and postmiles, or add stations."
)


def label_candidates(
    distances: PairDistances, max_lag: int, step_minutes: float
) -> NDArray[np.bool_]:
    """Return the labels, [cause, effect, lag - 1]."""
    n_candidates = len(distances.labels) ** 2 * max_lag
    require_memory(64 * n_candidates, "A table of every candidate link", "Use fewer stations.")
    slots = distances.downstream_km / WAVE_KMH * 60 / step_minutes
    first_lag = np.where(slots > _ROUNDING, np.ceil(slots - _ROUNDING), np.nan)[:, :, None]
    lags = np.arange(1, max_lag + 1)
    labels: NDArray[np.bool_] = (lags == first_lag) | (lags == first_lag + 1)
    return labels


def choose_rows(
    label: NDArray[np.bool_], separation: NDArray[np.float64], ratio: int | None
) -> NDArray[np.intp]:
    """Return the sorted positions of the positives and `ratio` times as many negatives."""
    positives, negatives = np.flatnonzero(label), np.flatnonzero(~label)
    if ratio is not None:
        farthest_first = np.argsort(-separation[negatives], kind="stable")  # NaN sorts last
        negatives = negatives[farthest_first[: ratio * len(positives)]]
    return np.sort(np.concatenate([positives, negatives]))


def candidate_table(
    labels: pd.Index, max_lag: int, columns: Mapping[str, ArrayLike]
) -> pd.DataFrame:
    """Return one row per candidate, with `columns` that broadcast to [cause, effect, lag - 1]."""
    shape = (len(labels), len(labels), max_lag)
    wanted = np.broadcast_to(~np.eye(len(labels), dtype=bool)[:, :, None], shape)
    cause, effect, lag_index = np.nonzero(wanted)
    keys = {"cause": labels[cause], "effect": labels[effect], "lag": lag_index + 1}
    values = {name: np.broadcast_to(column, shape)[wanted] for name, column in columns.items()}
    return pd.DataFrame({**keys, **values})
