"""Neighbours and their order by the queues that they share, for speeds that have no ripples.

A daily queue is in the baseline, so it makes no links. But it grows from its head and shrinks back
to it, so a station is queued only while the next one downstream is, whichever way the day goes.
"""

import numpy as np

from nexica._utils.joining import join_fields
from nexica._utils.threads import split
from nexica._utils.types import Doubles, Positions
from nexica.discovery.links.sign_bits import Signs, compare, delay, empty_signs, pack_signs
from nexica.discovery.network import tuning
from nexica.discovery.problem import Problem
from nexica.traffic.free_flow import free_flow_of, sample_slots
from nexica.traffic.series import Series, gather

_STATIONS_PER_BLOCK = 32


def nested_steps(problem: Problem, stations: Positions) -> tuple[Positions, Positions]:
    """Return pairs of `stations`, closest first, where the first queues only with the second."""
    queued, free, free_later = _mark_queues(problem, stations)
    rows = np.arange(len(stations))
    n_queued, n_free = (_count_shared(marks, rows, marks, rows) for marks in (queued, free))
    n_repeated = n_queued - _count_shared(queued, rows, free_later, rows)
    daily = rows[n_repeated >= np.maximum(tuning.DAILY_SHARE * n_queued, tuning.FEWEST_QUEUED)]
    share = n_queued[daily] / (n_queued + n_free)[daily]

    found = [np.empty((3, 0))]
    for block in split(len(daily), _STATIONS_PER_BLOCK):
        ratio = share[block, None] / share
        is_near = problem.pair_scope.nearby(stations[daily[block]])[:, stations[daily]]
        columns, lines = np.nonzero((is_near & (ratio < 1) & (ratio >= tuning.LEAST_OVERLAP)).T)
        inner, outer = daily[block][lines], daily[columns]
        n_inside, n_outside, by_the_clock = (
            _count_shared(queued, inner, marks, outer) for marks in (queued, free, free_later)
        )
        is_nested = n_outside < tuning.MOST_OUTSIDE * n_inside
        is_nested &= by_the_clock >= tuning.TIMES_CLOSER * n_outside + tuning.FEWEST_QUEUED
        overlap = ratio[lines, columns] * (1 - 2 * n_outside / np.maximum(n_inside, 1))
        found.append(np.stack([inner, outer, overlap])[:, is_nested])
    steps = np.concatenate(found, axis=1)
    before, after = stations[steps[:2, np.argsort(-steps[2], kind="stable")].astype(np.intp)]
    return before, after


def queue_lead(problem: Problem, stations: Positions) -> float:
    """Return the z that traffic passes `stations` in their order, as queues grow the other way."""
    queued, free, _ = _mark_queues(problem, stations)
    begins = queued & delay(free)
    is_recent = earlier = begins
    for _ in range(max(round(tuning.GROWTH_MINUTES / problem.grid.step_minutes), 1)):
        earlier = delay(earlier)
        is_recent = is_recent | earlier
    is_growing, rows = is_recent & queued & ~begins, np.arange(len(stations) - 1)
    back = _count_shared(begins, rows, is_growing, rows + 1).sum()
    forth = _count_shared(begins, rows + 1, is_growing, rows).sum()
    is_lopsided = max(back, forth) > 2 * min(back, forth)
    return float((back - forth) / np.sqrt(back + forth)) if is_lopsided else 0.0


def _mark_queues(problem: Problem, stations: Positions) -> list[Signs]:
    """Return when each station is queued, when it is free, and when it is free a week later.

    In a record of under two weeks, that is a day later.
    """
    grid = problem.grid
    shift = grid.period if grid.n_times >= 2 * grid.period else grid.slots_per_day
    n_slots = min(grid.n_times, max(tuning.SAMPLED_SLOTS, 2 * shift))
    n_slots -= n_slots % shift if n_slots > shift else 0
    blocks = split(len(stations), _STATIONS_PER_BLOCK)
    job, chosen = (problem.speeds, n_slots, shift), (stations[block] for block in blocks)
    parts = problem.station_workers.map(_mark_block, job, chosen)
    return join_fields(parts, len(blocks)) or [empty_signs(0, n_slots)] * 3


def _mark_block(job: tuple[Series, int, int], stations: Positions) -> list[Signs]:
    series, n_slots, shift = job
    whole, row_of = gather(series, lambda: stations)
    speeds = whole[row_of[stations], -n_slots:]
    limit = tuning.QUEUED * free_flow_of(sample_slots(speeds))
    is_free = speeds >= limit
    states = speeds < limit, is_free, np.roll(is_free, -shift, axis=1)
    marks = [empty_signs(*speeds.shape) for _ in states]
    for flags, out in zip(states, marks, strict=True):
        pack_signs(flags, flags, out)
    return marks


def _count_shared(
    left: Signs, left_rows: Positions, right: Signs, right_rows: Positions
) -> Doubles:
    # Every sign is a plus, so the sign test's z is the root of the number of slots in common.
    return np.square(compare(left, left_rows, right, right_rows), dtype=np.float64).round()
