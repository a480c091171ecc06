"""Adjacency and scores as docs/method.md tells them, one pair at a time on dense arrays.

`free` and `queued` are ripples as -1, 0 and 1, (n_stations, n_times). Matrices are cause by effect.
"""

from itertools import permutations

import numpy as np
from scipy import special, stats

from reference.calibrated import agreement, lead


def views(free, queued):
    """Return each station's view of its best matches: z, among its 8 best, and the two leads."""
    n, seen = len(free), {}
    for a in range(n):
        z = {b: agreement(free[a], free[b]) for b in range(n) if b != a}
        ranked = sorted(z.values(), reverse=True)
        offset = max(ranked[len(z) * 3 // 4] + 0.6745, 0) if len(z) >= 8 else 0
        if ranked[0] - offset <= 1.25 * stats.norm.isf(0.05 / len(z) / n):
            continue
        for b, value in z.items():
            if value >= ranked[:16][-1] and value > offset:
                clear = value - offset
                trust = clear**2 / (clear**2 + 9)
                leads = trust * lead(free[b], free[a]), trust * lead(queued[a], queued[b])
                seen[a, b] = clear, value >= ranked[:8][-1] and clear > 4, *leads
    return seen


def adjacency(free, queued):
    """Return closeness, the evidence that the cause is downstream, and the adjacent pairs."""
    n, seen = len(free), views(free, queued)
    z, is_best, by_free, by_queue = np.zeros((4, n, n))
    for a, b in permutations(range(n), 2):
        both = [seen[a, b]] if (a, b) in seen else []
        both += [np.multiply(seen[b, a], [1, 1, -1, -1])] if (b, a) in seen else []
        if both:
            z[a, b], is_best[a, b], by_free[a, b], by_queue[a, b] = np.mean(both, axis=0)
    say = z**2 / ((z**2).sum(axis=1, keepdims=True) + 25)

    def with_second_hand(own):
        total = np.zeros((n, n))
        for a, b in permutations(range(n), 2):
            total[a, b] = own[a, b] + say[a] @ own[:, b] + say[b] @ own[a]
        return total

    closeness = with_second_hand(z)
    best = closeness.max(axis=1) + 20
    downstream = 8 * np.tanh(with_second_hand(by_free) / 8) + with_second_hand(by_queue)
    adjacent = set(zip(*np.nonzero((is_best > 0) & (downstream > 1e-9)), strict=True))
    return 60 * closeness / np.sqrt(np.outer(best, best)), downstream, adjacent


def scores(excess, closeness, downstream, queued):
    """Return the score of each pair, NaN on the diagonal."""
    result = np.full(excess.shape, np.nan)
    for a, b in permutations(range(len(excess)), 2):
        forth, back, by_ripples = excess[a, b], excess[b, a], downstream[a, b]
        if closeness[a, b] == 0 and max(forth, back) >= 3:
            by_ripples = lead(queued[a], queued[b])
        one_way = (forth - back) * abs(forth - back) / (forth + back + 4)
        if abs(one_way) >= 3 and by_ripples * one_way < 0:
            by_ripples = 0
        strength = closeness[a, b] + 2 * max(forth, back)
        result[a, b] = strength * special.expit((by_ripples + one_way) / 2)
    return result
