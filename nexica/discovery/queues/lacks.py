"""What the readings lack for a true total of vehicle-hours, and so for savings."""

from typing import NamedTuple

from nexica.traffic.volumes import STATION_MINUTES, Volumes


class Lack(NamedTuple):
    """What is missing, a sentence on the delay that is given instead, and one on the way out."""

    needed: str
    caveat: str
    remedy: str
    brief: str = ""  # the caveat, to follow the name of a figure


_IN_STATION_MINUTES = (
    "A station-minute is one station at half its free-flow speed for one minute, and slower "
    "traffic counts more."
)
NO_COUNTS = Lack("traffic counts", _IN_STATION_MINUTES, "Vehicle-hours and savings need flow.")
NO_LENGTHS = Lack(
    "postmiles or lengths",
    _IN_STATION_MINUTES,
    "Vehicle-hours and savings need the stations' lengths or postmiles.",
)
ONLY_AADT = Lack(
    "traffic counts",
    "Vehicle-hours are estimated from the stations' AADT.",
    "Savings need counted flow.",
    "estimated from AADT",
)
ONLY_A_SAMPLE = Lack(
    "counts of all vehicles",
    "The flow is so low that it must count only a sample of the traffic, and the vehicle-hours are "
    "of that sample.",
    "Savings need counts of all vehicles.",
    "for a sample of the traffic",
)


def lack_of(volumes: Volumes, delay_unit: str) -> Lack | None:
    """Return what a result in this unit lacks, if anything."""
    if delay_unit == STATION_MINUTES:
        return NO_LENGTHS if volumes.is_counted else NO_COUNTS
    if not volumes.is_counted:
        return ONLY_AADT
    return ONLY_A_SAMPLE if volumes.is_sample else None
