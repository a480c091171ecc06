"""From speeds to slowdowns and their onsets."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexica._utils.options import check_choice, check_fraction, check_integer, check_number
from nexica._utils.threads import resolve_threads
from nexica.core import bits
from nexica.core.checks import as_flags, as_observed, as_speeds, refuse_infinite
from nexica.core.event_input import column_labels
from nexica.core.events import Events, trusted_events
from nexica.core.slow_bits import mark_beyond, mark_slow
from nexica.errors import InputError

_SHORTEST_PERIOD = 256  # the kernel takes 64 slots of each period at a time, so repeat a short one


def slowdowns(
    speeds: ArrayLike, baseline: ArrayLike, *, alpha: float = 0.25, n_threads: int | None = None
) -> NDArray[np.bool_]:
    """Mark the slots where ``speed < (1 - alpha) * baseline``, as float64 decides it.

    Parameters
    ----------
    speeds : array of shape (n_times, n_stations)
        NaN is missing, and never slow.
    baseline : array of shape (period, n_stations) or (n_times, n_stations)
        The expected speeds, repeated as often as needed. Nothing is slow against NaN.
    alpha : float, default 0.25
        How far under the baseline a speed must be, in 0..1.
    n_threads : int, optional
        By default, the CPUs that this process may use.

    Returns
    -------
    ndarray of bool, of shape (n_times, n_stations)
        True where the speed is slow.

    References
    ----------
    The Nexica paper, section 4.1, "Detecting Traffic Slowdown Events".

    Examples
    --------
    >>> import nexica
    >>> nexica.slowdowns([[60], [45], [44]], baseline=[[60]])[:, 0].tolist()
    [False, False, True]
    """
    table, depth = as_speeds("speeds", speeds), check_fraction("alpha", alpha)
    expected = _check_baseline(baseline, table)
    slow, _ = mark_slow(table, expected, len(expected), depth, resolve_threads(n_threads))
    return bits.unpack(slow, len(table))


def leading_edges(
    slow: ArrayLike, observed: ArrayLike | None = None, *, n_threads: int | None = None
) -> NDArray[np.bool_]:
    """Mark each slow slot that comes first, or after a slot that was observed and not slow.

    Parameters
    ----------
    slow : array of shape (n_times, n_stations)
        Booleans, as from `slowdowns`.
    observed : array of shape (n_times, n_stations), optional
        False in gaps, which never make an onset. By default there are none.
    n_threads : int, optional
        By default, the CPUs that this process may use.

    Returns
    -------
    ndarray of bool, of shape (n_times, n_stations)
        True at each onset.

    References
    ----------
    The Nexica paper, section 4.1, "Detecting Traffic Slowdown Events".

    Examples
    --------
    >>> import nexica
    >>> nexica.leading_edges([[False], [True], [True], [False], [True]])[:, 0].tolist()
    [False, True, False, False, True]
    """
    flags, n_threads = as_flags("slow", slow), resolve_threads(n_threads)
    seen = None if observed is None else bits.pack(as_observed(observed, flags), n_threads)
    marked = bits.pack(flags, n_threads)
    bits.keep_onsets(marked, ~np.zeros_like(marked) if seen is None else seen, n_threads)
    return bits.unpack(marked, len(flags))


def detect_events(
    speeds: ArrayLike,
    *,
    alpha: float = 0.25,
    period: int = 2016,
    baseline: ArrayLike | None = None,
    direction: str = "drop",
    n_threads: int | None = None,
) -> Events:
    """Find the onsets of slowdowns: `median_week`, `slowdowns` and `leading_edges` in one pass.

    Parameters
    ----------
    speeds : array of shape (n_times, n_stations)
        NaN is missing.
    alpha : float, default 0.25
        How far from the baseline a value must be, as a share of it. For drops it is at most 1.
    period : int, default 2016
        Slots in a week, for the median; 2016 at five minutes. Not used with a `baseline`.
    baseline : array of shape (period, n_stations) or (n_times, n_stations), optional
        Expected speeds in place of the median week, repeated as often as needed.
    direction : {"drop", "rise"}, default "drop"
        Whether an event is a value under ``(1 - alpha) * baseline``, or one over
        ``(1 + alpha) * baseline``.
    n_threads : int, optional
        By default, the CPUs that this process may use.

    Returns
    -------
    Events
        The onsets, with a record of the gaps. The columns of a DataFrame become the labels.

    References
    ----------
    The Nexica paper, section 4.1, "Detecting Traffic Slowdown Events".

    Examples
    --------
    >>> import nexica
    >>> values = [[60], [60], [30], [30], [60], [90], [60]]
    >>> nexica.detect_events(values, period=1)[0].tolist()
    [2]
    >>> nexica.detect_events(values, period=1, direction="rise")[0].tolist()
    [5]
    """
    rises = check_choice("direction", direction, ("drop", "rise")) == "rise"
    table = as_speeds("speeds", speeds)
    depth = _check_rise(alpha) if rises else check_fraction("alpha", alpha)
    period, n_threads = check_integer("period", period, minimum=1), resolve_threads(n_threads)
    expected = None if baseline is None else _check_baseline(baseline, table)
    period = period if expected is None else len(expected)
    marked, observed = mark_beyond(table, expected, period, depth, n_threads, rises=rises)
    bits.keep_onsets(marked, observed, n_threads)
    slots = bits.list_slots(marked, n_threads)
    return trusted_events(*slots, len(table), observed, column_labels(speeds))


def _check_rise(alpha: float) -> float:
    rise = check_number("alpha", alpha)
    if not 0 <= rise < np.inf:
        raise InputError(f"alpha must be finite and at least 0, not {alpha}. For 25%, give 0.25.")
    return rise


def _check_baseline(baseline: ArrayLike, speeds: NDArray[Any]) -> NDArray[Any]:
    expected = as_speeds("baseline", baseline)
    if expected.shape[1] != speeds.shape[1] or (len(speeds) and not len(expected)):
        raise InputError(
            f"baseline has shape {expected.shape}, but speeds has {speeds.shape}. Give it one "
            "column per station, and the rows of one period or of the whole series."
        )
    refuse_infinite("baseline", expected)
    if 0 < len(expected) < _SHORTEST_PERIOD:
        return np.tile(expected, (-(-_SHORTEST_PERIOD // len(expected)), 1))
    return expected
