"""What the page says about the data: what was left out, how complete the rest is, the settings."""

from dataclasses import dataclass
from typing import Any

from nexica._utils.words import counted, percent
from nexica.discovery.queues.tuning import VALUE_OF_TIME
from nexica.report.formats import listed, text
from nexica.report.lookup import Lookup

_MAX_FINDINGS = 50
_MAX_DETAILS = 1000
_ACTIONS = ("dropped", "skipped", "masked", "note")
_SETTINGS = {
    "method": "How links are found",
    "alpha": "How far below its usual speed a station must fall to be slow",
    "baseline": "What the usual speed is",
    "max_lag": "The longest lag that is tested, in time steps",
    "tau": "Extra time steps in which an effect still counts toward p_c",
    "fdr": "The share of links that is allowed to be false",
    "min_p_c": "The least p_c that makes a link",
    "max_km": "The greatest distance between the stations of a pair",
    "min_completeness": "The least completeness at which a station is kept",
    "zero_is_missing": "Whether a speed of 0 means no reading",
    "units": "The unit of the speeds",
    "reference_speed": "The speed below which time is lost",
    "value_of_time": "What one vehicle-hour is worth",
    "seed": "The seed for resampling",
    "version": "The version of nexica that did the analysis",
}
_UNSET = {
    "max_km": "no limit",
    "reference_speed": "free flow",
    "value_of_time": f"${VALUE_OF_TIME:.2f}",
}
_UNUSED_SETTING = {"calibrated": "min_p_c", "paper": "fdr"}


@dataclass(frozen=True)
class Finding:
    """The rows of the quality table that share an action and a reason."""

    action: str
    reason: str
    amount: str
    details: list[str]
    n_more: int


def findings(lookup: Lookup) -> tuple[list[Finding], int]:
    """Sum the quality table by reason, gravest first. Also count the reasons that do not fit."""
    groups = lookup.found.quality.groupby(["action", "reason", "unit"], sort=False)
    ordered = sorted(groups, key=lambda group: _gravity(group[0][0]))
    shown = ordered[:_MAX_FINDINGS]
    result = []
    for (action, reason, unit), rows in shown:
        lines = (
            ": ".join(filter(None, (text(station), text(detail))))
            for station, detail in zip(rows["station"], rows["detail"], strict=True)
        )
        details = list(filter(None, lines))
        named = details[: _MAX_DETAILS // len(shown)]
        amount = counted(int(rows["count"].sum()), str(unit).removesuffix("s"))
        result.append(Finding(text(action), text(reason), amount, named, len(details) - len(named)))
    return result, len(ordered) - len(shown)


def completeness(lookup: Lookup) -> str:
    """Say how complete the stations that were analysed are."""
    shares = lookup.found.readings.completeness.to_numpy(float)
    worst = int(shares.argmin())
    mean = f"The stations that were analysed are {percent(shares.mean())} complete on average."
    sentences = [mean]
    if percent(shares[worst]) != percent(shares.mean()):
        least = f"{lookup.title(worst)}, at {percent(shares[worst])}"
        sentences.append(f"The least complete is {least}.")
    if lookup.found.readings.has_flow:
        sentences.append("A time when no vehicle passed counts as complete, but has no speed.")
    return " ".join(sentences)


def settings(lookup: Lookup) -> list[tuple[str, str, str]]:
    """Return the name, value and meaning of each setting that shaped the result."""
    given = lookup.found.settings
    names = [name for name in _SETTINGS | dict(given) if name in given]
    return [
        (name, _spell(name, given[name]), _SETTINGS.get(name, ""))
        for name in names
        if name != _UNUSED_SETTING.get(given["method"])
    ]


def _gravity(action: object) -> int:
    return _ACTIONS.index(action) if action in _ACTIONS else len(_ACTIONS)


def _spell(name: str, value: Any) -> str:
    if value is None:
        return _UNSET.get(name, "none")
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return listed([text(item) for item in value]) or "none"
    return text(value)
