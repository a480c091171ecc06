"""Which way each carriageway's traffic runs, by its ripples and its metadata together."""

import numpy as np

from nexica._utils.doubts import warn
from nexica.discovery.links.adjacency import RippleEvidence
from nexica.discovery.network import tuning
from nexica.discovery.network.nested_queues import queue_lead
from nexica.discovery.problem import Problem
from nexica.traffic.network.lines import Line
from nexica.traffic.quality import QualityLog, some_of

_TURNED = "postmiles rise the other way than is usual"
_CONFLICT = "the speeds and the positions disagree on the direction of travel"
_UNKNOWN = "the direction of travel is unknown"
_ADVICE = {
    _CONFLICT: "The speeds were believed. Check those directions, or give roads= (--roads).",
    _UNKNOWN: "Give each station a compass direction and a position, or give roads= (--roads).",
}


def driving_signs(
    problem: Problem, lines: list[Line], evidence: RippleEvidence, log: QualityLog
) -> list[int]:
    """Return the sign of each line, note each correction, and warn of conflicts and unknowns."""
    signs, troubled = [], {reason: list[str]() for reason in _ADVICE}
    for line in lines:
        sign, witness = _decide(problem, line, evidence)
        reason = None
        if sign * line.by_positions < 0 and not line.by_ends:
            reason = _CONFLICT
        elif sign * line.by_custom < 0:
            reason = _TURNED
        elif not sign and line.has_direction:
            reason = _UNKNOWN
        if reason:
            order = f": the order was taken from the {witness}" if sign else ""
            log.add("note", reason, len(line.stations), detail=line.name + order)
            troubled.get(reason, []).append(line.name)
        signs.append(sign)
    for reason, names in troubled.items():
        if names:
            message = f"On {some_of(names)}, {reason}. {_ADVICE[reason]}"
            warn(message)
    return signs


def _decide(problem: Problem, line: Line, evidence: RippleEvidence) -> tuple[int, str]:
    """Return a line's sign, and what it rests on. The custom of postmiles comes last."""
    if line.by_ends:
        return line.by_ends, "segments' ends"
    before, after = line.stations[:-1], line.stations[1:]
    if not line.has_direction:
        agrees = evidence.agreement(before, after) > tuning.LEAST_AGREEMENT
        if agrees.mean() < tuning.AGREEING_SHARE:
            return 0, ""
    lead = evidence.lead(before, after).sum() / np.sqrt(len(before))
    if abs(lead) >= (tuning.SURE_LEAD if line.by_positions else tuning.LIKELY_LEAD):
        return int(np.sign(lead)), "speeds"
    if (
        not line.by_positions
        and abs(lead := queue_lead(problem, line.stations)) >= tuning.SURE_LEAD
    ):
        return int(np.sign(lead)), "speeds"
    return line.by_metadata, "positions"
