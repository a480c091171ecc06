"""The test of whether an effect follows a cause more often than chance explains.

A window is a run of lags. In each, the count is set against a Poisson tail, widened for series that
bunch. The caller says what chance explains: `discover` by the clock, `find_links` by pooling.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import excess
from nexica._utils.types import Doubles, Flags, Floats, Positions
from nexica.core.config import current_tier
from nexica.core.events import Events
from nexica.core.intersections import Counts
from nexica.core.links.significance import upper_tail

LEAST_EXPECTED = 0.05  # added to each expected count, so that a chance meeting or two is no proof
ROUNDING_Z = 0.01  # screens sum in single precision, and must never rule out a link
_FEWEST_EVENTS = 2
_TINY = 1e-12

Windows = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class PairTests:
    """The outcome for each of some pairs, in the window of lags that speaks most for a link.

    Attributes
    ----------
    p_value : ndarray of shape (n_pairs,)
        Multiplied by the number of windows. Over 1 it is no evidence.
    window : ndarray of shape (n_pairs, 2)
        The first and the last lag.
    observed, expected : ndarray of shape (n_pairs, max_lag + 1)
        The effect's events at each lag from 0.
    n_chances : ndarray of shape (n_pairs,)
        The cause's events after which the effect was at risk.
    dispersion : ndarray of shape (n_pairs,)
        The variance of the count over its mean.
    """

    p_value: Doubles
    window: Windows
    observed: Floats
    expected: Floats
    n_chances: Floats
    dispersion: Doubles

    @classmethod
    def concatenate(cls, parts: "list[PairTests]") -> "PairTests":
        """Join the outcomes of several lists of pairs."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def take(self, rows: Positions) -> "PairTests":
        """Return the outcomes of some of the pairs."""
        return PairTests(*(getattr(self, field.name)[rows] for field in fields(self)))


class Control(NamedTuple):
    """Counts that a link cannot have raised, which show how high its window could be by chance.

    Attributes
    ----------
    seen, due : ndarray of shape (n_pairs, n_windows)
        The control's count, and what it would be at a level of 1.
    expected : ndarray of shape (n_pairs, n_windows)
        The window's own count at a level of 1.
    spread : float or None
        The variance of the level among pairs, around a mean of 1. With None nothing is assumed,
        and the test is the binomial one of the window against the control.
    """

    seen: Doubles
    due: Doubles
    expected: Doubles
    spread: float | None = None


def lag_windows(max_lag: int) -> Windows:
    """Return the first and last lag of each window: 1-2, 3-4 and so on, then 1-4, 5-8, then 1-8."""
    widths = [2**power for power in range(1, max(max_lag - 1, 1).bit_length() + 1)]
    bounds = {(at + 1, min(at + n, max_lag)) for n in widths for at in range(0, max_lag, n)}
    return np.array(sorted(bounds), np.int64)


def fine_windows(max_lag: int) -> Windows:
    """Return the `lag_windows`, those that lie halfway between them, and each lag alone."""
    widths = [2**power for power in range((max_lag - 1).bit_length() + 1)]
    starts = ((n, at) for n in widths for at in range(0, max_lag - n // 2, max(n // 2, 1)))
    return np.array(sorted({(at + 1, min(at + n, max_lag)) for n, at in starts}), np.int64)


def in_window(windows: Windows, max_lag: int) -> Flags:
    """Return which of the lags 0 to `max_lag` lie in each window."""
    lags = np.arange(max_lag + 1)
    return np.asarray((windows[:, :1] <= lags) & (lags <= windows[:, 1:]))


def sum_windows(by_lag: NDArray[Any], windows: Windows) -> Doubles:
    """Sum each row over each window of its columns; (n_rows, n_windows)."""
    running = np.zeros((len(by_lag), by_lag.shape[1] + 1))
    np.cumsum(by_lag, axis=1, dtype=np.float64, out=running[:, 1:])
    return np.asarray(running[:, windows[:, 1] + 1] - running[:, windows[:, 0]])


def share_repeated(events: Events, n_lags: int) -> Doubles:
    """Return the share of each series' events that have another at lags -n_lags to n_lags."""
    counts = np.zeros((len(events), n_lags + 1), np.int64)
    excess.count_repeats(events.offsets, events.indices, counts)
    return np.asarray(np.hstack([counts[:, :0:-1], counts]) / np.maximum(counts[:, :1], 1))


def largest_excess(observed: Counts, expected: Floats, windows: Windows) -> Floats:
    """Bound the test of many pairs at once, from counts that are indexed [cause, lag - 1, effect].

    With O events seen in a window and E due, return ``sqrt(2 * (O * log(O / E) - O + E))`` in the
    best window, or 0 if O exceeds E in none. No p-value is under the normal tail of that.
    """
    z = np.empty((observed.shape[0], observed.shape[2]), np.float32)
    running = np.zeros((observed.shape[1] + 1, 2, excess.RUN))
    seen, due = np.ascontiguousarray(observed), np.ascontiguousarray(expected)
    excess.largest_excess(current_tier(), seen, due, windows, LEAST_EXPECTED, running, z)
    return z


def least_p_values(z: NDArray[Any], n_windows: int) -> Doubles:
    """Return a bound under the p-value of each pair, from its `largest_excess`."""
    arguments = (z.astype(np.float64) + ROUNDING_Z) / math.sqrt(2)
    return np.fromiter(map(math.erfc, arguments.tolist()), np.float64, len(z)) * (n_windows / 2)


def examine_windows(
    observed: NDArray[Any],
    expected: NDArray[Any],
    n_chances: NDArray[Any],
    repeats: tuple[Doubles, Doubles],
    windows: Windows,
    controls: Sequence[Sequence[Control]] = (),
) -> PairTests:
    """Test each pair in each window, and keep the best.

    Parameters
    ----------
    observed, expected, n_chances : ndarray of shape (n_pairs, max_lag + 1)
        The effect's events, those due by chance, and its slots at risk, at each lag from 0.
    repeats : two ndarrays with one row per pair
        The `share_repeated` of the cause and of the effect.
    controls : lists of Control
        A window must also beat one control of each list, and pays for that choice.
    """
    widths, of_window = np.unique(windows[:, 1] - windows[:, 0] + 1, return_inverse=True)
    dispersion = np.column_stack([_dispersion(*repeats, width) for width in widths])[:, of_window]
    seen, due = sum_windows(observed, windows), sum_windows(expected, windows)
    # The tail is that of a count of independent bunches, rather than of independent events.
    tails = upper_tail(seen / dispersion, (due + LEAST_EXPECTED) / dispersion)
    for choice in controls:
        least = np.min([_tail_beside(control, seen, dispersion) for control in choice], axis=0)
        np.maximum(tails, np.minimum(least * len(choice), 1), out=tails)
    tails[seen < _FEWEST_EVENTS] = 1
    # Tails underflow to 0 for the strongest links, where the excess still tells windows apart.
    best = np.lexsort((-(seen - due) / np.sqrt(dispersion * (due + 1)), tails))[:, 0]
    at_best, window = (np.arange(len(best)), best), windows[best]
    most_chances = np.where(in_window(window, observed.shape[1] - 1), n_chances, 0).max(axis=1)
    return PairTests(
        tails[at_best] * len(windows),
        window,
        observed.astype(np.float32),
        expected.astype(np.float32),
        most_chances.astype(np.float32),
        dispersion[at_best],
    )


def _tail_beside(control: Control, seen: Doubles, dispersion: Doubles) -> Doubles:
    """Return the tail of `seen` at a level that is as uncertain as the control leaves it."""
    shape, rate = control.seen / dispersion, np.maximum(control.due, _TINY) / dispersion
    if control.spread is None:
        shape = shape + 1
    else:
        # A pair whose control shows more excess than chance gives is believed, whatever others do.
        own = (np.maximum(shape - rate, 0) ** 2 - rate) / rate**2
        prior = 1 / np.maximum(own, control.spread)
        shape, rate = shape + prior, rate + prior
    return upper_tail(seen / dispersion, control.expected / dispersion * shape / rate, shape)


def _dispersion(cause_repeats: Doubles, effect_repeats: Doubles, width: int) -> Doubles:
    """Return variance over mean, for the count of a window between two independent series.

    Two coincidences come together when both series repeat, at lags that differ by less than the
    window's width. That is Bartlett's formula; its triangle of weights is two moving sums.
    """
    cause, effect = (_moving_sum(repeats, width) for repeats in (cause_repeats, effect_repeats))
    return np.asarray(np.maximum((cause * effect).sum(axis=1) / width, 1))


def _moving_sum(rows: Doubles, width: int) -> Doubles:
    """Sum every run of `width` columns, also those that hang over an end."""
    sums = np.zeros((len(rows), rows.shape[1] + width))
    sums[:, :-width] = rows
    sums[:, width:] -= rows
    return sums.cumsum(axis=1)
