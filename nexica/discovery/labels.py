"""Turn the stages' positions and slots into the user's labels, times and kilometres."""

import numpy as np
import pandas as pd

from nexica.discovery.problem import Evidence
from nexica.traffic.readings import Readings

_STATION_COLUMNS = ("cause", "effect", "root", "station")
_FIRST_LINK_COLUMNS = (
    "cause",
    "effect",
    "lag",
    "lag_minutes",
    "p_c",
    "score",
    "q_value",
    "direct",
    "strength",
    "direction_known",
)
_PLACE_COLUMNS = ("name", "road", "direction", "postmile")


def label(table: pd.DataFrame, readings: Readings) -> pd.DataFrame:
    """Return `table` with labels in its station columns and times in its ``start`` column."""
    axes = dict.fromkeys(_STATION_COLUMNS, readings.labels.to_flat_index())
    axes["start"] = readings.times
    return table.assign(
        **{
            name: axis.take(table[name].to_numpy(np.intp))
            for name, axis in axes.items()
            if name in table.columns
        }
    )


def label_scores(evidence: Evidence, readings: Readings) -> pd.DataFrame:
    """Return the scores as a table, cause by effect, without a copy."""
    labels = readings.labels
    return pd.DataFrame(evidence.scores, index=labels, columns=labels, copy=False)


def label_links(links: pd.DataFrame, readings: Readings) -> pd.DataFrame:
    """Return the links with minutes and labels."""
    links = links.assign(lag_minutes=links["lag"] * readings.grid.step_minutes)
    first = [name for name in _FIRST_LINK_COLUMNS if name in links.columns]
    links = links[first + [name for name in links.columns if name not in first]]
    return label(links, readings)


def label_lags(evidence: Evidence, readings: Readings) -> pd.DataFrame:
    """Return one row per link and lag: cause, effect, lag, observed, expected."""
    n_links, max_lag = evidence.observed_by_lag.shape
    lags = {
        "cause": np.repeat(evidence.links["cause"].to_numpy(), max_lag),
        "effect": np.repeat(evidence.links["effect"].to_numpy(), max_lag),
        "lag": np.tile(np.arange(1, max_lag + 1, dtype=np.int32), n_links),
        "observed": evidence.observed_by_lag.ravel(),
        "expected": evidence.expected_by_lag.ravel(),
    }
    return label(pd.DataFrame(lags, copy=False), readings)


def label_sources(sources: pd.DataFrame, readings: Readings) -> pd.DataFrame:
    """Return the sources with labels, and given stations with name, road and postmile."""
    if readings.stations is not None:
        places = readings.stations.iloc[sources["station"].to_numpy(np.intp)]
        places = places[list(_PLACE_COLUMNS)].set_axis(sources.index)
        after = list(sources.columns).index("station") + 1
        sources = pd.concat([sources.iloc[:, :after], places, sources.iloc[:, after:]], axis=1)
    return label(sources, readings)
