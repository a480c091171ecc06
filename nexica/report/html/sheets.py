"""One sheet for each top place: where, when, why, how much, how sure, and what would queue next."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexica._utils.words import counted, percent
from nexica.discovery.queues import patterns
from nexica.discovery.queues.tuning import LEVEL
from nexica.discovery.summary import PLACE_NOTES
from nexica.report import captions
from nexica.report.figures.contour import Contour, Contours, Day
from nexica.report.figures.corridors import Corridor, around, queue_behind
from nexica.report.formats import clip, dated, distance, listed, rounded
from nexica.report.html import headline
from nexica.report.html.headline import Cause, Figure
from nexica.report.incident_codes import in_plain_words
from nexica.report.lookup import Lookup, Record

N_SHEETS = 10

_MOST_PEAKS, _MOST_KINDS, _LONGEST_KIND = 3, 2, 45
_SURPRISING_SAVING = 1.2  # times the delay
_STREET_MAP = "https://www.openstreetmap.org/?mlat={1:.5f}&mlon={0:.5f}#map=16/{1:.5f}/{0:.5f}"


@dataclass(frozen=True)
class Sheet:
    """What a place's sheet says and draws.

    Attributes
    ----------
    peaks : list of (hours, shares)
        The share of Mondays, Tuesdays and so on with a queue in those hours, or None.
    queue : list of int
        The stations that its usual queue covers.
    """

    station: int
    rank: int
    subtitle: str
    street_map: str | None
    figures: list[Figure]
    where: str
    when: str
    peaks: list[tuple[str, list[float | None]]]
    causes: list[Cause]
    why: str
    sureness: str
    afterwards: str
    corridor: Corridor
    queue: list[int]
    contours: list[Contour]


def sheets(lookup: Lookup, n_days: int) -> list[Sheet]:
    """Return the sheets of the top places. The data have speeds on `n_days`."""
    top = lookup.found.priorities.head(N_SHEETS).to_dict("records")
    return [_Place(lookup, row, place, n_days).sheet() for row, place in enumerate(top)]


class _Place:
    """Puts one row of the priorities in words."""

    def __init__(self, lookup: Lookup, row: int, place: Record, n_days: int) -> None:
        self.lookup, self.row, self.place, self.n_days = lookup, row, place, n_days
        self.station = int(lookup.places[row])
        self.unit, self.speed_unit = lookup.found.delay_unit, lookup.found.readings.units
        rows = lookup.queues_at[self.station]
        self.queues = lookup.found.queues.iloc[rows]
        self.delay_by_day = np.bincount(lookup.queue_days[rows], self.queues["delay"], 1)
        self.worst_day = int(self.delay_by_day.argmax())
        self.corridor = around(lookup, self.station, place["extent_km"])

    def sheet(self) -> Sheet:
        lookup, place, station = self.lookup, self.place, self.station
        contours, degrees = Contours(lookup, self.corridor), lookup.degrees[station]
        about = [lookup.locations[station], lookup.areas[station], lookup.label_note(station)]
        days = contours.of(self._usual_day()), contours.of(self.worst_day)
        return Sheet(
            station=station,
            rank=place["rank"],
            subtitle=" \N{MIDDLE DOT} ".join(filter(None, about)),
            street_map=None if np.isnan(degrees[0]) else _STREET_MAP.format(*degrees),
            figures=list(self._how_much()),
            where=" ".join(self._where()),
            when=f"{captions.sentence(place['pattern'])} It queued on {place['n_days']:,} of "
            f"{counted(self.n_days, 'day')}.",
            peaks=list(self._peaks()),
            causes=headline.causes(lookup.found.priorities.iloc[[self.row]], place["delay"]),
            why=" ".join(self._why()),
            sureness=" ".join(self._how_sure()),
            afterwards=self._afterwards(),
            corridor=self.corridor,
            queue=queue_behind(lookup, station, place["extent_km"]),
            contours=[contour for contour in days if contour],
        )

    def _usual_day(self) -> Day:
        """Return the kind of day on which it has more delay."""
        is_weekend = [self.lookup.weekday(day) >= 5 for day in range(len(self.delay_by_day))]
        is_mostly = self.delay_by_day[is_weekend].sum() > self.delay_by_day.sum() / 2
        return "weekend" if is_mostly else "weekday"

    def _how_much(self) -> Iterator[Figure]:
        lookup, place, unit = self.lookup, self.place, self.unit
        if not lookup.lack:
            scale = place["yearly_saving"] / place["saving"] if place["saving"] else 0
            worth = [
                captions.money(lookup, scale * place[end] * lookup.value_of_time)
                for end in ("saving_low", "saving_high")
            ]
            value = captions.money(lookup, place["yearly_value"])
            yield Figure("A fix is worth", value, "a year", f"likely {' to '.join(worth)}")
            likely = f"a year; likely {captions.saving_range(place, scale)}"
            yield Figure("It would save", rounded(place["yearly_saving"]), unit, likely)
            note = f"a year; {percent(place['share'])} of all delay"
            yield Figure("Its queues cost", rounded(place["yearly_delay"]), unit, note)
        else:
            note = f"in {counted(self.n_days, 'day')}; {percent(place['share'])} of all delay"
            name = ", ".join(filter(None, ["Its queues cost", lookup.lack.brief]))
            yield Figure(name, rounded(place["delay"]), unit, note)
            note = f"A saving needs {lookup.lack.needed}"
            yield Figure("It headed", f"{place['n_queues']:,}", "queues", note)

    def _where(self) -> Iterator[str]:
        lookup, graph, name = self.lookup, self.lookup.believed, self.lookup.names[self.station]
        leaving = np.flatnonzero(graph.upstream == self.station)
        if leaving.size and not self.place["at_edge"]:
            edge = leaving[graph.is_main[leaving].argmax()]
            km = graph.km[edge]
            apart = f", {distance(km, self.speed_unit)} farther on" if km > 0 else ""
            ahead = lookup.names[graph.downstream[edge]]
            yield f"Traffic is held up between {name} and {ahead}{apart}."
        else:
            yield f"Traffic is held up at {name} or beyond it."
        if self.place["extent_km"] > 0:
            extent = distance(self.place["extent_km"], self.speed_unit)
            yield f"A typical queue reaches {extent} back."

    def _peaks(self) -> Iterator[tuple[str, list[float | None]]]:
        worst = sorted(self.lookup.peaks_of(self.station), key=lambda peak: -peak["delay"])
        for peak in sorted(worst[:_MOST_PEAKS], key=lambda peak: peak["start"]):
            shares = [
                None if np.isnan(peak[day]) else float(peak[day]) for day in patterns.WEEKDAYS
            ]
            yield f"{peak['start']}\N{EN DASH}{peak['end']}", shares

    def _why(self) -> Iterator[str]:
        log, worst = self.lookup.found.incidents, self.delay_by_day[self.worst_day]
        if log is not None and "description" in log:
            rows = self.queues["incident"][self.queues["incident"] >= 0].unique()
            kinds = Counter(map(in_plain_words, log["description"].iloc[rows])).most_common()
            named = [f"{clip(kind, _LONGEST_KIND)} ({count})" for kind, count in kinds]
            if named:
                more = "; and others" * (len(named) > _MOST_KINDS)
                yield f"Logged here: {'; '.join(named[:_MOST_KINDS])}{more}."
        share = percent(worst / (self.delay_by_day.sum() or 1))
        yield f"Its worst day, {dated(self.lookup.date(self.worst_day))}, had {share} of its delay."

    def _how_sure(self) -> Iterator[str]:
        lookup, place = self.lookup, self.place
        low, high = int(place["rank_low"]), int(place["rank_high"])
        if low == high:
            yield "Another mix of these days gives it the same rank."
        else:
            yield f"With another mix of these days it could rank from {low:,} to {high:,}."
        yield from (note for flag, note in PLACE_NOTES.items() if place[flag])
        if (suspects := np.intersect1d(lookup.suspects, self.corridor.stations)).size:
            names = listed([lookup.names[suspect] for suspect in suspects], _MOST_KINDS)
            yield f"Nearby, {names} may be faulty."
        if place["saving"] > _SURPRISING_SAVING * place["delay"]:
            yield "The saving exceeds its own delay, so it rests on other places queuing less."
        if lookup.has_savings:
            yield f"The likely ranges above are {LEVEL:.0%} intervals."

    def _afterwards(self) -> str:
        lookup, place = self.lookup, self.place
        if lack := lookup.lack:
            return f"Unknown: it takes {lack.needed} to follow the traffic that a fix lets go."
        (following,) = lookup.positions(pd.Series([place["next_station"]], dtype=object))
        if following < 0:
            return "No station downstream is expected to queue much more than it does now."
        ranks = np.flatnonzero(lookup.places == following) + 1
        rank = f", now ranked {ranks[0]:,}" if ranks.size else ""
        return (
            f"The traffic that a fix lets go would queue at {lookup.title(following)}{rank}. "
            "The saving allows for that."
        )
