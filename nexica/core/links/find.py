"""From events to tested links."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nexica._utils.memory import require_memory
from nexica._utils.options import check_fraction, check_integer
from nexica._utils.threads import resolve_threads
from nexica._utils.types import Doubles, Positions
from nexica.core.events import Events, check_sides
from nexica.core.links.joint_fit import fit_links
from nexica.core.links.pooled_tests import cycle_shift, find_significant
from nexica.core.links.result import Links
from nexica.core.links.sides import Sides
from nexica.core.links.significance import INTERVAL_Z, wilson_interval
from nexica.core.links.windows import PairTests, Windows, in_window
from nexica.errors import InputError

MAX_LAG = 2**16
_BYTES_PER_LAG = 256  # of each series, mostly for its repeats
_WIDENING_Z = 2.0  # a lag beside a link's window joins it if it shows this much excess


def find_links(
    events: Events,
    effects: Events | None = None,
    *,
    max_lag: int = 8,
    fdr: float = 0.05,
    period: int | None = None,
    n_threads: int | None = None,
) -> Links:
    """Find the series whose events are followed by another's more often than chance explains.

    Chance is measured from the events themselves, so bursts that series share, slow drift and
    series that excite themselves are not taken for links. Gaps are left out. Events in the same
    slot have no order, and make no link. A link is no proof of cause: something unrecorded that
    reaches one series before another looks the same.

    Parameters
    ----------
    events : Events
        The possible causes.
    effects : Events, optional
        The possible effects, on the same time grid. By default, `events`. A series is never tested
        against itself.
    max_lag : int, default 8
        The most slots by which an effect may follow its cause.
    fdr : float, default 0.05
        The false discovery rate: the share of the links that may be chance.
    period : int, optional
        The slots in a cycle, such as a day, at whose own point each series is busy. What
        coincides as often a whole cycle apart is then no link.
    n_threads : int, optional
        By default, the CPUs that this process may use.

    Returns
    -------
    Links

    See Also
    --------
    count_pairs : The paper's counts and estimates, which are not tested.
    discover : Links and much more, from the speeds on a road network.

    References
    ----------
    The pairs and lags are those of the Nexica paper, section 4.2, "Probability of Cause". The test
    and the direct links are not in the paper.

    Examples
    --------
    >>> import numpy as np, nexica
    >>> flags = np.random.default_rng(0).random((50_000, 6)) < 0.01
    >>> flags[2:, 1] |= flags[:-2, 0]  # 0 sets off 1,
    >>> flags[3:, 2] |= flags[:-3, 1]  # which sets off 2
    >>> links = nexica.find_links(nexica.Events.from_dense(flags))
    >>> sorted(np.column_stack([links.cause, links.effect, links.lag, links.direct]).tolist())
    [[0, 1, 2, 1], [0, 2, 5, 0], [1, 2, 3, 1]]
    """
    effects = events if effects is None else effects
    check_sides(events, effects)
    max_lag = check_integer("max_lag", max_lag, minimum=1, maximum=MAX_LAG)
    max_lag, fdr = min(max_lag, max(events.n_times - 1, 1)), _check_fdr(fdr)
    period = None if period is None else _check_period(period, max_lag, events.n_times)
    n_bytes = _BYTES_PER_LAG * max_lag * max(len(events), len(effects))
    require_memory(n_bytes, "Testing so many lags", "Give a smaller max_lag, or a longer step.")
    is_one_set = effects is events or effects == events
    sides = Sides.of(events, events if is_one_set else effects, resolve_threads(n_threads))
    if sides.n_pairs == 0:
        return _no_links(events, effects)

    pairs, q_values, tests = find_significant(sides, max_lag, fdr, period)
    order = np.lexsort((-(tests.observed - tests.expected).sum(axis=1), tests.p_value))
    columns = {"q_value": q_values, **_describe(sides, pairs, tests)}
    ranked = {name: column[order] for name, column in columns.items()}
    return Links(**ranked, causes=events, effects=effects)


def _describe(sides: Sides, pairs: Positions, tests: PairTests) -> dict[str, NDArray[Any]]:
    window = _widen(tests)
    counted = in_window(window, tests.observed.shape[1] - 1)
    seen, due = (
        by_lag.sum(axis=1, where=counted, dtype=np.float64)
        for by_lag in (tests.observed, tests.expected)
    )
    cause, effect = sides.split(pairs)
    is_direct, probability = fit_links(sides, cause, effect, tests, window)
    low, high = _interval(probability, due, tests)
    return {
        "cause": cause,
        "effect": effect,
        "lag": np.where(counted, tests.observed - tests.expected, -np.inf).argmax(axis=1),
        "probability": probability,
        "probability_low": low,
        "probability_high": high,
        "direct": is_direct,
        "first_lag": window[:, 0],
        "last_lag": window[:, 1],
        "observed": seen.astype(np.int64),
        "expected": due,
    }


def _check_fdr(fdr: float) -> float:
    rate = check_fraction("fdr", fdr)
    if rate == 0:
        raise InputError("fdr must be more than 0, or nothing could pass. For 5%, give 0.05.")
    return rate


def _check_period(period: int, max_lag: int, n_times: int) -> int:
    period = check_integer("period", period, minimum=1)
    if n_times < 2 * cycle_shift(period, max_lag):
        raise InputError(
            f"A period of {period:,} slots needs a record of {2 * cycle_shift(period, max_lag):,} "
            f"to compare cycles, and the events span {n_times:,}. Count it in slots, or omit it."
        )
    return period


def _no_links(causes: Events, effects: Events) -> Links:
    whole, real = np.empty(0, np.int64), np.empty(0)
    return Links(
        *(whole, whole, whole, real, real, real, real, np.empty(0, np.bool_)),
        *(whole, whole, whole, real),
        causes=causes,
        effects=effects,
    )


def _widen(tests: PairTests) -> Windows:
    """Return the windows with the excess beside them. The surest window may hold only the peak."""
    z = 2 * (np.sqrt(tests.observed) - np.sqrt(tests.expected + 0.25))
    lags, n_lags = np.arange(z.shape[1]), z.shape[1]
    ends = (z < _WIDENING_Z * np.sqrt(tests.dispersion[:, None])) | (lags == 0)
    first = np.where(ends & (lags < tests.window[:, :1]), lags, 0).max(axis=1) + 1
    last = np.where(ends & (lags > tests.window[:, 1:]), lags, n_lags).min(axis=1) - 1
    return np.column_stack([first, last])


def _interval(probability: Doubles, due: Doubles, tests: PairTests) -> tuple[Doubles, Doubles]:
    """Return Wilson's interval for the caused events, widened by the noise of those by chance."""
    n_chances = np.maximum(tests.n_chances, 1).astype(np.float64)
    low, high = wilson_interval(probability, n_chances)
    # Their number varies, and so, by about as much, does its estimate.
    noise = INTERVAL_Z * np.sqrt(2 * due * tests.dispersion) / n_chances
    return (
        np.maximum(probability - np.hypot(probability - low, noise), 0),
        np.minimum(probability + np.hypot(high - probability, noise), 1),
    )
