"""The findings in a few plain sentences, for the notebook, the command and the report."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nexica._utils.words import amount, counted, percent
from nexica.discovery.findings import Findings
from nexica.discovery.queues import tuning
from nexica.discovery.queues.account import value_of_time
from nexica.discovery.queues.lacks import Lack, lack_of
from nexica.traffic.quality import ASSUMED_UNITS, SIMULATED_NOTE, some_of
from nexica.traffic.roads import describe
from nexica.traffic.volumes import Volumes

_ORDINALS = ("The first place to look at", "Second", "Third")
_CAUSES = {
    "recurring": "in recurring queues",
    "incident": "at logged incidents",
    "closure": "at closures",
    "other": "in queues with no known cause",
}
_MUCH_UNPLACED, _ROUNDING = 0.05, 1e-4
_FEW_SLOWDOWNS_A_STATION = 10
_COARSE_STEP_MINUTES = 15
EDGE_NOTE = "No working station lies just downstream, so the cause may lie farther on."
PLACE_NOTES = {"one_off": "It owes its rank to one or two days.", "at_edge": EDGE_NOTE}


def summarize(found: Findings) -> list[str]:
    """Return where to spend, how slowdowns spread, and what that rests on. One item a paragraph."""
    return [
        *([f"{SIMULATED_NOTE}."] if SIMULATED_NOTE in set(found.quality["reason"]) else []),
        *_all_delay(found),
        *_top_places(found),
        *_doubts(found),
        *spread(found),
        *units(found),
    ]


def spread(found: Findings) -> list[str]:
    """Return where unusual slowdowns begin, or why that is not known, and the evidence."""
    source = _top_source(found) if len(found.sources) else _why_no_source(found)
    return [source, *_basis(found), *_incidents(found)]


def units(found: Findings) -> list[str]:
    """Return what the figures are measured in, and what they assume."""
    return list(_units(found))


def is_unit_assumed(found: Findings) -> bool:
    """Return whether nothing stated the unit of the speeds."""
    return ASSUMED_UNITS[found.readings.units] in set(found.quality["reason"])


def why_no_savings(found: Findings) -> Lack | None:
    """Return what the readings lack for savings, or None if that is nothing."""
    has_savings = found.priorities["saving"].notna().any()
    return None if has_savings else lack_of(Volumes.of(found.readings), found.delay_unit)


def name_stations(found: Findings) -> dict[Hashable, str]:
    """Return each station's name, road and postmile, as far as they are known, by its label."""
    return dict(zip(found.readings.labels, describe(stations_of(found)), strict=True))


def stations_of(found: Findings) -> pd.DataFrame:
    """Return the stations table, or without one just the labels."""
    stations, labels = found.readings.stations, found.readings.labels
    return (
        pd.Series(list(labels), dtype=object).to_frame("station") if stations is None else stations
    )


def _all_delay(found: Findings) -> Iterator[str]:
    total, places = found.total_delay, found.priorities
    if not total > 0:
        limit = found.settings.get("reference_speed")
        slow = f"{limit:g} {found.readings.units}" if limit else "three quarters of free flow"
        yield f"There is no delay: no speed fell under {slow}."
        return
    shares = {words: places[f"delay_{cause}"].sum() / total for cause, words in _CAUSES.items()}
    if (unplaced := 1 - sum(shares.values())) > _ROUNDING:
        shares["at no listed place (outside any queue, or seen only by a suspect detector)"] = (
            unplaced
        )
    parts = [f"{percent(share)} {words}" for words, share in shares.items() if share > 0]
    yield f"Traffic lost {amount(total)} {found.delay_unit}: {', '.join(parts)}."


def _top_places(found: Findings) -> Iterator[str]:
    top, name_of = found.priorities.head(len(_ORDINALS)), name_stations(found)
    for ordinal, place in zip(_ORDINALS, top.to_dict("records"), strict=False):
        sentences = [
            f"{ordinal} is {name_of[place['station']]}.",
            f"Its queues ({place['pattern']}) cost {amount(place['delay'])} {found.delay_unit}, "
            f"{percent(place['share'])} of all delay.",
        ]
        if not np.isnan(place["saving"]):
            sentences.append(
                f"Mending it would have saved about {amount(place['saving'])} "
                f"({amount(place['saving_low'])} to {amount(place['saving_high'])}), "
                f"worth {money(place['yearly_value'], found.settings)} a year."
            )
        if pd.isna(place["next_station"]) is not True:
            sentences.append(f"More traffic would then queue at {name_of[place['next_station']]}.")
        sentences += [note for flag, note in PLACE_NOTES.items() if place[flag]]
        yield " ".join(sentences)


def money(value: float, settings: Mapping[str, Any]) -> str:
    """Return an amount to two digits, in dollars unless the user set the value of time."""
    rounded = amount(float(f"{value:.2g}"))
    return rounded if settings.get("value_of_time") else f"${rounded}"


def _doubts(found: Findings) -> Iterator[str]:
    doubts = []
    if n_suspects := int((~found.suspects["trusted"]).sum()):
        doubts.append(f"{counted(n_suspects, 'suspect detector')}, taken to head no queue")
    if n_closed := found.closures["station"].nunique():
        doubts.append(f"a closed road at {counted(n_closed, 'station')}")
    if doubts:
        yield f"The readings show {', and '.join(doubts)}."
    places, suspects = found.priorities, found.suspects[~found.suspects["trusted"]]
    if len(suspects) and places["delay"].sum() < (1 - _MUCH_UNPLACED) * found.total_delay:
        yield (
            "Much of the delay is at no listed place. If a suspect "
            f"({some_of(suspects['station'])}) is in fact sound, name it in trust= (--trust)."
        )
    joined = pd.concat([found.roads["upstream"], found.roads["downstream"]])
    if len(found.scores) > 1 and (n_apart := int((~places["station"].isin(joined)).sum())):
        yield (
            f"{counted(n_apart, 'listed place')} could not be put in order on a road, so one queue "
            "may be listed and counted at several. Give postmiles, or roads= (--roads)."
        )


def _top_source(found: Findings) -> str:
    source = found.sources.head(1).to_dict("records")[0]
    name = name_stations(found)[source["station"]]
    return (
        f"Of the slowdowns that were unusual for their time and spread, the top source is {name}: "
        f"it began {counted(source['n_cascades'], 'such cascade')}, with "
        f"{amount(source['delay'])} {found.delay_unit} of delay at other stations. That is part "
        "of the delay above, not more."
    )


def _why_no_source(found: Findings) -> str:
    n_stations, n_slowdowns = len(found.scores), len(found.slowdowns)
    settings = found.settings
    if len(found.links):
        return (
            "No source was found: some stations are linked, but no delay could be traced from one "
            "to another. A longer record may show it."
        )
    if n_stations < 2:
        why = "a link needs two stations, and there is only one"
    elif not n_slowdowns:
        why = (
            f"no speed fell more than {percent(settings['alpha'])} below what is usual for its "
            "station and time of the week. A lower alpha counts milder slowdowns"
        )
    elif n_slowdowns < _FEW_SLOWDOWNS_A_STATION * n_stations:
        why = (
            f"{counted(n_slowdowns, 'unexpected slowdown')} at {n_stations:,} stations "
            f"{'is' if n_slowdowns == 1 else 'are'} too few to tell cause from chance. "
            "More weeks of data, or a lower alpha, would give more"
        )
    elif settings["method"] == "paper":
        why = (
            f"there were {n_slowdowns:,} unexpected slowdowns, but no pair of stations reached "
            f"a p_c of {settings['min_p_c']:g}"
        )
    else:
        reach = settings["max_lag"] * found.readings.grid.step_minutes
        why = (
            f"there were {n_slowdowns:,} unexpected slowdowns, but at no station did they follow "
            f"another's within {reach:g} minutes more often than chance, rush hours and shared "
            f"conditions explain, at an fdr of {settings['fdr']:g}. The stations may be too far "
            "apart, the record too short, or that fdr too strict"
        )
    if (minutes := found.readings.grid.step_minutes) > _COARSE_STEP_MINUTES:
        why += f". A step of {minutes:g} minutes may be too coarse to show a queue spreading"
    if settings.get("max_km") is not None:
        why += f". Only pairs within {settings['max_km']:g} km were tested"
    return f"No significant link was found, and so no source: {why}."


def _basis(found: Findings) -> Iterator[str]:
    times, links = found.readings.times, found.links
    data = (
        f"{counted(len(found.scores), 'station')} from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}"
    )
    if not len(links):
        yield f"The analysis covers {data}."
        return
    if found.settings["method"] == "paper":
        control = (
            f"Each has a p_c of at least {found.settings['min_p_c']:g}. The paper's method has no "
            "control of errors, so rush hours and weather can explain many of them"
        )
    else:
        control = f"The test lets up to {100 * found.settings['fdr']:g}% of them be due to chance"
        alpha = found.settings["alpha"]
        if n_mild := int((links["depth"] < alpha).sum()):
            control += (
                f". Of the links, {n_mild:,} {'shows' if n_mild == 1 else 'show'} only in milder "
                f"slowdowns, of {100 * links['depth'].min():g}% under the usual speed "
                "(half of alpha)"
            )
    yield (
        f"The evidence is {counted(len(links), 'link')} ({links['direct'].sum():,} direct) "
        f"among {data}. {control}."
    )


def _incidents(found: Findings) -> Iterator[str]:
    match = found.incident_match
    if match and match["n_cascades"]:
        yield (
            f"A logged incident lies at the start of {match['n_matched']:,.0f} of "
            f"{counted(int(match['n_cascades']), 'cascade')} ({percent(match['rate'])}), "
            f"where chance would give {percent(match['chance_rate'])}."
        )


def _units(found: Findings) -> Iterator[str]:
    readings = found.readings
    if is_unit_assumed(found):
        yield (
            f"The speeds are taken to be in {readings.units}, as nothing states their unit. "
            "If they are not, give units= (--units)."
        )
    if not len(found.priorities):
        return
    if lack := why_no_savings(found):
        yield f"{lack.caveat} {lack.remedy}"
    else:
        yield (
            f"Savings come from a replay of the record, with {tuning.LEVEL:.0%} intervals, at "
            f"{'' if found.settings.get('value_of_time') else '$'}"
            f"{value_of_time(found.settings):.2f} per vehicle-hour. They "
            "leave out rerouting and new demand, and are checked in simulation only."
        )
