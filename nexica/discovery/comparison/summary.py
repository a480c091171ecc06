"""A comparison in plain sentences."""

from collections.abc import Hashable
from typing import TypeAlias

import pandas as pd

from nexica._utils.words import amount, counted, percent
from nexica.discovery.comparison.tuning import LEVEL
from nexica.traffic.roads import KM_PER_MILE, describe

Total: TypeAlias = "pd.Series[float]"

CAUTION = (
    "This shows a change, not its cause. Seasons, holidays, weather and works elsewhere change "
    "delay too."
)
_N_NAMED = 3


def is_clear(low: float, high: float) -> bool:
    """Return whether an interval leaves out 0."""
    return low > 0 or high < 0


def total_change(total: Total, fdr: float) -> float:
    """Return the change in total delay if it is more than chance, and else 0."""
    has_changed = total["q_value"] <= fdr and is_clear(total["low"], total["high"])
    return total["change"] if has_changed else 0


def signed(value: float) -> str:
    """Return an amount with its sign."""
    return f"{'+' if value > 0 else ''}{amount(value + 0.0)}"


def signed_share(share: float) -> str:
    """Return a percentage with its sign, unless it rounds to none."""
    return f"{share:+.1%}" if round(share, 3) else "0.0%"


def of_total(total: Total, unit: str, fdr: float) -> str:
    """Say whether the network's delay changed."""
    before, after, change = total["before"], total["after"], total["change"]
    if not before and not after:
        return "There is no queue on either side, so there is no delay to compare."
    if not total_change(total, fdr):
        remark = ", which hints at one" if is_clear(total["low"], total["high"]) else ""
        return (
            f"Total delay shows no clear change: {amount(before)} {unit} a day before, and "
            f"{amount(after)} after. The {LEVEL:.0%} interval of the change is "
            f"{signed(total['low'])} to {signed(total['high'])}{remark}."
        )
    least, most = sorted([abs(total["low"]), abs(total["high"])])
    share = f" ({percent(abs(change) / before)})" if before else ""
    return (
        f"Total delay {_verb(change)} by {amount(abs(change))} {unit} a day{share}, from "
        f"{amount(before)} to {amount(after)}. The {LEVEL:.0%} interval of that "
        f"{'rise' if change > 0 else 'fall'} is {amount(least)} to {amount(most)}."
    )


def of_traffic(total: Total, fdr: float) -> str:
    """Say whether traffic changed, and whether that could explain the change in delay."""
    share = total["traffic_change"]
    if pd.isna(share):
        return "There are no counts to compare, so a change in traffic cannot be ruled out."
    if not is_clear(total["traffic_low"], total["traffic_high"]):
        return f"Traffic shows no clear change ({signed_share(share)})."
    is_alike = share * total_change(total, fdr) > 0
    remark = ", which may explain some or all of the change in delay" if is_alike else ""
    return f"Traffic {_verb(share)} by {abs(share):.1%}{remark}."


def of_places(changed: pd.DataFrame, places: pd.DataFrame, unit: str) -> str:
    """Name the places that changed the most."""
    if changed.empty:
        return "No place changed by more than chance would explain."
    top, sentences = changed.head(_N_NAMED), [f"Delay changed at {counted(len(changed), 'place')}."]
    name_of = _names(places)
    for row in top.to_dict("records"):
        ends = f"from {amount(row['before'])} to {amount(row['after'])}"
        ends += f" {unit} a day" if len(sentences) == 1 else ""
        sentences.append(f"At {name_of[row['station']]} it {_verb(row['change'])} {ends}.")
    return " ".join(sentences)


def of_moves(moves: pd.DataFrame, places: pd.DataFrame, unit: str, speed_unit: str) -> list[str]:
    """Say of each queue that moved where it went, and how much of its fall came back."""
    name_of = _names(places)
    length, km_per_length = ("miles", KM_PER_MILE) if speed_unit == "mph" else ("km", 1)
    paragraphs = []
    for station, own in moves.groupby("from_station", sort=False):
        rises = [
            f"{name_of[move['to_station']]}, {abs(move['km']) / km_per_length:.1f} {length} "
            f"{'downstream' if move['km'] > 0 else 'upstream'}"
            for move in own.to_dict("records")
        ]
        rise = own["rise"].sum()
        share = rise / own["fall"].iloc[0]
        paragraphs.append(
            f"{'The' if share >= 1 else 'Part of the'} queue at {name_of[station]} seems to have "
            f"moved, not gone. Delay rose at {', and at '.join(rises)}, by {amount(rise)} {unit} a "
            f"day{' in all' if len(own) > 1 else ''}. That "
            f"{'outweighs' if share >= 1 else f'takes back {percent(share)} of'} the fall."
        )
    return paragraphs


def _names(places: pd.DataFrame) -> dict[Hashable, str]:
    return dict(zip(places["station"], describe(places), strict=True))


def _verb(change: float) -> str:
    return "rose" if change > 0 else "fell"
