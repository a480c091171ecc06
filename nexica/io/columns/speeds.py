"""Finds the column of speeds, and their unit."""

import re
from collections.abc import Mapping

from nexica.errors import InputError
from nexica.io.columns.context import quantity_in_path
from nexica.io.columns.publishers import Publisher
from nexica.io.files.part import ReaderState
from nexica.io.files.streams import NotSpeeds, UnknownLayout
from nexica.io.formats.table import Header, Table
from nexica.io.parsing.headings import columns_of, keys_of
from nexica.io.parsing.units import check_speed_unit, units_of
from nexica.io.parsing.vocabulary import other_quantity, says_speed
from nexica.traffic.quality import some_of

_NAME_IT = 'columns={"speed": NAME} (--column speed=NAME)'


def with_speeds(
    table: Table, header: Header, roles: dict[str, int], publisher: Publisher, state: ReaderState
) -> dict[str, int]:
    """Return the roles with "speed" or "travel_time" settled, or with neither if no column is."""
    names, given, roles = header.names, state.options.columns, dict(roles)
    if "speed" in given:
        _check_no_travel_time(table, header, names[roles["speed"]])
    elif "travel_time" in given:
        roles.pop("speed", None)
    elif "speed" not in publisher.headings:
        found = [at for at in columns_of("speed", names) if not _is_bare_value(names[at])]
        plain = [at for at in found if keys_of(names[at])[1] == "speed"]
        found = plain or found or _described_speeds(names, roles)
        if len(found) > 1:
            raise InputError(
                f"{table.at(header.line)} has speeds in the columns "
                f"{some_of(names[at] for at in found)}. Choose one with {_NAME_IT}."
            )
        if found:
            roles["speed"] = found[0]
    if "speed" in roles:
        roles.pop("travel_time", None)
        if _is_bare_value(names[roles["speed"]]):
            roles = _with_quantity(table, header, roles, is_named="speed" in given)
    return roles


def no_speeds(table: Table, header: Header) -> InputError:
    """Return the error for a table of some other quantity."""
    return UnknownLayout(
        f"{table.at(header.line)} has no speed column, only {some_of(header.names, 12)}. Download "
        f"it again with Speed as the quantity, or name the column with {_NAME_IT}."
    )


def stated_units(table: Table, header: Header, roles: Mapping[str, int]) -> set[str]:
    """Return the units that the heading of the speeds states, or else a column of units."""
    check_speed_unit(table, header, roles["speed"])
    if units := units_of(header.names[roles["speed"]]):
        return {units}
    cells = set()
    if "speed_unit" in roles:
        cells = {row.cell(roles["speed_unit"]) for row in table.rows_under(header)}
    for cell in cells:
        check_speed_unit(table, header, roles["speed"], cell)
    return set(filter(None, map(units_of, cells)))


def units_around(table: Table, header: Header) -> set[str]:
    """Return the unit that a title above the header states, or else the table's name."""
    title = " ".join(cell for row in table.head if row.line < header.line for cell in row.cells)
    return set(filter(None, [units_of(title[:1000]) or units_of(table.stem)]))


def _is_bare_value(heading: str) -> bool:
    return keys_of(heading)[0] == "value"


def _described_speeds(names: list[str], roles: dict[str, int]) -> list[int]:
    """Return the columns such as "Harmonic mean speed", unless they are a wide table's stations."""
    found = [at for at, name in enumerate(names[:100]) if says_speed(name)]
    is_one_of_many = len(found) > 1 or any(re.search(r"\d", names[at]) for at in found)
    return found if "station" in roles or not is_one_of_many else []


def _check_no_travel_time(table: Table, header: Header, heading: str) -> None:
    if columns_of("travel_time", [heading]) or "time" in (other_quantity(heading) or ""):
        raise InputError(
            f"{table.at(header.line)}: column {heading!r} holds travel times, not speeds. Name it "
            'with columns={"travel_time": NAME} (--column travel_time=NAME).'
        )


def _with_quantity(
    table: Table, header: Header, roles: dict[str, int], *, is_named: bool
) -> dict[str, int]:
    """Settle what a column "value" holds: another column may say it for each row, or the path."""
    rows = table.rows_under(header)
    for column in range(min(len(header.names), 64)):
        cells = {row.cell(column) for row in rows}
        if all(_is_quantity(cell) for cell in cells):
            return {role: at for role, at in roles.items() if at != column} | {"quantity": column}
    if not is_named and (quantity := quantity_in_path(table)):
        role = "travel_time" if "time" in quantity else "speed"
        raise NotSpeeds(
            f"{table.name} is named for {quantity}, not for speed. To read it all the same, give "
            f'columns={{"{role}": "value"}} (--column {role}=value).'
        )
    return roles


def _is_quantity(cell: str) -> bool:
    """Return whether a cell such as "avg_speed" names a quantity, and not a station too."""
    return not re.search(r"\d", cell) and bool(says_speed(cell) or other_quantity(cell))
