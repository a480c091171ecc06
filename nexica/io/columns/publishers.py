"""What agencies and vendors mean by their headings. A new one is one more entry of PUBLISHERS."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from nexica.io.parsing.headings import find_roles, keys_of
from nexica.traffic.clock import MINUTE


@dataclass(frozen=True)
class Publisher:
    """How one publisher's long tables differ from a plain one. Headings are as `keys_of` has them.

    Attributes
    ----------
    signs : tuple of str
        Sets of headings. A table that has all those of one set is this publisher's.
    headings : mapping of str to str
        The headings of a role, the surest first, in place of those in general use.
    units, length_unit : str
        Those of speeds and lengths whose headings state none.
    period : int, optional
        The microseconds that a row covers, where its time is a period's number or end.
    has_end_stamps : bool
        Whether a row's time is the end of its period, or the last moment measured in it.
    has_local_stamps : bool
        Whether times are local although they end in Z.
    live : (float, float)
        The lowest and highest "confidence" of a speed that was mostly measured, not filled in.
    """

    name: str
    signs: tuple[str, ...] = ()
    headings: Mapping[str, str] = field(default_factory=dict)
    units: str | None = None
    length_unit: str = "miles"
    is_flow_hourly: bool = False
    period: int | None = None
    has_end_stamps: bool = False
    has_local_stamps: bool = False
    live: tuple[float, float] = (-math.inf, math.inf)

    def roles(
        self, names: Sequence[str], roles: Sequence[str], given: Mapping[str, Hashable]
    ) -> dict[str, int]:
        """Return the column of each role that has one: as `given`, as declared, or as is usual."""
        name_of = {key: name for name in names if self.headings for key in keys_of(name)}
        chosen = dict(given)
        for role, keys in self.headings.items():
            found = [name_of[key] for key in keys.split() if key in name_of]
            if found and found[0] not in chosen.values():
                chosen.setdefault(role, found[0])
        wanted = [role for role in roles if role in chosen or role not in self.headings]
        return find_roles(names, wanted, chosen)


PLAIN = Publisher("a plain table")

# INRIX scores a measured speed 30, one from history 20 and one from the speed limit 10. Exports in
# longer steps average the scores, so that over 25 is measured for more than half of the time.
_MOSTLY_SCORED_30 = (25.01, math.inf)
_QUARTER_HOUR = 15 * MINUTE

PUBLISHERS = (
    Publisher(
        "NPMRDS and RITIS",
        ("measurementtstamp", "tmccode referencespeed", "tmccode traveltimeseconds"),
        # "average_speed" is the historical average, which shows no slowdown.
        {"speed": "speed", "confidence": "confidencescore confidence"},
        units="mph",
        live=_MOSTLY_SCORED_30,
    ),
    Publisher(
        "INRIX Roadway Analytics", ("pctscore30",), {"confidence": "pctscore30"}, live=(50, 100)
    ),
    Publisher(
        "INRIX",
        ("confidencescore", "score cvalue"),
        {"speed": "speed", "confidence": "confidencescore score"},
        live=_MOSTLY_SCORED_30,
    ),
    Publisher(
        "National Highways WebTRIS",
        ("timeperiodending avgmph",),
        {"station": "siteid sitename", "name": "name"},
        period=_QUARTER_HOUR,
        has_end_stamps=True,
    ),
    Publisher(
        "National Highways MIDAS, TMU and TAME",
        ("totalcarriagewayflow speedvalue",),
        {"station": "midasid tmuid tameid", "name": "sitename", "flow": "totalcarriagewayflow"},
        units="km/h",
        period=_QUARTER_HOUR,
        has_end_stamps=True,
    ),
    Publisher(
        "National Highways journey times",
        ("ntislinknumber fusedaveragespeed",),
        {
            "station": "ntislinknumber",
            "name": "ntislinkdescription",
            "length": "linklength",
            "speed": "fusedaveragespeed",
            "flow": "totaltrafficflow",
        },
        units="km/h",
        length_unit="m",
        has_end_stamps=True,
    ),
    Publisher(
        "Highways Agency HATRIS",
        ("linkref averagejt",),
        {"name": "linkdescription", "length": "linklength", "confidence": "dataquality"},
        units="km/h",
        length_unit="km",
        period=_QUARTER_HOUR,
        live=(1, 2),
    ),
    Publisher("LibCity", ("dynaid entityid",), has_local_stamps=True),
    Publisher("CityPulse", ("avgmeasuredtime avgspeed",), units="km/h"),
    Publisher("UTD19", ("day interval detid",), units="km/h", is_flow_hourly=True),
    Publisher(
        "Berlin",
        ("vkfzmqhr", "vkfzdethr"),
        {"station": "mqname detid15", "speed": "vkfzmqhr vkfzdethr", "flow": "qkfzmqhr qkfzdethr"},
        units="km/h",
    ),
    Publisher("Chicago", ("segmentid buscount",), {"road": "street"}, units="mph"),
    Publisher(
        "Madrid",
        ("vmed intensidad",),
        {"station": "id idelem", "speed": "vmed", "flow": "intensidad"},
        units="km/h",
        is_flow_hourly=True,
    ),
    Publisher("New York City", ("dataasof linkid",), units="mph"),
)


@lru_cache(64)
def publisher_of(names: tuple[str, ...]) -> Publisher:
    """Return the publisher whose headings these are, or else PLAIN."""
    keys = {key for name in names[:100] for key in keys_of(name)}
    is_theirs = (
        publisher
        for publisher in PUBLISHERS
        if any(keys.issuperset(signs.split()) for signs in publisher.signs)
    )
    return next(is_theirs, PLAIN)
