"""What PeMS web reports keep outside their table: the quantity, the station and the date."""

import re
from datetime import UTC, datetime

from nexica.errors import InputError
from nexica.io.files.part import Place
from nexica.io.formats.table import Header, Table
from nexica.io.options import Options, as_lane_type
from nexica.io.parsing.headings import keys_of

_STATION_IN_NAME = re.compile(r"(?<!\d)(?!20\d{6}(?!\d))\d{6,9}(?!\d)")
_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)([-_]?)([01]\d)\2([0-3]\d)(?!\d)")


def is_web_report(table: Table, header: Header) -> bool:
    """Return whether a table was downloaded from the PeMS web site."""
    keys = {keys_of(name)[0] for name in header.names}
    return bool(table.about or keys & {"lanepoints", "5minutes", "aggspeed"})


def check_quantity(table: Table) -> None:
    """Refuse a report whose description says that its stations' columns are not speeds."""
    quantity = table.about.get("quantity", "Speed")
    if "speed" not in quantity.lower():
        raise InputError(
            f"{table.name} is a report of {quantity}, with no speed. Download it again with Speed "
            "as the quantity."
        )


def only_station(table: Table, options: Options) -> Place:
    """Return the station of a table that has one, from the description or else the file's name."""
    segment = table.about.get("segment name", "")
    described = re.search(r"(?:(\w+) )?VDS (\d+)(?: - (.+))?", segment)
    if described:
        # Whoever names a report of one station wants it, whatever its lanes.
        lane_type = as_lane_type(described[1]) if options.lane_types else None
        left_out = options.reason_to_leave_out(lane_type, None, None)
        return Place(described[2], name=described[3], left_out=left_out)
    if linked := re.search(r"station_id=(\d+)", table.about.get("report link", "")):
        return Place(linked[1])
    numbers = _STATION_IN_NAME.findall(table.stem)
    return Place(numbers[0] if len(numbers) == 1 else table.stem)


def only_day(table: Table, header: Header, options: Options) -> str:
    """Return the date of a table that has only times of day, as a contour report does."""
    described = table.about.get("start date", "")
    linked = re.search(r"s_time_id=(\d{9,10})\b", table.about.get("report link", ""))
    if american := re.match(r"(\d\d?)/(\d\d?)/(\d{4})", described):
        return f"{american[3]}-{american[1]}-{american[2]}"
    if re.match(r"\d{4}-\d\d-\d\d", described):
        return described[:10]
    if linked:  # which counts the local wall clock as if it were UTC
        return f"{datetime.fromtimestamp(int(linked[1]), UTC):%Y-%m-%d}"
    if options.start is not None:
        return f"{options.start:%Y-%m-%d}"
    if named := _DATE_IN_NAME.search(table.stem):
        return f"{named[1]}-{named[3]}-{named[4]}"
    raise InputError(
        f"{table.at(header.line + 1)} has a time of day but no date. Put the date in the file's "
        'name, as in 2024-01-31, or give it with start="2024-01-31" (--start).'
    )


def only_road(table: Table) -> tuple[str | None, str | None]:
    """Return the road and direction of a report on one freeway."""
    found = re.fullmatch(r"[A-Z]*(\d+)-([NSEW])", table.about.get("segment name", ""))
    return (found[1], found[2]) if found else (None, None)
