"""Times of day that are no clock times: hours, minutes, seconds, periods' numbers and ranges."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica.io.parsing.vocabulary import says_end, words_of
from nexica.traffic.clock import DAY, HOUR, MINUTE, SECOND, Times
from nexica.traffic.gridding.timeline import USUAL_STEPS

_UNIT_WORDS = {
    "hours": (HOUR, re.compile(r"hour|\b(hr|h|stunde|hora|heure|uur)\b")),
    "minutes": (MINUTE, re.compile(r"minute|\bmins?\b")),
    "seconds": (SECOND, re.compile(r"second|\b(secs?|s)\b")),
}
_RANGE = re.compile(r"(\d\d?):?(\d\d)(?::00)? ?(?:[-_\u2013]|to) ?(\d\d?):?(\d\d)(?::\d\d)?")


class TimesOfDay(NamedTuple):
    """Microseconds since midnight, and in words what the numbers were taken for."""

    times: Times
    meaning: str


def read_numbers(numbers: NDArray[np.float64], heading: str, step: int | None) -> TimesOfDay | None:
    """Return what a column's distinct, rising numbers mean, or None if they do not show it.

    `step` is the length of a numbered period, if that is known.
    """
    if numbers[0] < 0:
        return None
    for meaning, exact in _candidates(numbers, words_of(heading), step):
        times = np.rint(exact / SECOND).astype(np.int64) * SECOND
        gap = int(np.gcd.reduce(np.diff(times))) if times.size > 1 else step or 0
        if times[-1] > DAY or (gap and DAY % gap):
            continue
        # Hours 1 to 24, or periods 1 to 96, name the ends of their intervals.
        if times[0] and (times[-1] == DAY or says_end(heading)):
            return TimesOfDay(times - gap, f"{meaning}, each the end of its interval")
        return TimesOfDay(times, meaning)
    return None


def _candidates(
    numbers: NDArray[np.float64], words: str, step: int | None
) -> Iterable[tuple[str, NDArray[np.float64]]]:
    """Yield the possible meanings, the likeliest first."""
    last, is_whole = numbers[-1], not (numbers % 1).any()
    gap = np.diff(numbers).min(initial=np.inf)
    if last > DAY / SECOND:
        return
    stated = [name for name, (_, unit) in _UNIT_WORDS.items() if unit.search(words)]
    as_clock = numbers // 100 * HOUR + numbers % 100 * MINUTE
    may_be_clock = is_whole and (numbers % 100 < 60).all() and last >= 100
    for name in stated[:1]:
        yield f"{name} of the day", numbers * _UNIT_WORDS[name][0]
    if may_be_clock and not (gap == 1 and step and step > MINUTE):
        yield "clock times without a colon", as_clock
    if not is_whole:
        yield ("fractions of a day", numbers * DAY) if last <= 1 else ("hours", numbers * HOUR)
    elif gap == 1 or (step and gap == np.inf):
        n_periods = int(last - numbers[0]) + 1
        if not step and numbers[0] <= 1 and DAY / n_periods in USUAL_STEPS:
            step = DAY // n_periods
        if step:
            yield f"numbers of periods of {step / MINUTE:g} minutes", numbers * step
    elif gap < np.inf:
        for name in ("minutes", "seconds"):
            if gap * _UNIT_WORDS[name][0] in USUAL_STEPS:
                yield f"{name} of the day", numbers * _UNIT_WORDS[name][0]


def spell_clock(time: int) -> str:
    """Return microseconds since midnight as a clock shows them."""
    return f"{time // HOUR:02}:{time % HOUR // MINUTE:02}:{time % MINUTE // SECOND:02}"


def start_of_range(cell: str) -> str | None:
    """Return the clock time at which a range such as 07:00-07:15 or 0700_0715 starts."""
    found = _RANGE.fullmatch(cell)
    if not found:
        return None
    hour, minute, end_hour, end_minute = map(int, found.groups())
    # Anything longer is more likely a time with its offset from UTC.
    is_short = 0 < ((end_hour - hour) * 60 + end_minute - minute) % (DAY // MINUTE) <= 60
    return f"{hour:02}:{minute:02}" if is_short else None


def usual_gap(times: Times, stations: NDArray[np.integer]) -> int | None:
    """Return the most frequent time from one row of a station to its next, if any has two."""
    order = np.lexsort((times, stations))
    gaps = np.diff(times[order])[np.diff(stations[order]) == 0]
    gaps, counts = np.unique(gaps[gaps > 0], return_counts=True)
    return int(gaps[counts.argmax()]) if gaps.size else None
