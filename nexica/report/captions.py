"""The words that go with a figure."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from nexica._utils.words import counted, percent
from nexica.discovery.summary import EDGE_NOTE
from nexica.report.figures.link import lag_window
from nexica.report.formats import ABSENT, distance, duration, number, span, text
from nexica.report.lookup import Lookup

Record = Mapping[Hashable, Any]

EDGE_MARK = "\N{DAGGER}"

_SMALLEST_Q = 0.001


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
    return f"{facts} {EDGE_NOTE}" if source.get("at_edge") else facts


def edge_marks(sources: pd.DataFrame) -> list[str]:
    """Return a mark for each source that lies at the edge of the network, else an empty string."""
    at_edge = sources.get("at_edge", [False] * len(sources))
    return [EDGE_MARK if flag else "" for flag in at_edge]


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
        incident: f"Incident {text(incident)}: {text(description)}".removesuffix(": ")
        for incident, description in zip(log["incident"], descriptions, strict=True)
    }
