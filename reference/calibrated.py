"""The calibrated method as docs/method.md tells it, on dense arrays, with no thought for speed.

Series are (n_stations, n_times). The step is five minutes, and slot 0 is Monday 00:00.
"""

import numpy as np
from scipy import special, stats

DAY = 288
WINDOWS = [(1, 2), (3, 4), (5, 6), (7, 8), (1, 4), (5, 8), (1, 8)]
FLANKS = [*range(-16, -8), *range(9, 17)]


def sum_after(events, series, lags):
    """Return the sum of one series at each lag after some slots."""
    return np.array(
        [sum(float(series[t + lag]) for t in events if 0 <= t + lag < len(series)) for lag in lags]
    )


def count_repeats(events, n_lags):
    slots = set(events)
    return np.array([sum(t + lag in slots for t in slots) for lag in range(n_lags + 1)])


def largest_excess(cause, effect, rates, windows, least_expected):
    """Return the largest root deviance of a window with an excess; `effect` is booleans."""
    deviances = [0.0]
    for first, last in windows:
        seen, due = (sum_after(cause, x, range(first, last + 1)).sum() for x in (effect, rates))
        due += least_expected
        if seen > due:
            deviances.append(2 * (seen * np.log(seen / due) - seen + due))
    return np.sqrt(max(deviances))


def ripples(speeds, free_flow, width):
    """Return one station's signs of bumps in free flow, and of changes in queues."""
    is_free, is_queued = speeds > 0.75 * free_flow, speeds < 0.75 * free_flow
    is_free, rises = is_free[:-1] & is_free[1:], np.diff(speeds)
    is_free, bumps = is_free[:-width] & is_free[width:], rises[:-width] - rises[width:]
    mean = np.abs(bumps[is_free]).sum() / max(is_free.sum(), 1)
    is_bump = is_free & (np.abs(bumps) > max(0.5 * mean, 0.006 * free_flow))
    is_step = (speeds[1:] > 1.05 * speeds[:-1]) | (speeds[:-1] > 1.05 * speeds[1:])
    is_step &= is_queued[:-1] & is_queued[1:]
    return np.where(is_bump, np.sign(bumps), 0), np.where(is_step, np.sign(rises), 0)


def agreement(a, b):
    """Return the sign test's z for two series of -1, 0 and 1."""
    return (a * b).sum() / np.sqrt(max(np.count_nonzero(a * b), 1))


def lead(a, b):
    return (agreement(a[:-1], b[1:]) - agreement(b[:-1], a[1:])) / np.sqrt(2)


def count_chances(at_risk, phases, n_phases):
    return np.array([np.bincount(phases[row], minlength=n_phases) for row in at_risk])


def total_rates(at_risk, phases, profiles):
    return (profiles[:, phases] * at_risk).sum(axis=0, dtype=float)


def expand_rates(at_risk, weeks, common, most):
    return np.minimum(weeks[:, np.arange(len(common)) % weeks.shape[1]] * common, most) * at_risk


def hazard(onsets, at_risk):
    day, time = np.divmod(np.arange(onsets.shape[1]), DAY)
    phases = time + DAY * (day % 7 >= 5)
    seen, chances = (count_chances(flags, phases, 2 * DAY) for flags in (onsets, at_risk))

    def by_clock(counts, reach):
        days = counts.reshape(-1, DAY)
        return sum(np.roll(days, k, 1) for k in range(-reach, reach + 1)).reshape(counts.shape)

    def by_time(counts, reach):
        return np.convolve(counts, np.ones(2 * reach + 1), "same")

    mean = (onsets.sum(axis=1, keepdims=True) + 0.5) / (at_risk.sum(axis=1, keepdims=True) + 1)
    profiles = (by_clock(seen, 12) + 150 * mean) / (by_clock(chances, 12) + 150)
    near, due = by_clock(seen, 1), by_clock(profiles * chances, 1)
    is_peak = 2 * (np.sqrt(near) - np.sqrt(due + 0.5)) > 2
    profiles[is_peak] *= near[is_peak] / due[is_peak]

    rates = profiles[:, phases] * at_risk
    total, due = onsets.sum(axis=0), rates.sum(axis=0)
    common = (by_time(total, 12) + 1) / (by_time(due, 12) + 1)
    for t in np.flatnonzero(by_time(total, 1) >= max(7, len(onsets) / 3)):
        common[t] = max(common[t], total[t] / due[t] if total[t] else 0)
    return np.minimum(rates * common, 0.9)


def pooled_factor(onsets, rates):
    """Return onsets over those due at lags 0 to 8, in twos, among the pairs with little excess."""
    sums = np.full((2, 8), 5.0)
    for i, j in zip(*np.nonzero(~np.eye(len(onsets), dtype=bool)), strict=True):
        slots = np.flatnonzero(onsets[i])
        if largest_excess(slots, onsets[j], rates[j], WINDOWS, 0.05) < 3:
            sums += [sum_after(slots, x[j], range(1, 9)) for x in (onsets, rates)]
    seen, due = sums[:, ::2] + sums[:, 1::2]
    return np.append(1, np.maximum(seen / due, 1).repeat(2))


def p_value(cause, effect, rates, windows, flanks, pooled=(1,) * 9):
    """Return the p-value of a pair whose onsets are booleans, given the effect's `rates`."""
    slots = np.flatnonzero(cause)
    seen, due = (sum_after(slots, x, flanks).sum() + 5 for x in (effect, rates))
    factor = np.maximum(seen / due, pooled)
    repeats = [count_repeats(np.flatnonzero(x), 8) / max(x.sum(), 1) for x in (cause, effect)]
    tails = []
    for first, last in windows:
        lags = range(first, last + 1)
        dispersion = sum(
            repeats[0][abs(a)] * repeats[1][abs(b)] * max(1 - abs(a - b) / len(lags), 0)
            for a in range(-8, 9)
            for b in range(-8, 9)
        )
        seen = sum_after(slots, effect, lags).sum()
        due = sum_after(slots, rates, lags) @ factor[lags]
        tails.append(
            special.gammainc(seen / dispersion, (due + 0.05) / dispersion) if seen > 1 else 1
        )
    return min(tails) * len(tails)


def q_values(at_alpha, at_mild, adjacent):
    """Return q-values, cause by effect, from the (onsets, rates) at the two depths."""
    n_stations = len(at_alpha[0])
    tested = ~np.eye(n_stations, dtype=bool)
    share = 0.75 * min(len(adjacent) / n_stations, 1)
    p, pooled = np.ones(tested.shape), pooled_factor(*at_alpha)
    for i, j in zip(*np.nonzero(tested), strict=True):
        onsets, rates = at_alpha
        p[i, j] = p_value(onsets[i], onsets[j], rates[j], WINDOWS, FLANKS, pooled) / (1 - share)
        if (i, j) in adjacent:
            for (onsets, rates), part in ((at_alpha, 0.25), (at_mild, 0.75)):
                weight = part * share * tested.sum() / len(adjacent)
                keener = p_value(onsets[i], onsets[j], rates[j], [(0, 3)], [])
                if keener <= 0.05:
                    p[i, j] = min(p[i, j], keener / weight)
    p[tested] = stats.false_discovery_control(np.minimum(p[tested], 1))
    return p
