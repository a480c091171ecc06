"""The findings in a few plain sentences, for the notebook, the command and the report."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from nexica._utils.words import amount, counted, percent
from nexica.discovery.findings import Findings
from nexica.traffic.quality import SIMULATED_NOTE
from nexica.traffic.roads import describe
from nexica.traffic.stations import COLUMNS, as_text

_N_SOURCES = 3
_FEW_CASCADES = 5
_FEW_SLOWDOWNS_A_STATION = 10
_COARSE_STEP_MINUTES = 15
EDGE_NOTE = "No station is within 3 miles downstream, so the cause may lie farther on."


def summarize(found: Findings) -> list[str]:
    """Return the top sources and how sure they are, or why there are none. An item a paragraph."""
    return [
        *([f"{SIMULATED_NOTE}."] if SIMULATED_NOTE in set(found.quality["reason"]) else []),
        *(_top_sources(found) if len(found.sources) else [_why_no_source(found)]),
        *_basis(found),
        *_incidents(found),
        *_recurring(found),
        *_unit(found),
    ]


def name_stations(found: Findings, labels: Iterable[Hashable]) -> list[str]:
    """Return each station's name, road and postmile, as far as they are known."""
    stations = stations_of(found, labels).reindex(columns=list(COLUMNS))
    names = zip(stations["name"], stations["station"], strict=True)
    return describe(stations.assign(name=[as_text(name) or f"station {at}" for name, at in names]))


def stations_of(found: Findings, labels: Iterable[Hashable]) -> pd.DataFrame:
    """Return these stations' rows of the stations table, or without one just their labels."""
    stations, columns = found.readings.stations, found.readings.speeds.columns
    if stations is None:
        return pd.Series(list(labels), dtype=object).to_frame("station")
    return stations.iloc[np.array([columns.get_loc(label) for label in labels], int)]


def _top_sources(found: Findings) -> Iterator[str]:
    top = found.sources.head(_N_SOURCES)
    names = name_stations(found, top["station"])
    for place, (name, source) in enumerate(zip(names, top.to_dict("records"), strict=True)):
        delay = f"{amount(source['delay'])} {found.delay_unit}"
        cascades = counted(source["n_cascades"], "cascade")
        if place == 0:
            finding = (
                f"The top source is {name}. It starts {delay} of delay elsewhere, "
                f"{percent(source['share'])} of all that was traced to a source, in {cascades} "
                "(slowdowns that spread)."
            )
        else:
            finding = (
                f"{('Second', 'Third')[place - 1]} is {name}, with {delay} "
                f"({percent(source['share'])}) in {cascades}."
            )
        caution = f" {EDGE_NOTE}" if source.get("at_edge") else ""
        yield f"{finding} {_how_sure(source)}{caution}"


def _how_sure(source: dict[Hashable, Any]) -> str:
    low, high = int(source["rank_low"]), int(source["rank_high"])
    if low == high == source["rank"]:
        sureness = "It keeps that rank when the days are resampled"
    else:
        sureness = f"When the days are resampled it ranks from {low:,} to {high:,}"
    if source["n_cascades"] < _FEW_CASCADES:
        return f"{sureness}; with so few cascades, it may be a one-off."
    return f"{sureness}."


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
    times, links = found.readings.speeds.index, found.links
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


def _recurring(found: Findings) -> Iterator[str]:
    if not len(found.recurring):
        return
    worst = found.recurring.head(1).to_dict("records")[0]
    (name,) = name_stations(found, [worst["station"]])
    subject = (
        "One bottleneck recurs so regularly that the ranking can miss its usual queue:"
        if len(found.recurring) == 1
        else f"{len(found.recurring):,} bottlenecks recur so regularly that the ranking can miss "
        "their usual queues. The worst is"
    )
    cost = f", with {amount(worst['delay'])} {found.delay_unit} of delay"
    yield (
        f"{subject} {name}, active on {counted(worst['days_active'], 'day')} from about "
        f"{worst['typical_start']}{cost if worst['delay'] > 0 else ''}."
    )


def _unit(found: Findings) -> Iterator[str]:
    if found.delay_unit == "station-minutes" and (len(found.sources) or len(found.recurring)):
        lacking = "the stations' lengths or postmiles" if found.readings.has_flow else "flow"
        yield f"A station-minute is one station slow for one minute; vehicle-hours need {lacking}."
