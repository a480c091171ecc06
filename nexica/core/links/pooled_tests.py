"""Test the pairs of `find_links`: screen them all, then examine those that may pass."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from nexica._utils.threads import map_blocks, split
from nexica._utils.types import Doubles, Positions
from nexica.core.events import Events
from nexica.core.intersections import Counts
from nexica.core.links import windows as window_tests
from nexica.core.links.pool import Pool, factor_of
from nexica.core.links.sides import Block, PairLags, Sides
from nexica.core.links.significance import q_values_of
from nexica.core.links.windows import Control, PairTests, Windows, sum_windows

BLOCK_CELLS = 2**18  # pairs times the lags of their repeats
_REPEAT_REACH, _LEAST_REPEAT_REACH = 4, 32  # times max_lag, and slots: how long a bunch may last
_N_CYCLES = 4  # on each side; eight other cycles add an eighth to a count's variance
_SETTLED = 0.01  # a smaller change of the pooled factor is worth no new round
_MOST_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class _Job:
    sides: Sides
    pool: Pool
    windows: Windows
    max_lag: int
    period: int | None
    repeats: tuple[Doubles, Doubles]


def find_significant(
    sides: Sides, max_lag: int, fdr: float, period: int | None
) -> tuple[Positions, Doubles, PairTests]:
    """Return the numbered pairs that are links, sorted, with their q-values and their tests.

    Links raise the pooled factor and so hide weaker ones. They leave the pool and all pairs are
    tested again, until the factor settles. With no link in the first round there is no second.
    """
    whole = Pool.of(sides, max_lag)
    reach = max(_REPEAT_REACH * max_lag, _LEAST_REPEAT_REACH)
    of_causes = _repeats(sides.causes, reach)
    of_effects = of_causes if sides.effects is sides.causes else _repeats(sides.effects, reach)
    windows = window_tests.fine_windows(max_lag)
    job = _Job(sides, whole, windows, max_lag, period, (of_causes, of_effects))
    for _ in range(_MOST_ROUNDS):
        pairs = _screen(job, fdr)
        tests = _examine(job, pairs)
        q_values = q_values_of(tests.p_value, sides.n_pairs)
        (passed,) = np.nonzero((q_values <= fdr) & (tests.p_value < 1))
        pool = whole.without(sides, pairs[passed])
        if np.allclose(pool.factor, job.pool.factor, rtol=_SETTLED, atol=0):
            break
        job = replace(job, pool=pool)
    return pairs[passed], q_values[passed], tests.take(passed)


def _repeats(events: Events, reach: int) -> Doubles:
    """Return each series' repeats beyond those of a steady rate, which add no variance."""
    rates = np.diff(events.offsets) / events.n_times
    return window_tests.share_repeated(events, reach) - rates[:, None]


def _screen(job: _Job, fdr: float) -> Positions:
    """Return the pairs that may pass, sorted. One that fails on a bound changes no q-value."""
    sides, n_windows = job.sides, len(job.windows)
    least_z = -NormalDist().inv_cdf(min(fdr / n_windows, 0.5)) - window_tests.ROUNDING_Z

    def screen(block: Block) -> tuple[Positions, Doubles]:
        z = window_tests.largest_excess(block.observed, job.pool.expect(block), job.windows)
        cause, effect = np.nonzero((z >= least_z) & (z > 0))
        pairs = sides.number(cause + block.causes.start, effect + block.effects.start)
        return pairs, window_tests.least_p_values(z[cause, effect], n_windows)

    found = list(sides.map_blocks(screen, range(1, job.max_lag + 1)))
    pairs, bounds = (np.concatenate(parts) for parts in zip(*found, strict=True))
    # The bound does not hold for the pairs that have left the pool, so those are all examined.
    is_bound = ~np.isin(pairs, np.append(sides.number(*sides.twins), job.pool.left_out))
    pairs = np.append(pairs[is_bound], job.pool.left_out)
    bounds = np.append(bounds[is_bound], np.zeros(len(job.pool.left_out)))
    return np.sort(pairs[q_values_of(bounds, sides.n_pairs) <= fdr])


def _examine(job: _Job, pairs: Positions) -> PairTests:
    blocks = split(len(pairs), BLOCK_CELLS // job.repeats[0].shape[1]) or [slice(0)]
    parts = map_blocks(lambda rows: _examine_block(job, pairs[rows]), blocks, job.sides.n_threads)
    return PairTests.concatenate(list(parts))


def _examine_block(job: _Job, pairs: Positions) -> PairTests:
    """Test each window against the other pairs, its own earlier lags, and other cycles."""
    max_lag, windows = job.max_lag, job.windows
    around = job.sides.count(pairs, range(-max_lag, max_lag + 1))
    after = PairLags._make(counts[:, max_lag:] for counts in around)
    others = job.pool.others(pairs, after)
    expected = around.steady * factor_of(*others)[:, np.abs(np.arange(-max_lag, max_lag + 1))]
    steady = sum_windows(after.steady, windows)

    def among_own_lags(first: Windows, last: Windows) -> Control:
        lags = np.column_stack([first, last]) + max_lag
        return Control(
            sum_windows(around.observed, lags),
            sum_windows(expected, lags) + window_tests.LEAST_EXPECTED,
            sum_windows(expected, windows + max_lag) + window_tests.LEAST_EXPECTED,
            job.pool.spread,
        )

    # What two series alone share peaks at lag 0 and fades alike to both sides. So it is as strong
    # in a window's mirror image, and at least as strong from there up to the window. The first
    # shows a link that often acts within the slot, and the second one that runs both ways.
    first, last = windows.T
    controls = [
        [Control(sum_windows(others[0], windows), sum_windows(others[1], windows), steady)],
        [among_own_lags(-last, -first), among_own_lags(-last, first - 1)],
    ]
    least_expected = after.steady
    if job.period is not None:
        seen, due = _count_other_cycles(job.sides, pairs, max_lag, job.period)
        controls.append([Control(sum_windows(seen, windows), sum_windows(due, windows), steady)])
        least_expected = after.steady * factor_of(seen, due)

    cause, effect = job.sides.split(pairs)
    repeats = job.repeats[0][cause], job.repeats[1][effect]
    tests = window_tests.examine_windows(
        after.observed, expected[:, max_lag:], after.n_chances, repeats, windows, controls
    )
    level = _own_level(around.observed, expected, tests.window, repeats[0])
    by_chance = np.maximum(level[:, None] * expected[:, max_lag:], least_expected)
    return replace(tests, expected=by_chance.astype(np.float32))


def cycle_shift(period: int, max_lag: int) -> int:
    """Return the fewest whole cycles, in slots, that move a link's lags clear of the link."""
    return period * -(-(2 * max_lag + 1) // period)


def _count_other_cycles(
    sides: Sides, pairs: Positions, max_lag: int, period: int
) -> tuple[Doubles, Doubles]:
    """Return the observed and steady counts at the same lags, but some whole cycles away."""
    observed, steady = np.zeros((2, len(pairs), max_lag + 1))
    for n_shifts in [*range(-_N_CYCLES, 0), *range(1, _N_CYCLES + 1)]:
        first = n_shifts * cycle_shift(period, max_lag)
        counts = sides.count(pairs, range(first, first + max_lag + 1))
        observed += counts.observed
        steady += counts.steady
    return observed, steady


def _own_level(observed: Counts, expected: Doubles, window: Windows, repeats: Doubles) -> Doubles:
    """Return observed over expected on the way to each window, less the link's own doing.

    A cause that repeats spreads its link over nearby lags. The median ignores a link the other way.
    """
    lags, rows = np.arange(observed.shape[1]) - observed.shape[1] // 2, np.arange(len(window))
    excess = observed - expected
    peak = np.where((window[:, :1] <= lags) & (lags <= window[:, 1:]), excess, -np.inf).argmax(
        axis=1
    )
    from_peak = lags - lags[peak, None] + repeats.shape[1] // 2
    echo = excess[rows, peak, None] * np.take_along_axis(repeats, from_peak, axis=1)
    is_leading = (-window[:, 1:] <= lags) & (lags < window[:, :1])
    ranked = np.sort(np.where(is_leading, factor_of(observed - echo, expected), np.inf), axis=1)
    return np.asarray(ranked[rows, (is_leading.sum(axis=1) - 1) // 2])
