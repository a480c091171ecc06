"""The words that go with a figure."""

from collections.abc import Hashable
from itertools import compress

import pandas as pd

from nexica._utils.words import counted, percent
from nexica.discovery import summary
from nexica.report.figures.link import lag_window
from nexica.report.formats import ABSENT, distance, duration, number, rounded, span, text
from nexica.report.incident_codes import in_plain_words
from nexica.report.lookup import Lookup, Record
from nexica.report.station_index import StationIndex

CAUSE_NAMES = {
    "recurring": "Recurring queues",
    "incident": "Logged incidents",
    "closure": "Road closures",
    "other": "No known cause",
}

_CAUTIONS = {
    "one_off": ("*", summary.PLACE_NOTES["one_off"]),
    "at_edge": ("\N{DAGGER}", "The cause may lie beyond the last station."),
}
_SMALLEST_Q = 0.001
_BOUND = {"N": "northbound", "S": "southbound", "E": "eastbound", "W": "westbound"}


def road_in_words(index: StationIndex, station: int) -> str:
    """Return a station's carriageway, as "Route 5 northbound"; empty if unknown."""
    route, direction = index.routes[station], index.all_stations["direction"].iloc[station]
    words = ("Route" if route.isdigit() else "", route, _BOUND.get(text(direction)))
    return " ".join(filter(None, words)) if route else ""


def sentence(phrase: str) -> str:
    """Give a phrase a capital and a full stop."""
    return f"{phrase[:1].upper()}{phrase[1:]}." if phrase else ""


def money(lookup: Lookup, value: float) -> str:
    """Return an amount of money as the summary does."""
    return summary.money(value, lookup.found.settings)


def rank_range(row: Record) -> str:
    """Return the ranks that a place or source could have had on other days."""
    return span(number(row["rank_low"]), number(row["rank_high"]))


def saving_range(place: Record, scale: float = 1) -> str:
    """Return a place's interval of savings, multiplied by `scale`."""
    low, high = (rounded(scale * place[name]) for name in ("saving_low", "saving_high"))
    return low if low == high else f"{low} to {high}"


def link_headings(lookup: Lookup) -> list[str]:
    """Name the values that `link_facts` gives."""
    paper = lookup.found.settings["method"] == "paper"
    return [
        "Lag",
        "Lags counted",
        "An onset here is",
        "Onsets that followed",
        "Expected by chance",
        "Probability of cause (p_c)" if paper else "Probability of cause",
        "q-value",
        "Distance",
        "Direction",
    ]


def link_facts(lookup: Lookup, link: Record) -> list[str]:
    """Describe a row of the links table. What is not known is empty."""
    probability: str = "" if pd.isna(link["probability"]) else percent(link["probability"])
    if pd.notna(link["probability_low"]):
        interval = span(percent(link["probability_low"]), percent(link["probability_high"]))
        probability += f" ({interval})"
    q_value = f"<{_SMALLEST_Q}" if link["q_value"] < _SMALLEST_Q else number(link["q_value"])
    direction = "clear" if link["direction_known"] else "uncertain"
    first, last = (f"{lag * lookup.grid.step_minutes:g}" for lag in lag_window(link))
    facts = [
        duration(link["lag_minutes"]),
        f"{span(first, last)} min",
        depth_of(lookup, link),
        number(link["observed"]),
        number(link["expected"]),
        probability,
        q_value,
        distance(link.get("distance_km"), lookup.found.readings.units),
        f"{direction}, with the traffic" if link.get("with_traffic") is True else direction,
    ]
    return ["" if fact == ABSENT else fact for fact in facts]


def depth_of(lookup: Lookup, link: Record) -> str:
    """Say how deep a slowdown had to be for a link to count it."""
    return f"{100 * link.get('depth', lookup.found.settings['alpha']):.3g}% below usual"


def source_facts(lookup: Lookup, source: Record) -> str:
    """Describe a row of the ranking."""
    facts = (
        f"Starts {number(source['delay'])} {lookup.found.delay_unit} of delay elsewhere, "
        f"{percent(source['share'])} of all that was traced, in "
        f"{counted(source['n_cascades'], 'cascade')}."
    )
    return f"{facts} {summary.EDGE_NOTE}" if source.get("at_edge") else facts


def caution_marks(ranking: pd.DataFrame) -> list[str]:
    """Return the footnote marks of each place or source."""
    flags = ranking.reindex(columns=list(_CAUTIONS), fill_value=False).to_numpy(bool)
    return ["".join(compress((mark for mark, _ in _CAUTIONS.values()), row)) for row in flags]


def caution_key(marks: list[str]) -> str:
    """Explain the marks that were used."""
    used = "".join(marks)
    return " ".join(
        f"{mark}\N{NO-BREAK SPACE}{note}" for mark, note in _CAUTIONS.values() if mark in used
    )


def cascade_facts(cascade: Record) -> str:
    """Say how far a row of the cascades table spread, and for how long."""
    return f"{counted(cascade['reach'], 'station')} slowed, {duration(cascade['duration_minutes'])}"


def incident_descriptions(lookup: Lookup) -> dict[Hashable, str]:
    """Describe each logged incident, by the id that the cascades table gives it."""
    log = lookup.found.incidents
    if log is None:
        return {}
    descriptions = log.get("description", [None] * len(log))
    return {
        incident: f"{in_plain_words(description)} (log entry {text(incident)})"
        for incident, description in zip(log["incident"], descriptions, strict=True)
    }
