"""Where the stations are: an agency's metadata, a vendor's segments, or a plain table."""

import re
from collections.abc import Hashable, Mapping, Sequence

import pandas as pd

from nexica._utils.options import check_choice
from nexica.errors import InputError
from nexica.io.files.search import Paths
from nexica.io.formats.detect import tables_in
from nexica.io.formats.table import Header, Row, Table
from nexica.io.layouts.station_rows import read_station_rows
from nexica.io.options import CONFLICT_CHOICES, check_columns
from nexica.io.parsing.cells import to_number
from nexica.io.parsing.headings import find_header, find_roles, keys_of, require_given
from nexica.io.parsing.positions import POSITION_ROLES
from nexica.io.parsing.records import Records
from nexica.io.parsing.side_headings import STATIONS, counts_rows
from nexica.traffic.quality import some_of
from nexica.traffic.roads import road_numbers
from nexica.traffic.stations import COLUMNS, OPTIONAL_COLUMNS, as_direction, as_stations

ROLES = (*COLUMNS, *OPTIONAL_COLUMNS)

_PLACING = {"road", "postmile", "from_node", *POSITION_ROLES}
_MEASURES = ("time", "flow", "occupancy", "observed", "travel_time")
_DATED_NAME = re.compile(r"meta_(\d{4})_(\d\d)_(\d\d)")
# Two tables agree if one has only rounded the other.
_TOLERANCES = {"postmile": 0.051, "latitude": 1e-3, "longitude": 1e-3}


def read_stations(
    paths: Paths | pd.DataFrame,
    *,
    columns: Mapping[str, Hashable] | None = None,
    on_conflict: str = "error",
) -> pd.DataFrame:
    """Read where the stations are.

    Parameters
    ----------
    paths : path, list of paths or DataFrame
        Files, folders, globs or zips of tables with an id and a place, such as PeMS metadata,
        DCRNN or LibCity locations, and TMC or XD identification. Other files in a folder are
        passed over.
    columns : dict, optional
        The heading of each column whose name nexica does not know: ``{"station": "loop"}``. The
        keys are the columns of the result, and "geometry" for points or lines in one column.
    on_conflict : {"error", "first", "last"}
        What to do if two rows put one station in different places; by default, raise. Among dated
        PeMS metadata files, or versions of a segment, the newest holds with no conflict.

    Returns
    -------
    DataFrame
        One row per station: station (as text), road, direction (N, S, E, W, or other text in
        capitals), postmile, latitude, longitude and name. What no file tells is missing. These
        follow only if a file has them: length (miles), aadt (vehicles a day in this direction),
        area, from_node, to_node, start_latitude, start_longitude, end_latitude, end_longitude.

    See Also
    --------
    read : Takes the same files as `stations`, and picks the version of a segment by date.

    Examples
    --------
    >>> import nexica, pandas as pd
    >>> table = pd.DataFrame({"loop": [7, 8], "Freeway": "I5-N", "Milepost": [1.5, 2.0]})
    >>> stations = nexica.read_stations(table, columns={"station": "loop"})
    >>> stations[["station", "road", "direction", "postmile"]]
      station road direction  postmile
    0       7   I5         N       1.5
    1       8   I5         N       2.0
    """
    check_choice("on_conflict", on_conflict, CONFLICT_CHOICES)
    given = check_columns(columns, (*ROLES, "geometry"))
    return merge_stations(station_tables(paths, given), on_conflict)


def station_tables(
    paths: Paths | pd.DataFrame, given: Mapping[str, Hashable]
) -> list[pd.DataFrame]:
    """Return the rows of each table of stations among some inputs."""
    found = []
    for table, is_named in tables_in(paths):
        stations = stations_in(table, given, is_named=is_named)
        if stations is not None:
            found.append(stations)
        elif is_named:
            raise _not_stations(table, given)
    if not found:
        raise InputError(f"There is no table of stations in {paths}. Give the metadata file.")
    return found


def stations_in(
    table: Table, given: Mapping[str, Hashable], *, is_named: bool = False
) -> pd.DataFrame | None:
    """Return the rows of a table of stations, with their ``source``; None for any other table."""

    def is_header(names: list[str]) -> bool:
        roles = STATIONS.find(names[:100], given).keys()
        if "station" not in roles or len(roles) < 2:
            return False
        is_segments = roles & {"start_latitude", "order", "timezone", "since"}
        if (
            is_named
            or is_segments
            or {keys_of(name)[0] for name in names[:100]} >= {"tmc", "miles"}
        ):
            return True
        return bool(roles & _PLACING) and not find_roles(names[:100], _MEASURES, {})

    if header := find_header(table, is_header):
        roles = STATIONS.find(header.names, given)
        require_given(table, header, roles, given)
        if "station" not in given:
            roles["station"] = _column_of_ids(table, header, roles)
    elif not given and holds_bare_locations(table):
        first = next(row for row in table.head if len(row.cells) >= 3 and row.n_filled > 1)
        roles = {"station": 0, "latitude": 1, "longitude": 2}
        header = Header(list(roles), first.line - 1, frozenset({3}))
    else:
        return None
    records = Records(table, header, roles)
    if not records.rows:
        raise InputError(f"{table.name} is empty but for its header. Download or save it again.")
    dated = _DATED_NAME.search(table.stem)
    return read_station_rows(records).assign(edition="".join(dated.groups()) if dated else "")


def _column_of_ids(table: Table, header: Header, roles: Mapping[str, int]) -> int:
    """Return the stations' column. A bare "id" that counts the rows gives way to any other."""
    first = roles["station"]
    if keys_of(header.names[first])[0] != "id" or not counts_rows(table, header, first):
        return first
    others = [at for at in STATIONS.columns("station", header.names) if at not in roles.values()]
    return others[0] if others else first


def _not_stations(table: Table, given: Mapping[str, Hashable]) -> InputError:
    row = max(table.head, key=lambda row: len(STATIONS.find(row.cells[:100], given)))
    roles = STATIONS.find(row.cells, given)
    require_given(table, Header(row.cells, row.line, frozenset()), roles, given)
    advice = (
        "Nothing in it says where they are. Name the columns that do, as in read_stations("
        'columns={"latitude": NAME, "longitude": NAME}), or "road", "direction" and "postmile".'
        if "station" in roles
        else 'If it is one, name its column of ids with read_stations(columns={"station": NAME}), '
        'or head that column "station".'
    )
    return InputError(
        f"{table.at(row.line)}: this is not a table of stations. It has "
        f"{some_of(row.cells, 12)}. {advice}"
    )


def holds_bare_locations(table: Table) -> bool:
    """Return whether the rows are id, latitude and longitude with no header, as PEMS-BAY's are."""

    def is_location(row: Row) -> bool:
        north, east = (to_number(row.cell(at), table.decimal_mark) for at in (1, 2))
        if north is None or east is None or any(row.cells[3:]) or ":" in row.cells[0]:
            return False
        return abs(north) <= 90 and abs(east) <= 180 and bool(north % 1 or east % 1)

    rows = [row for row in table.head if row.n_filled > 1]
    located = [row for row in rows if is_location(row)]
    has_fractions = any(re.search(r"[.,]\d*[1-9]", row.cells[1]) for row in located)
    return has_fractions and located[0] is rows[0] and len(located) > 0.8 * len(rows)


def merge_stations(tables: Sequence[pd.DataFrame], on_conflict: str) -> pd.DataFrame:
    """Return one row per station. One row may fill the gaps of another, but not contradict it."""
    rows = pd.concat(tables, ignore_index=True)
    rows = rows.reindex(columns=[*ROLES, "source", "edition", "is_in_force"])
    order = rows["station"].drop_duplicates()
    rows = rows[rows["is_in_force"].ne(False)]
    is_dated = rows["edition"].notna() & (rows["edition"] != "")
    newest = rows["station"].map(
        rows[is_dated].sort_values("edition").groupby("station")["edition"].last()
    )
    rows = rows[~is_dated | (rows["edition"] == newest.astype(object))]
    if on_conflict == "error":
        _check_agreement(rows[rows["station"].duplicated(keep=False)])
    by_station = rows[list(ROLES)].groupby("station", sort=False)
    merged = (by_station.last() if on_conflict == "last" else by_station.first()).loc[order]
    merged = merged.rename_axis("station").reset_index()
    unknown = [name for name in OPTIONAL_COLUMNS if merged[name].isna().all()]
    return as_stations(merged.drop(columns=unknown))


def _check_agreement(rows: pd.DataFrame) -> None:
    for name in ("road", "direction", *_TOLERANCES):
        values = rows[name].map(as_direction) if name == "direction" else rows[name]
        if name == "road":
            values = pd.Series(road_numbers(values), rows.index).where(values.notna())
        first = values.groupby(rows["station"]).transform("first")
        if name in _TOLERANCES:
            differs = (values - first).abs() > _TOLERANCES[name]
        else:
            differs = values.notna() & (values != first)
        if differs.any():
            later = rows[differs].iloc[0]
            earlier = rows[(rows["station"] == later["station"]) & values.notna()].iloc[0]
            raise InputError(
                f"{earlier['source']} and {later['source']} disagree on the {name} of station "
                f"{later['station']}: {earlier[name]} and {later[name]}. Remove one, or choose "
                'with on_conflict="first" or "last" (--on-conflict).'
            )
