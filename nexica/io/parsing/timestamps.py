"""Timestamps in their many spellings, and the question of whether the day or the month is first."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.errors import InputError
from nexica.traffic.clock import DAY, HOUR, MINUTE, SECOND, Times, to_times

Locator: TypeAlias = Callable[[int], str]

NAIVE = np.iinfo(np.int64).min

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE_AND_CLOCK = re.compile(r"(.*?)(?:(?:^|[\sT_,]+)(\d{1,2}:\d\d.*|\d{1,2} ?[AP]M))?", re.I)
_PLAIN_STAMP = re.compile(r"(\d[\d/.-]{4,8}\d)[ T](\d\d?:\d\d.*)")
_ISO_LINES = re.compile(r"(?:[12]\d{3}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?\n)+", re.ASCII)
_LONGEST_STAMP = 80
_DOTTED_CLOCK = re.compile(r"(?<=\d[ T])(\d{1,2})[.h](\d\d)(?:\.(\d\d))?$")
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)[ T_]?([0-2]\d)([0-5]\d)?(\d\d)?(Z?)")
_CLOCK = re.compile(
    r"(\d{1,2})(?::([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?\s*(?:([AP])\.?M\.?)?\s*"
    r"(?:(Z|UTC|GMT)?\s*(?:([+-])([01]\d):?([0-5]\d)?)?|([ECMP][SD]?T|CES?T|BST))",
    re.I,
)
_HOURS_AHEAD = {
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"BST": 1, "CET": 1, "CEST": 2},
}
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b|\bat\b")
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_NUMBER = re.compile(r"\d{5,19}([.,]\d+)?")
_EXCEL_DAYS, _EXCEL_DAY_OF_1970 = (25_569, 73_000), 25_569
_EPOCH_SECONDS = (3e8, 4e9)


class OpenDate(NamedTuple):
    """A date whose year is last, and whose first two numbers are a day and a month."""

    first: int
    second: int
    year: int

    def day(self, day_first: bool) -> int | None:
        """Return the days since 1970 under one reading, or None if there is no such date."""
        month, day = (self.second, self.first) if day_first else (self.first, self.second)
        return _day_number(self.year, month, day)


@dataclass
class DateOrder:
    """What a file's dates say of their order. Until they do, they are read as `day_first` says.

    `shown` maps each order that some date proves to where that date stands. `open_dates` are those
    that either order could mean, and `example` quotes the first of them. `alike_dates`, such as
    2/2/2024, mean the same either way.
    """

    day_first: bool = False
    shown: dict[bool, str] = field(default_factory=dict)
    open_dates: set[OpenDate] = field(default_factory=set)
    alike_dates: set[OpenDate] = field(default_factory=set)
    example: str = ""

    def read(self, found: OpenDate, quote: Callable[[], str]) -> int | None:
        """Return the days since 1970 of a date, and note what it tells."""
        days = {order: day for order in (False, True) if (day := found.day(order)) is not None}
        if len(set(days.values())) == 2:
            self.example = self.example or quote()
            self.open_dates.add(found)
            return days[self.day_first]
        if len(days) == 2:
            self.alike_dates.add(found)
        if len(days) == 1 and (order := next(iter(days))) not in self.shown:
            self.shown[order] = quote()
        if len(self.shown) == 2:
            raise InputError(
                f"{self.shown[False]} has the month first, but {self.shown[True]} has the day "
                "first. Correct the one that is wrong."
            )
        return next(iter(days.values()), None)


class Stamps(NamedTuple):
    """Times as they are written, and how far each is ahead of UTC, or NAIVE."""

    times: Times
    offsets: NDArray[np.int64]


def parse_stamps(values: pd.Index, order: DateOrder, locate: Locator) -> Stamps:
    """Read typed timestamps or cleaned text. `locate` says where the value at a position stands."""
    if isinstance(values, pd.DatetimeIndex):
        if values.hasnans:
            raise InputError(f"{locate(int(values.isna().argmax()))} has no time. Fill it in.")
        times = to_times(values.tz_localize(None))
        offsets = np.full(len(times), NAIVE) if values.tz is None else times - to_times(values)
        return Stamps(times, offsets)
    texts = values.tolist()
    if (plain := _read_iso(texts)) is not None:
        return Stamps(plain, np.full(plain.size, NAIVE))
    dates, clocks = zip(*map(_split, texts), strict=True) if texts else ((), ())
    date_codes, days = _read_dates(dates, texts, order, locate)
    clock_codes, distinct = pd.factorize(np.array(clocks, object))
    of_day = [_read_clock(clock) for clock in distinct]
    if None in days or None in of_day:
        is_wrong = np.array([day is None for day in days])[date_codes]
        position = int((is_wrong | np.array([c is None for c in of_day])[clock_codes]).argmax())
        raise InputError(
            f"{locate(position)}: {texts[position][:60]!r} is not a date and time. Write it "
            "like 2024-01-31 08:05, or remove the row."
        )
    since_midnight, offsets = np.array(of_day, np.int64).reshape(-1, 2)[clock_codes].T
    return Stamps(np.array(days, np.int64)[date_codes] * DAY + since_midnight, offsets)


@lru_cache(4096)
def has_date(text: str, *, numbers_count: bool = False) -> bool:
    """Return whether a cleaned cell looks like a date, with or without a time of day.

    A bare number could be an id, so it counts only with `numbers_count`.
    """
    if len(text) < 5 or (not numbers_count and _NUMBER.fullmatch(text)):
        return False
    day, clock = _split(text)
    return _read_date(day) is not None and _read_clock(clock) is not None


@lru_cache(4096)
def has_clock(text: str, *, numbers_count: bool = False) -> bool:
    """Return whether a cleaned cell has a time of day, with or without a date."""
    if not numbers_count and _NUMBER.fullmatch(text):
        return False
    clock = _split(text)[1]
    return bool(clock) and _read_clock(clock) is not None


@lru_cache(4096)
def date_in(text: str) -> str:
    """Return the date of a cleaned cell, without any time of day."""
    return _split(text)[0]


@lru_cache(4096)
def clock_in(text: str) -> str:
    """Return the time of day in a cleaned cell, without any date; or the cell if it has none."""
    return _split(text)[1] or _split(f"1 {text}")[1] or text


def _read_iso(texts: list[str]) -> Times | None:
    """Read the commonest spelling all at once, if every text has it."""
    if not _ISO_LINES.fullmatch("\n".join([*texts, ""])):
        return None
    try:
        return np.array(texts, "datetime64[us]").view(np.int64)
    except ValueError:  # 24:00, or a date that the other way will name
        return None


def _split(text: str) -> tuple[str, str]:
    if plain := _PLAIN_STAMP.fullmatch(text):
        return plain[1], plain[2]
    if len(text) > _LONGEST_STAMP:
        return "", "?"
    if ":" not in text:
        text = _respell(text)
    found = _DATE_AND_CLOCK.fullmatch(text)
    return (found[1], found[2] or "") if found else (text, "")


def _respell(text: str) -> str:
    """Rewrite a time that has no colon: 202401310805, 8.05, a spreadsheet's days, Unix time."""
    if compact := _COMPACT.fullmatch(text):
        return "{}-{}-{} {}:{}:{}".format(*compact.groups("00")[:6]) + compact[7]
    if not _NUMBER.fullmatch(text):
        return _DOTTED_CLOCK.sub(lambda found: ":".join(found.groups("00")), text)
    number = float(text.replace(",", "."))
    if _EXCEL_DAYS[0] <= number < _EXCEL_DAYS[1]:
        return str(np.datetime64(round((number - _EXCEL_DAY_OF_1970) * 86_400), "s"))
    for per_second in (1, 1e3, 1e6, 1e9):
        if _EPOCH_SECONDS[0] <= number / per_second < _EPOCH_SECONDS[1]:
            return f"{np.datetime64(round(number / per_second * 1e3), 'ms')}Z"
    return text


def _read_dates(
    dates: Sequence[str], texts: Sequence[str], order: DateOrder, locate: Locator
) -> tuple[Positions, list[int | None]]:
    """Return the position of each date among the distinct ones, and their days since 1970."""
    codes, distinct = pd.factorize(np.array(dates, object))
    first_at = dict(zip(distinct, np.unique(codes, return_index=True)[1].tolist(), strict=True))
    found = {text: _read_date(text) for text in distinct}
    # In 24-01-31, 24-02-01, ... it is the first number that stays, and so is the year.
    short = {text: day for text, day in found.items() if isinstance(day, OpenDate)}
    short = {text: day for text, day in short.items() if not re.search(r"\d{4}", text)}
    if len({day.year for day in short.values()}) > len({day.first for day in short.values()}):
        for text, day in short.items():
            found[text] = _day_number(_full_year(day.first), day.second, day.year % 100)
    elif len(short) == 1 and not order.day_first:
        ((text, day),) = short.items()
        if "-" in text and day.first > 12 and day.year % 100 <= 31 and day.first != day.year % 100:
            raise InputError(
                f"{locate(first_at[text])}: {text!r} could have the year or the day first. Write "
                "the year in full, or give day_first=True (--day-first)."
            )

    def settle(text: str, day: int | OpenDate | None) -> int | None:
        if not isinstance(day, OpenDate):
            return day
        return order.read(day, lambda: f"{locate(first_at[text])}: {texts[first_at[text]]!r}")

    return codes, [settle(text, day) for text, day in found.items()]


@lru_cache(4096)
def _read_date(text: str) -> int | OpenDate | None:
    text = _WEEKDAY.sub("", text.lower()).strip(" ,")
    if re.fullmatch(r"(19|20)\d{6}", text):
        return _day_number(int(text[:4]), int(text[4:6]), int(text[6:]))
    if numbers := _THREE_NUMBERS.fullmatch(text):
        first, second, last = int(numbers[1]), int(numbers[3]), int(numbers[4])
        if len(numbers[1]) == 4:
            return _day_number(first, second, last)
        if len(numbers[4]) not in (2, 4):
            return None
        year = _full_year(last) if len(numbers[4]) == 2 else last
        if numbers[2] == "." and second <= 12:  # no country puts the month first between dots
            return _day_number(year, second, first)
        return OpenDate(first, second, year)
    words = re.findall(r"[^\W\d]+|\d+", text)
    months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    digits = [word for word in words if word.isdecimal() and len(word) <= 4]
    if (len(words), len(months), len(digits)) != (3, 1, 2):
        return None
    day, year = map(int, reversed(digits) if len(digits[0]) == 4 else digits)
    return _day_number(_full_year(year) if year < 100 else year, months[0], day)


@lru_cache(4096)
def _read_clock(text: str) -> tuple[int, int] | None:
    """Return the microseconds since midnight, and ahead of UTC."""
    found = _CLOCK.fullmatch(text or "0")
    if not found:
        return None
    hours, minutes, seconds, half, utc, sign, zone_hours, zone_minutes, zone = found.groups("")
    hour = int(hours)
    if half:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half in "Pp")
    time = hour * HOUR + int(minutes or 0) * MINUTE
    time += round(float(seconds.replace(",", ".") or 0) * SECOND)
    offset = 0 if utc else NAIVE
    if zone.upper() in _HOURS_AHEAD:
        offset = _HOURS_AHEAD[zone.upper()] * HOUR
    if sign:
        offset = int(f"{sign}1") * (int(zone_hours) * HOUR + int(zone_minutes or 0) * MINUTE)
    return (time, offset) if time <= DAY else None


def _full_year(two_digits: int) -> int:
    return two_digits + (2000 if two_digits < 70 else 1900)


def _day_number(year: int, month: int, day: int) -> int | None:
    try:
        return (date(year, month, day) - date(1970, 1, 1)).days
    except ValueError:
        return None
