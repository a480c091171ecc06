"""What `find_links` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nexica._utils.optional import import_optional
from nexica._utils.types import Doubles, Flags, Positions
from nexica.core.events import Events
from nexica.errors import InputError

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

_MEASURES = (
    *("lag", "q_value", "probability", "probability_low", "probability_high", "direct"),
    *("first_lag", "last_lag", "observed", "expected"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Links:
    """The result of `find_links`: arrays with one entry per link, the surest first.

    Attributes
    ----------
    cause, effect : ndarray of int
        Positions among the causes and among the effects.
    lag : ndarray of int
        The lag, in slots, with the most coincidences beyond chance.
    q_value : ndarray of float
        The least false discovery rate at which the link would be reported.
    probability, probability_low, probability_high : ndarray of float
        The chance that an event of the cause is followed, because of it, by one of the effect
        within `first_lag` to `last_lag`, by any route; and its 95% interval. Where one event sets
        off several, it stops at 1.
    direct : ndarray of bool
        Whether the effect's other causes leave this link something to explain.
    first_lag, last_lag : ndarray of int
        The lags over which the effect follows.
    observed, expected : ndarray
        The coincidences at those lags, and how many of them chance explains.
    causes, effects : Events
        The events that were tested. ``links.causes.labels[links.cause]`` names each cause.

    Examples
    --------
    >>> import numpy as np, nexica
    >>> times = np.random.default_rng(0).uniform(0, 1e5, 200)
    >>> labels = ["pump"] * 200 + ["fan"] * 200
    >>> events = nexica.Events.from_times(np.append(times, times + 3), labels, step=1)
    >>> nexica.find_links(events).to_frame()[["cause", "effect", "lag", "direct"]]
      cause effect  lag  direct
    0  pump    fan    3    True
    """

    cause: Positions
    effect: Positions
    lag: NDArray[np.int64]
    q_value: Doubles
    probability: Doubles
    probability_low: Doubles
    probability_high: Doubles
    direct: Flags
    first_lag: NDArray[np.int64]
    last_lag: NDArray[np.int64]
    observed: NDArray[np.int64]
    expected: Doubles
    causes: Events = field(kw_only=True)
    effects: Events = field(kw_only=True)

    def to_frame(self) -> "pd.DataFrame":
        """Make a table. This imports pandas.

        Returns
        -------
        DataFrame
            One row per link and one column per array, with labels for `cause` and `effect`. If the
            events were made from times, `lag_time` is the lag times their step.
        """
        import pandas as pd

        return pd.DataFrame(self._columns())

    def to_networkx(self, *, direct_only: bool = False) -> "nx.DiGraph":
        """Make a directed graph. This needs the extra ``graph``.

        Parameters
        ----------
        direct_only : bool, default False
            Leave out the links that others explain.

        Returns
        -------
        networkx.DiGraph
            One node per label, and one edge per link with the columns of `to_frame`.
        """
        networkx = import_optional("networkx", extra="graph", purpose="to_networkx")
        graph = networkx.DiGraph()
        graph.add_nodes_from(self._nodes())
        kept = self.direct if direct_only else slice(None)
        columns = {name: values[kept].tolist() for name, values in self._columns().items()}
        for row in zip(*columns.values(), strict=True):
            edge = dict(zip(columns, row, strict=True))
            graph.add_edge(edge.pop("cause"), edge.pop("effect"), **edge)
        return graph

    def _columns(self) -> dict[str, NDArray[Any]]:
        columns = {
            "cause": self.causes.labels[self.cause],
            "effect": self.effects.labels[self.effect],
            **{name: getattr(self, name) for name in _MEASURES},
        }
        if self.causes.step is not None:
            columns["lag_time"] = self.lag * self.causes.step
        return columns

    def _nodes(self) -> list[Any]:
        slots_of: dict[Any, NDArray[np.int32]] = {}
        for side in (self.causes, self.effects):
            for label, slots in zip(side.labels.tolist(), side, strict=True):
                if not np.array_equal(slots_of.setdefault(label, slots), slots):
                    raise InputError(
                        f"Two different series have the label {label!r}, and would be one node. "
                        "Give each its own with labels=, or use to_frame."
                    )
        return list(slots_of)

    def __len__(self) -> int:
        return len(self.cause)

    def __repr__(self) -> str:
        return (
            f"<Links: {len(self):,}, of which {self.direct.sum():,} direct, from "
            f"{len(self.causes):,} causes to {len(self.effects):,} effects>"
        )
