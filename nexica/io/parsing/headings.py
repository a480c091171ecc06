"""Which column holds what, and on which row the headings stand."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import lru_cache

from nexica.io.files.streams import UnknownLayout
from nexica.io.formats.scanning import is_remark
from nexica.io.formats.table import Header, Row, Table
from nexica.io.parsing.timestamps import has_clock, has_date
from nexica.io.parsing.units import SPEED_UNIT_KEY, units_of
from nexica.io.parsing.vocabulary import HEADINGS
from nexica.traffic.quality import some_of

_RANKS = {role: {key: at for at, key in enumerate(keys.split())} for role, keys in HEADINGS.items()}
_KEYS = {key for ranks in _RANKS.values() for key in ranks}
_UNIT = re.compile(
    r"[(\[]?(%|mph|km/?h|kph|m/s|vph|mins?|minutes|s|seconds|mi|miles|k?m|deg\w*|veh.*|local|utc)[)\]]?",
    re.I,
)
# A number or a time; or the row number that an open-data portal adds.
_NO_HEADING = re.compile(r"[\d\WTZ]*|_id")
_STATED_UNIT = re.compile(
    r"\(.*?\)|\[.*?\]|[_ ](k?m|mi|ft|feet|met(er|re)s|m/?ps|m/s|vph|utc)$", re.I
)


@lru_cache(2**12)
def keys_of(heading: str) -> tuple[str, str]:
    """Return a heading in small letters and digits alone, with its unit and without."""
    whole, bare = (
        re.sub(r"[\W_]", "", text.lower().replace("%", "pct"))
        for text in (heading, _STATED_UNIT.sub("", heading))
    )
    return whole, SPEED_UNIT_KEY.sub("", bare) or bare


def columns_of(role: str, names: Sequence[str]) -> list[int]:
    """Return the columns whose headings name `role`, the surest first."""
    return list(_columns_by_role(tuple(names)).get(role, ()))


@lru_cache(64)
def _columns_by_role(names: tuple[str, ...]) -> dict[str, list[int]]:
    """Look a row up once: the files of a folder mostly share their headings."""
    keys = [
        (key, column)
        for column, name in enumerate(names)
        if not _NO_HEADING.fullmatch(name)
        for key in keys_of(name)
        if key in _KEYS
    ]
    found = {}
    for role, ranks in _RANKS.items() if keys else ():
        ranked = sorted((ranks[key], column) for key, column in keys if key in ranks)
        found[role] = list(dict.fromkeys(column for _, column in ranked))
    return found


def find_roles(
    names: Sequence[str], roles: Sequence[str], given: Mapping[str, Hashable]
) -> dict[str, int]:
    """Return the column of each role that has one. `given` headings come before guesses."""
    found = {}
    for role, heading in given.items():
        text = str(heading).strip()
        alike = [at for at, name in enumerate(names) if keys_of(text)[0] in keys_of(name)]
        if role in roles and alike:
            found[role] = names.index(text) if text in names else alike[0]
    columns = _columns_by_role(tuple(names))
    for role in roles:
        free = [at for at in columns.get(role, ()) if at not in found.values()]
        if role not in given and free:
            found[role] = free[0]
    return found


def require_given(
    table: Table, header: Header, roles: Mapping[str, int], given: Mapping[str, Hashable]
) -> None:
    """Refuse a heading that the user gave and the table lacks."""
    for role in given.keys() - roles.keys():
        raise UnknownLayout(
            f"{table.at(header.line)} has no column {given[role]!r} for the {role}. "
            f"Its columns are {some_of(header.names, 12)}."
        )


def find_header(table: Table, is_header: Callable[[list[str]], bool]) -> Header | None:
    """Return the first row of the head that passes a test, as a header."""
    rows = table.head[:1] if table.has_header else table.head
    return next((header_at(table, row) for row in rows if is_header(row.cells)), None)


def header_at(table: Table, row: Row) -> Header:
    """Return a row as a header. The rows under it may differ from it by empty fields at the end."""
    names = row.cells
    below = [other for other in table.head if other.line > row.line]
    width = usual_width(below) if below else len(names)
    has_more = width > len(names) and any(
        any(other.cells[len(names) :]) for other in below if len(other.cells) == width
    )
    widths = {len(names)} if has_more or any(names[width:]) else {len(names), width}
    line = row.line
    if below and not table.has_header and _is_units_row(below[0]):
        line = below[0].line
        units = [below[0].cell(at).strip("()[]%-") for at in range(len(names))]
        names = [
            f"{name} ({unit})" if unit and not re.match("deg|local", unit, re.I) else name
            for name, unit in zip(names, units, strict=True)
        ]
    return Header(names, line, frozenset(widths))


def usual_width(rows: Sequence[Row]) -> int:
    """Return the most frequent number of fields."""
    return max(widths := Counter([len(row.cells) for row in rows]), key=widths.__getitem__)


def find_header_over_times(table: Table, given: Mapping[str, Hashable]) -> Header | None:
    """Return the header of a table with a column of times, below any title."""
    if table.has_header:
        return header_at(table, table.head[0])

    def names_time(row: Row) -> bool:
        return bool(find_roles(row.cells, ("time", "end_time", "date", "period"), given))

    def is_data(row: Row) -> bool:
        return _has_time(row) and not names_time(row)

    rows = table.head
    first = next((at for at, row in enumerate(rows) if is_data(row) and not _is_title(rows, at)), 0)
    above = rows[:first] or [row for row in rows if names_time(row) and not is_data(row)]
    # The fullest row is the header, so that a broken first row of data is reported as one.
    best = max(above, key=lambda row: (_n_headings(row), names_time(row)), default=None)
    return None if best is None or _n_headings(best) < 2 else header_at(table, best)


def records(table: Table, header: Header) -> Iterator[Row]:
    """Yield the rows of data of a small table. A row may lack empty fields at its end."""
    n_names = len(header.names)
    for row in table.rows():
        if row.line <= header.line or row.cells == header.names or is_remark(row.cells[0]):
            continue
        if any(row.cells[n_names:]):
            raise table.ragged(row, n_names)
        yield row


def _has_time(row: Row) -> bool:
    return any(has_date(cell) or has_clock(cell) for cell in row.cells[:64] + row.cells[-4:])


def _n_headings(row: Row) -> int:
    """Count the filled cells, and an empty corner as one, since pandas leaves an index unnamed."""
    return row.n_filled + (not row.cells[0])


def _is_title(rows: Sequence[Row], at: int) -> bool:
    """Return whether a row with a date in it stands above a fuller row of headings."""
    fullest = max(row.n_filled for row in rows[: at + 1])
    return any(
        not has_date(row.cells[0])
        and fullest < row.n_filled + bool(columns_of("time", row.cells))
        and not _has_time(row)
        and (bool(columns_of("time", row.cells) or columns_of("date", row.cells)) or not at)
        for row in rows[at + 1 : at + 12]
    )


def _is_units_row(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell and cell != "-"]
    return bool(cells) and all(
        _UNIT.fullmatch(cell) or (units_of(cell) and cell[:1].lower() in "([km") for cell in cells
    )
