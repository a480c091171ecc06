"""What holds for all of a table and stands outside it: above its header, or in its path."""

import re
from collections.abc import Hashable, Mapping, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from urllib.parse import unquote

from nexica._utils.words import encodable
from nexica.errors import InputError
from nexica.io.columns.publishers import Publisher
from nexica.io.files.part import Place
from nexica.io.formats.table import Header, Table
from nexica.io.options import Options, as_lane_type
from nexica.io.parsing.headings import columns_of, find_roles
from nexica.io.parsing.timestamps import date_in, has_date
from nexica.io.parsing.vocabulary import other_quantity, says_speed, words_of
from nexica.traffic.stations import as_direction

_NUMBER_IN_NAME = re.compile(r"(?<!\d)(?!20\d{6}(?!\d))\d{6,9}(?!\d)")
_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)([-_]?)([01]\d)\2([0-3]\d)(?!\d)")
_DATES = re.compile(
    r"[-_ ]*(?<!\d)20[0-3]\d((0\d|1[0-2])[0-3]\d|[-_](0[1-9]|1[0-2])([-_][0-3]\d)?)(?!\d)"
)
# What Spark, Arrow, DuckDB and Dask call the pieces of a table.
_PIECE = re.compile(r"(part|data)[-_.]\d.*|[0-9a-f]{32}-\d+|\d{6}_\d|\d{8}", re.I)
_GENERAL_NAMES = ("data", "speed", "speeds", "readings")
_CALENDAR = ("time", "date", "year", "month", "hour")


def partition(folders: Sequence[str]) -> dict[str, str]:
    """Return the columns that folders such as ``station=701`` stand for."""
    found: dict[str, str] = {}
    for folder in reversed(folders):
        key, equals, value = encodable(folder).partition("=")
        if not equals:
            break
        found.setdefault(unquote(key), unquote(value))
    return found


def constants(table: Table, header: Header) -> dict[str, str]:
    """Return the partition, and what rows above the header say, such as "Site, 701"."""
    above = [row.cells for row in table.head if row.line < header.line]
    found: dict[str, str] = {}
    for names, values in pairwise(above):
        if all(names[:3]) and len(names) > 2:  # a small table of its own
            found |= dict(zip(names, values, strict=False))
    for cells in above:
        filled = list(filter(None, cells))
        pair = filled[0].split(":") if len(filled) == 1 else filled
        if len(pair) == 2:
            found[pair[0].strip("#: ")] = pair[1].strip()
    return {key: value for key, value in (found | partition(table.folders)).items() if value}


def constant_roles(
    table: Table, header: Header, publisher: Publisher, given: Mapping[str, Hashable]
) -> dict[str, str]:
    """Return the value of each role that a constant has."""
    known = constants(table, header)
    if not known:
        return {}
    values = list(known.values())
    roles = ("station", "road", "direction", "name")
    return {role: values[at] for role, at in publisher.roles(list(known), roles, given).items()}


def only_station(table: Table, stated: Mapping[str, str], options: Options) -> Place:
    """Return the station of a table that has one: as `stated` or described, or else by its path."""
    segment = table.about.get("segment name", "")
    if described := re.search(r"(?:(\w+) )?VDS (\d+)(?: - (.+))?", segment):
        # Whoever names a report of one station wants it, whatever its lanes.
        lane_type = as_lane_type(described[1]) if options.lane_types else None
        left_out = options.reason_to_leave_out(lane_type, None, None)
        return Place(described[2], name=described[3], left_out=left_out)
    if linked := re.search(r"station_id=(\d+)", table.about.get("report link", "")):
        return Place(linked[1])
    label = stated.get("station") or encodable(
        station_in_path(table.name, table.stem, table.folders, is_named=table.is_named)
    )
    direction = as_direction(stated.get("direction"))
    return Place(label, stated.get("road"), direction, name=stated.get("name"))


def station_in_path(source: str, stem: str, folders: Sequence[str], *, is_named: bool) -> str:
    """Return a file's name without its dates, or its folder's if that leaves no name."""
    name, columns = _DATES.sub("", stem).strip("-_ "), partition(folders)
    is_piece = bool(_PIECE.fullmatch(name)) and bool(columns or not name.isdecimal())
    if name and not is_piece and (is_named or name.lower() not in _GENERAL_NAMES):
        numbers = _NUMBER_IN_NAME.findall(name)
        return str(numbers[0]) if len(numbers) == 1 else name
    keys = [key for key in columns if not find_roles([key], _CALENDAR, {}) and key != "dt"]
    if len(keys) > 1:
        raise InputError(
            f"{source} lies in folders for {' and '.join(keys)}. Name that of the station "
            'with columns={"station": NAME} (--column station=NAME).'
        )
    if keys:
        return columns[keys[0]]
    return next((folder for folder in reversed(folders) if "=" not in folder), stem)


def only_day(table: Table, header: Header, options: Options) -> str:
    """Return the date of a table that has only times of day."""
    described = table.about.get("start date", "")
    if american := re.match(r"(\d\d?)/(\d\d?)/(\d{4})", described):
        return f"{american[3]}-{american[1]}-{american[2]}"
    if re.match(r"\d{4}-\d\d-\d\d", described):
        return described[:10]
    if linked := re.search(r"s_time_id=(\d{9,10})\b", table.about.get("report link", "")):
        # This counts the local wall clock as if it were UTC.
        return f"{datetime.fromtimestamp(int(linked[1]), UTC):%Y-%m-%d}"
    folders = {key.lower(): value for key, value in partition(table.folders).items()}
    if folders.keys() >= {"year", "month", "day"}:
        return "{year}-{month}-{day}".format(**folders)
    if dates := [value for value in folders.values() if has_date(value)]:
        return date_in(dates[0])
    if options.start is not None:
        return f"{options.start:%Y-%m-%d}"
    if named := _DATE_IN_NAME.search(table.stem):
        return f"{named[1]}-{named[3]}-{named[4]}"
    stated = [
        value
        for key, value in constants(table, header).items()
        if columns_of("date", [key]) and has_date(value)
    ]
    if stated:
        return date_in(stated[0])
    raise InputError(
        f"{table.at(header.line + 1)} has a time of day but no date. Put the date in the file's "
        'name, as in 2024-01-31, or give it with start="2024-01-31" (--start).'
    )


def quantity_in_path(table: Table) -> str | None:
    """Return the quantity other than speed that a table or its folder is named for."""
    if says_speed(table.stem):
        return None
    return other_quantity(table.stem) or (
        None if table.is_named else folder_quantity(table.folders)
    )


def folder_quantity(folders: Sequence[str]) -> str | None:
    """Return the quantity other than speed that is the whole name of the last folder."""
    words = words_of(folders[-1]) if folders else ""
    return words if other_quantity(words) == words else None
