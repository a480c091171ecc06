"""Where the stations are: PeMS metadata, DCRNN locations, TMC identification or a plain table."""

import re
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.options import check_choice
from nexica.errors import InputError
from nexica.io.files.search import Paths
from nexica.io.formats.detect import tables_in
from nexica.io.formats.table import Header, Row, Table
from nexica.io.layouts.tmc import is_tmc_header, read_tmc
from nexica.io.options import CONFLICT_CHOICES, check_columns
from nexica.io.parsing.cells import to_number
from nexica.io.parsing.headings import find_header, find_roles, require_given
from nexica.io.parsing.records import Records
from nexica.io.parsing.units import miles_a_unit
from nexica.traffic.quality import some_of
from nexica.traffic.roads import road_key, split_road
from nexica.traffic.stations import (
    COLUMNS,
    NODE_COLUMNS,
    OPTIONAL_COLUMNS,
    as_direction,
    as_stations,
)

ROLES = (*COLUMNS, *OPTIONAL_COLUMNS)

_MEASURES = ("time", "flow", "occupancy", "observed", "seconds", "minutes")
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
        Files, folders, globs or zips of PeMS metadata, DCRNN locations,
        ``TMC_Identification.csv`` or plain tables. Other files in a folder are passed over.
    columns : dict, optional
        The heading of each column whose name nexica does not know: ``{"station": "loop"}``.
    on_conflict : {"error", "first", "last"}
        What to do if two rows put one station in different places. Among dated PeMS metadata
        files the newest holds, with no conflict.

    Returns
    -------
    DataFrame
        A row a station: station (as text), road, direction (N, S, E or W), postmile, latitude,
        longitude and name; and length, in miles, if a file has it. What no file tells is missing.
    """
    check_choice("on_conflict", on_conflict, CONFLICT_CHOICES)
    return merge_stations(station_tables(paths, check_columns(columns, ROLES)), on_conflict)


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
            raise InputError(
                f"{table.at(table.head[0].line)}: this is not a table of stations. It starts with "
                f"{some_of(table.head[0].cells, 8)}. If it is one, name its column of ids with "
                'read_stations(columns={"station": NAME}), or head that column "station".'
            )
    if not found:
        raise InputError(f"There is no table of stations in {paths}. Give the metadata file.")
    return found


def stations_in(
    table: Table, given: Mapping[str, Hashable], *, is_named: bool = False
) -> pd.DataFrame | None:
    """Return the rows of a table of stations, with their ``source``; None for any other table."""

    def is_header(names: list[str]) -> bool:
        roles = find_roles(names[:100], (*COLUMNS, "length", *_MEASURES), given)
        is_placed = is_named or roles.keys() & {"road", "postmile", "latitude"}
        is_measured = not is_named and roles.keys() & _MEASURES
        return "station" in roles and len(roles) > 1 and bool(is_placed) and not is_measured

    if header := find_header(table, is_tmc_header):
        stations = read_tmc(table, header)
    elif header := find_header(table, is_header):
        roles = find_roles(header.names, (*COLUMNS, "length"), given)
        names = {"aadt": "aadt", **{role: role for role in NODE_COLUMNS}} | dict(given)
        roles |= {
            role: header.names.index(name) for role, name in names.items() if name in header.names
        }
        require_given(table, header, roles, given)
        stations = _read_plain(Records(table, header, roles))
    elif holds_bare_locations(table):
        first = next(row for row in table.head if len(row.cells) >= 3 and row.n_filled > 1)
        roles = {"station": 0, "latitude": 1, "longitude": 2}
        header = Header(list(roles), first.line - 1, frozenset({3}))
        stations = _read_plain(Records(table, header, roles))
    else:
        return None
    if stations.empty:
        raise InputError(f"{table.name} is empty but for its header. Download or save it again.")
    dated = _DATED_NAME.search(table.stem)
    return stations.assign(edition="".join(dated.groups()) if dated else "")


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
    """Return a row a station. One row may fill the gaps of another, but not contradict it."""
    rows = pd.concat(tables, ignore_index=True).reindex(columns=[*ROLES, "source", "edition"])
    order = rows["station"].drop_duplicates()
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
        values = rows[name].map(road_key) if name == "road" else rows[name]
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


def _read_plain(records: Records) -> pd.DataFrame:
    roads, directions = roads_and_directions(records)
    return pd.DataFrame(
        {
            "station": pd.Series(records.labels("station"), dtype=object),
            "road": roads,
            "direction": directions,
            "postmile": _in_miles(records, "postmile"),
            **records.positions(),
            "name": records.texts("name"),
            "length": _in_miles(records, "length"),
            "aadt": records.numbers("aadt"),
            **{role: records.texts(role) for role in NODE_COLUMNS},
            "source": [records.at(position) for position in range(len(records.rows))],
        }
    )


def roads_and_directions(records: Records) -> tuple["pd.Series[str]", "pd.Series[str]"]:
    """Return the two columns, also where one cell such as "I5-N" holds both."""
    roads = [road and road.removesuffix(".0") for road in records.texts("road")]
    directions = [as_direction(cell) for cell in records.cells("direction")]
    if "direction" not in records.roles and roads:
        roads, directions = map(list, zip(*map(split_road, roads), strict=True))
    return pd.Series(roads, dtype=object), pd.Series(directions, dtype=object)


def _in_miles(records: Records, role: str) -> NDArray[np.float64]:
    factor = miles_a_unit(records.table, records.header, records.roles.get(role))
    return records.numbers(role) * factor
