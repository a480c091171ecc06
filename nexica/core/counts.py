"""The four counts for every pair of stations and every lag."""

from functools import cached_property

import numpy as np

from nexica._kernels import likelihood
from nexica._utils.memory import require_memory
from nexica._utils.options import check_integer
from nexica._utils.threads import resolve_threads, run_blocks, split
from nexica.core import estimates
from nexica.core.config import current_tier
from nexica.core.events import Events, check_sides, read_only
from nexica.core.intersections import Counts, count_before, gaps_of, intersect, widen

MAX_LAG = 2**24
_WAY_OUT = "Count a block of causes at a time against all effects, or give a smaller max_lag."


class PairCounts:
    """The result of `count_pairs`: read-only int32 arrays, by cause, effect and lag.

    The last axis starts at `min_lag`: by default lag l is at ``l - 1``. The first digit of a name
    is the cause's bit and the second the effect's. Only `a11` is stored; the others are worked out
    on first use. Convert them before multiplying: products overflow.

    References
    ----------
    The Nexica paper, section 4.2, "Probability of Cause".

    Examples
    --------
    >>> import nexica
    >>> events = nexica.Events.from_indices([[0, 4, 9], [1, 6]], n_times=10)
    >>> counts = nexica.count_pairs(events, max_lag=2)
    >>> [int(cell[0, 1, 0]) for cell in (counts.a00, counts.a01, counts.a10, counts.a11)]
    [6, 1, 1, 1]
    """

    # Held as [cause, lag, effect], the order in which the kernels run. Margins broadcast to that.
    _both: Counts
    _n_cause: Counts
    _n_effect: Counts
    _n_slots: Counts

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("PairCounts come from count_pairs. For your own counts, use estimate.")

    @property
    def a11(self) -> Counts:
        """Slots with an event at both."""
        return _by_pair(self._both)

    @cached_property
    def a10(self) -> Counts:
        """Slots with an event at the cause only."""
        self._require_room(4, "The counts")
        return _by_pair(self._n_cause - self._both)

    @cached_property
    def a01(self) -> Counts:
        """Slots with an event at the effect only."""
        self._require_room(4, "The counts")
        return _by_pair(self._n_effect - self._both)

    @cached_property
    def a00(self) -> Counts:
        """Slots with an event at neither."""
        self._require_room(4 if self._is_gapless else 8, "The counts")
        neither = self._both - self._n_effect
        neither += self._n_slots - self._n_cause
        return _by_pair(neither)

    def estimate(self, *, n_threads: int | None = None) -> estimates.Estimates:
        """Estimate the probabilities of a spontaneous and of a caused event.

        Parameters
        ----------
        n_threads : int, optional
            By default, the CPUs that this process may use.

        Returns
        -------
        p_s, p_c : ndarray of float64, shaped like the counts
            As from `nexica.estimate`.
        """
        n_threads, tier = resolve_threads(n_threads), current_tier()
        if not self._is_gapless or self._both.size == 0:
            counts = self.a00, self.a01, self.a10, self.a11
            self._require_room(16, "The counts and their estimates")
            return estimates.estimate(*counts, n_threads=n_threads)
        self._require_room(16, "The counts and their estimates")
        p_s, p_c = np.empty(self._both.shape), np.empty(self._both.shape)

        def fill(rows: slice) -> None:
            margins = self._n_slots[0, :, 0], self._n_cause[rows, :, 0], self._n_effect[0]
            likelihood.from_margins(tier, *margins, self._both[rows], p_s[rows], p_c[rows])

        run_blocks(fill, split(len(p_s), estimates.BLOCK_SIZE // p_s[0].size), n_threads)
        return p_s.swapaxes(1, 2), p_c.swapaxes(1, 2)

    @property
    def _is_gapless(self) -> bool:
        return bool(self._n_slots.size == self._both.shape[1])

    def _require_room(self, bytes_per_count: int, what: str) -> None:
        """Refuse a further table that cannot fit beside those that are held."""
        n_held = sum(table.nbytes for table in vars(self).values())
        require_memory(n_held + bytes_per_count * self._both.size, what, _WAY_OUT)

    def __repr__(self) -> str:
        n_causes, n_lags, n_effects = self._both.shape
        return f"<PairCounts: {n_causes:,} causes x {n_effects:,} effects x {n_lags:,} lags>"


def _by_pair(counts: Counts) -> Counts:
    return read_only(counts.swapaxes(1, 2))


def count_pairs(
    causes: Events,
    effects: Events | None = None,
    *,
    max_lag: int = 8,
    tau: int = 0,
    skip_gaps: bool = False,
    min_lag: int = 1,
    n_threads: int | None = None,
) -> PairCounts:
    """Count how events at each cause coincide with later events at each effect.

    For a lag, t runs over ``0 .. n_times - lag - 1``. The cause bit is an event at t, and the
    effect bit is any event in ``t + lag .. t + lag + tau``.

    Parameters
    ----------
    causes : Events
        The series whose events come first.
    effects : Events, optional
        On the same time grid. By default the causes, each of which then meets itself too.
    max_lag : int, default 8
        The last lag.
    tau : int, default 0
        How many slots late the effect may come.
    skip_gaps : bool, default False
        Count t only where the cause is observed at t and the effect at ``t + lag``.
    min_lag : int, default 1
        The first lag. Give 0 to count events in the same slot too.
    n_threads : int, optional
        By default, the CPUs that this process may use.

    Returns
    -------
    PairCounts
        Indexed ``[cause, effect, lag - min_lag]``.

    See Also
    --------
    find_links : Test which of these counts are more than chance.

    References
    ----------
    The Nexica paper, sections 4.2, "Probability of Cause", and 4.4, "Set Arithmetic".

    Examples
    --------
    >>> import nexica
    >>> events = nexica.Events.from_indices([[0, 4, 7], [2, 6, 7]], n_times=10)
    >>> nexica.count_pairs(events, max_lag=3).a11[0, 1].tolist()
    [0, 2, 1]
    >>> nexica.count_pairs(events, min_lag=0, max_lag=3).a11[0, 1].tolist()
    [1, 0, 2, 1]
    """
    effects = causes if effects is None else effects
    check_sides(causes, effects)
    max_lag = check_integer("max_lag", max_lag, minimum=1, maximum=MAX_LAG)
    lags = range(check_integer("min_lag", min_lag, minimum=0, maximum=max_lag), max_lag + 1)
    tau, n_threads = check_integer("tau", tau, minimum=0), resolve_threads(n_threads)
    if not isinstance(skip_gaps, bool | np.bool_):
        raise TypeError(f"skip_gaps must be True or False, not {skip_gaps!r}.")
    n_counts = (len(causes) + 1) * (len(effects) + 1) * len(lags) * (5 if skip_gaps else 1)
    require_memory(4 * n_counts, "The counts", _WAY_OUT)

    shifts = np.arange(lags.start, lags.stop, dtype=np.int64)
    n_slots = np.maximum(causes.n_times - shifts, 0)

    def as_cause(events: Events) -> Counts:
        return count_before(events, n_slots)[:, :, None]

    def as_effect(events: Events) -> Counts:
        late = np.diff(events.offsets) - count_before(events, shifts).T
        return np.ascontiguousarray(late[None], np.int32)

    windows = widen(effects, tau, skip_gaps=skip_gaps)
    counts = PairCounts.__new__(PairCounts)
    counts._both = intersect(causes, windows, lags, n_threads)
    counts._n_cause, counts._n_effect = as_cause(causes), as_effect(windows)
    counts._n_slots = n_slots.astype(np.int32)[None, :, None]
    if skip_gaps:
        # Gaps are events too, so the same kernel tells how much they take from each margin.
        cause_gaps = gaps_of(causes, n_threads)
        effect_gaps = cause_gaps if effects is causes else gaps_of(effects, n_threads)
        counts._n_cause = counts._n_cause - intersect(causes, effect_gaps, lags, n_threads)
        counts._n_effect = counts._n_effect - intersect(cause_gaps, windows, lags, n_threads)
        observed = intersect(cause_gaps, effect_gaps, lags, n_threads)
        observed -= as_effect(effect_gaps)
        observed += counts._n_slots - as_cause(cause_gaps)
        counts._n_slots = observed
    return counts
