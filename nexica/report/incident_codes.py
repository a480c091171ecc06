"""The California Highway Patrol's incident codes in plain words."""

import re
from typing import Any

from nexica.report.formats import text

_MEANINGS = {
    "1013": "Bad road or weather conditions",
    "1125": "Hazard on the road",
    "1125A": "Animal on the road",
    "1144": "Fatal crash",
    "1166": "Faulty traffic signals",
    "1179": "Crash, ambulance sent",
    "1180": "Crash with serious injury",
    "1181": "Crash with minor injury",
    "1182": "Crash with no injury",
    "1183": "Crash, injuries unknown",
    "1184": "Officers directing traffic",
    "20001": "Hit and run with injury",
    "20002": "Hit and run with no injury",
    "23114": "Object falling from a vehicle",
    "ANIMAL": "Animal on the road",
    "BREAK": "Traffic held by officers",
    "CFIRE": "Vehicle on fire",
    "CLOSURE OF A ROAD": "Road closed",
    "CORD": "County road crew called",
    "CZP": "Construction work",
    "DOT": "Caltrans crew called",
    "FIRE": "Fire reported",
    "JUMPER": "Person threatening to jump",
    "MZP": "Maintenance work",
    "SIG ALERT": "Unplanned lane closure of 30 minutes or more",
    "WW": "Wrong-way driver",
}
# The log writes a code, a hyphen and an abbreviation: "1183-Trfc Collision-Unkn Inj".
_CODED = re.compile(r"([0-9A-Z]+)-[A-Z].*")


def in_plain_words(description: Any) -> str:
    """Return what a log's description means. One that is no known code stays as it is."""
    line = text(description)
    coded = _CODED.fullmatch(line)
    return _MEANINGS.get(coded[1] if coded else line.upper(), line or "Incident")
