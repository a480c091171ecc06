"""The first screen: the roads, their delay, its cost and causes, and what more data would add."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from nexica._utils.words import counted, percent
from nexica.discovery.queues.tuning import VALUE_OF_TIME_SOURCE
from nexica.discovery.summary import is_unit_assumed
from nexica.report import captions
from nexica.report.colors import CAUSE_COLORS, COLORS
from nexica.report.figures.coverage import Coverage
from nexica.report.formats import clock, listed, rounded
from nexica.report.lookup import Lookup
from nexica.traffic.volumes import STATION_MINUTES, VEHICLE_HOURS

N_LEADERS = 5

# How many roads fit in the title, by name or by number.
_N_NAMED, _N_NUMBERED = 4, 10
_FEW_DAYS = 20
_MOST_OF_A_DAY_MINUTES = 20 * 60
_ROUNDING = 1e-4
# A joint saving finds every queue again, which would double the time for a larger page.
_MOST_SPEEDS_REPLAYED = 2 * 10**7
_UNITS = {
    VEHICLE_HOURS: "A vehicle-hour is one vehicle held up for one hour.",
    STATION_MINUTES: "A station-minute is one station at half its free speed for one minute.",
}


class Figure(NamedTuple):
    """A large number, under its name and over a line of context."""

    name: str
    value: str
    unit: str
    note: str


class Cause(NamedTuple):
    """One part of a split of delay."""

    name: str
    color: str
    share: float


@dataclass(frozen=True)
class Leader:
    """One of the top places. Its bar and range are shares of the longest."""

    station: int
    rank: int
    mark: str
    pattern: str
    amount: str
    note: str
    fill: float


def roads_in_words(lookup: Lookup) -> str:
    """Name the roads, those with most stations first, or else the areas; empty if unknown."""
    analysed = slice(len(lookup.labels))
    routes, areas = (
        [name for name, _ in Counter(names[analysed]).most_common() if name]
        for names in (lookup.routes, lookup.areas)
    )
    if not routes:
        return f"the roads of {listed(areas, _N_NAMED)}" if areas else ""
    if len(set(lookup.roads[analysed])) == 1:
        return captions.road_in_words(lookup, 0)
    if all(map(str.isdecimal, routes)):
        shown = sorted(routes[:_N_NUMBERED], key=int) + routes[_N_NUMBERED:]
        return f"Route{'s' * (len(routes) > 1)} {listed(shown, _N_NUMBERED)}"
    return listed(routes, _N_NAMED)


def figures(lookup: Lookup, n_days: int) -> list[Figure]:
    """Return the total delay, and its cost or else how much of it the top places head."""
    found, places = lookup.found, lookup.found.priorities
    total, unit = found.total_delay, found.delay_unit
    yearly = total * places["yearly_delay"].sum(min_count=1) / (places["delay"].sum() or 1)
    pace = f"; at that rate, {rounded(yearly)} a year" if pd.notna(yearly) else ""
    basis = f", {lookup.lack.brief}" if lookup.lack and lookup.lack.brief else ""
    note = f"in {counted(n_days, 'day')}{pace}"
    lost = Figure(f"Time lost in queues{basis}", rounded(total), unit, note)
    if unit == VEHICLE_HOURS and pd.notna(yearly):
        rate = lookup.value_of_time
        price = f"{'' if found.settings.get('value_of_time') else '$'}{rate:,.2f}"
        cost = captions.money(lookup, yearly * rate)
        note = f"at {price} per vehicle-hour"
        return [lost, Figure(f"What that costs{basis}", cost, "a year", note)]
    if len(places) <= N_LEADERS:
        return [lost]
    share, note = places["share"][:N_LEADERS].sum(), f"{len(places):,} places head a queue"
    return [
        lost,
        Figure(f"Behind the top {N_LEADERS} places", percent(share), "of the delay", note),
    ]


def causes(places: pd.DataFrame, total: float) -> list[Cause]:
    """Split a `total` of delay by the causes at some rows of the priorities."""
    if not total > 0:
        return []
    parts = [
        Cause(captions.CAUSE_NAMES[cause], color, places[f"delay_{cause}"].sum() / total)
        for cause, color in CAUSE_COLORS.items()
    ]
    parts.append(Cause("At no listed place", COLORS["rule"], 1 - places["delay"].sum() / total))
    return [part for part in parts if part.share > _ROUNDING]


def leaders(lookup: Lookup) -> list[Leader]:
    """Describe the top places by their yearly saving, or else by their delay."""
    top = lookup.found.priorities.head(N_LEADERS)
    sizes = top["yearly_saving" if lookup.has_savings else "delay"].clip(lower=0)
    rows = zip(lookup.places, top.to_dict("records"), captions.caution_marks(top), strict=False)
    result = []
    for (station, place, mark), size in zip(rows, sizes, strict=True):
        if lookup.has_savings:
            amount = captions.money(lookup, place["yearly_value"])
            note = f"{rounded(size)} {lookup.found.delay_unit}"
        else:
            amount, note = rounded(size), f"{percent(place['share'])} of all delay"
        fill = size / (sizes.max() or 1)
        result.append(Leader(station, place["rank"], mark, place["pattern"], amount, note, fill))
    return result


def joint_value(lookup: Lookup) -> str | None:
    """Return what fixing the top places together is worth in a year, if that is quick to find."""
    top = lookup.found.priorities.head(N_LEADERS)
    if (
        len(top) < 2
        or not top["saving"].sum() > 0
        or math.prod(lookup.speeds.shape) > _MOST_SPEEDS_REPLAYED
    ):
        return None
    value_of_one = top["yearly_value"].sum() / top["saving"].sum()
    return captions.money(lookup, lookup.found.saving(top["station"]) * value_of_one)


def unit_note(lookup: Lookup) -> str:
    """Say what the unit of delay is."""
    return _UNITS[lookup.found.delay_unit]


def price_source(lookup: Lookup) -> str:
    """Say where the value of time came from."""
    if not lookup.found.settings.get("value_of_time"):
        return f"Time is priced by the {VALUE_OF_TIME_SOURCE}."
    return "Money is in the currency of the value of time that was given."


def wanted_data(lookup: Lookup, days: Coverage, *, has_map: bool) -> Iterator[tuple[str, str]]:
    """Yield what was not given, and what it would add."""
    readings = lookup.found.readings
    if readings.stations is None:
        yield "A stations table", "would give names, a map and distances."
    elif not has_map:
        yield "Latitudes and longitudes", "would put the places on a map."
    if lookup.lack:
        yield lookup.lack.needed.capitalize(), "would give what each fix saves, in time and money."
    if lookup.found.delay_unit == VEHICLE_HOURS and is_unit_assumed(lookup.found):
        yield (
            "The unit of the speeds",
            f"is taken to be {readings.units}. If not, delay is off by a factor of about 1.6.",
        )
    if lookup.found.incidents is None:
        yield "An incident log", "would show which queues came from crashes."
    if lacking := " and ".join(_times_lacking(days)):
        yield lacking.capitalize(), "would add their delay, which now counts for nothing."
    if days.n_days < _FEW_DAYS:
        yield "More days", f"than these {days.n_days} would make the ranking surer."


def _times_lacking(days: Coverage) -> Iterator[str]:
    is_weekend = (days.start.day_of_week + np.flatnonzero(days.shares)) % 7 >= 5
    if is_weekend.all() or not is_weekend.any():
        yield "weekdays" if is_weekend.any() else "weekends"
    first, last = days.minutes
    if last - first < _MOST_OF_A_DAY_MINUTES:
        yield f"hours outside {clock(first)} to {clock(last)}"
