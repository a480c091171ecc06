"""Drive times or distances between stations: a matrix, from-to rows, or an OSRM table reply."""

import os
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.doubts import warn
from nexica._utils.memory import require_memory
from nexica._utils.options import check_choice
from nexica._utils.words import counted
from nexica.errors import InputError
from nexica.io import limits
from nexica.io.files.search import OnePath, find_files
from nexica.io.formats.detect import tables_in
from nexica.io.formats.osrm import load_json, read_osrm
from nexica.io.formats.table import Header, Table
from nexica.io.parsing.cells import to_label, to_number
from nexica.io.parsing.headings import find_header, header_at, keys_of, usual_width
from nexica.io.parsing.records import is_filler
from nexica.io.parsing.side_headings import counts_rows
from nexica.io.parsing.units import UNITS, unit_in, unit_in_name
from nexica.traffic.quality import QualityLog, some_of

_PLACE = "(station|sensor|detector|node|site|segment|link|tmc)?(id)?"
_FROM = re.compile(f"(from|origin|source|src|start|upstream){_PLACE}|{_PLACE}(from|origin)")
_TO = re.compile(
    f"(to|destination|dest|target|dst|end|downstream){_PLACE}|{_PLACE}(to|destination)"
)
_MEASURE = re.compile("cost|dist|length|duration|time")
_IDENTIFIER = re.compile(r"(^|[\W_])(id|ID|Id)$|[a-z]I[dD]$")
# Routers round, and snap a station to the road, so near stations come out a little under zero.
_LEAST_ROUNDED, _LEAST_FROM_OSRM = -1, -60


class _Matrix(NamedTuple):
    """Values by origin and destination, with labels and a unit if the file has them."""

    values: NDArray[np.floating]
    labels: Sequence[str] | None
    unit: str | None
    least: float = _LEAST_ROUNDED


def read_distances(
    path: OnePath | pd.DataFrame,
    *,
    stations: Iterable[Hashable] | pd.DataFrame | None = None,
    unit: str | None = None,
) -> pd.DataFrame:
    """Read the drive times or the road distances between stations.

    Parameters
    ----------
    path : path or DataFrame
        A square matrix with one row per origin, rows of from, to and value, or the JSON that OSRM's
        table service replied.
    stations : list of labels, or a table of stations, optional
        The stations of a matrix or reply that names none, in its order.
    unit : str, optional
        The unit of the file's values: "seconds", "minutes", "hours", "m", "km", "feet" or "miles".
        By default its headings or its name tell, and a ``cost`` is in metres. Anything else is
        taken for minutes, with a warning. If the file has both times and distances, this chooses.

    Returns
    -------
    DataFrame of shape (n_stations, n_stations)
        From the row's station to the column's, NaN where that is not known. ``attrs["unit"]`` is
        "minutes" or "km".

    Examples
    --------
    >>> import nexica, pandas as pd
    >>> rows = pd.DataFrame({"from": ["a", "b"], "to": ["b", "a"], "seconds": [90, 120]})
    >>> nexica.read_distances(rows).loc["a"].to_dict()
    {'a': 0.0, 'b': 1.5}
    """
    if unit is not None:
        check_choice("unit", unit, UNITS)
    name = "The table" if isinstance(path, pd.DataFrame) else os.fspath(path)
    matrix = _read(path, name, UNITS[unit][1] if unit else None)
    labels: Sequence[Hashable] | None = matrix.labels
    if labels is None and stations is not None:
        labels = list(stations["station"] if isinstance(stations, pd.DataFrame) else stations)
    if labels is None or len(labels) != len(matrix.values):
        raise InputError(
            f"{name} has {len(matrix.values)} rows and does not name their stations. Give as many "
            "stations, in the same order, with stations= (--stations)."
        )
    is_fine = (unit or matrix.unit) in ("seconds", "m", "feet")
    is_rounded = (matrix.values < 0) & (matrix.values > matrix.least) & is_fine
    if (is_negative := (matrix.values < 0) & ~is_rounded).any():
        origin, destination = np.argwhere(is_negative)[0]
        raise InputError(
            f"{name} has a negative value from {labels[origin]} to {labels[destination]}. "
            "Leave the cell empty if there is no route."
        )
    if is_rounded.any():
        message = f"{name} has {counted(is_rounded.sum(), 'value')} just under zero, taken as 0."
        warn(message)
        matrix.values[is_rounded] = 0
    if not (unit or matrix.unit):
        message = f"{name} states no unit, so it is taken to be in minutes. If not, give unit=."
        warn(message)
    _, kind, factor = UNITS[unit or matrix.unit or "minutes"]
    index = pd.Index(list(labels))
    table = pd.DataFrame(matrix.values * factor, index.rename("from"), index.rename("to"))
    table.attrs["unit"] = kind
    return table


def holds_distances(table: Table) -> bool:
    """Return whether a table is plainly from-to rows, or a matrix with labels."""
    return bool(_pairs_header(table) or _matrix_header(table))


def _read(path: OnePath | pd.DataFrame, name: str, kind: str | None) -> _Matrix:
    if not isinstance(path, pd.DataFrame):
        files = find_files(path, QualityLog())
        if len(files) > 1:
            raise InputError(f"{name} holds {len(files)} files. Give the one with the distances.")
        if (reply := load_json(files[0])) is not None:
            matrix, unit = read_osrm(name, reply, kind)
            return _Matrix(matrix, None, unit, _LEAST_FROM_OSRM)
    for table, _ in tables_in(path):
        if pairs := _pairs_header(table):
            header, (origin, destination, *values) = pairs
            value = _column_of_values(table, header, values, kind)
            return _read_pairs(table, header, [origin, destination, value])
        return _read_matrix(table, _matrix_header(table))
    raise InputError(f"{name} holds no table of distances.")


def _pairs_header(table: Table) -> tuple[Header, list[int]] | None:
    """Return the header of from-to rows, and the columns of origin, destination and the rest."""

    def ends(names: list[str]) -> list[int]:
        keys = [keys_of(name)[0] for name in names[:20]]
        return [at for end in (_FROM, _TO) for at, key in enumerate(keys) if end.fullmatch(key)]

    if header := find_header(table, lambda names: len(ends(names)) == 2 and len(names) > 2):
        columns = ends(header.names)
        values = [at for at, name in enumerate(header.names) if name and at not in columns]
        return (header, [*columns, *values]) if values else None
    rows = [row for row in table.head if row.n_filled > 1]
    if not rows or table.has_header or any(any(row.cells[3:]) for row in rows):
        return None
    is_labelled = all(
        re.fullmatch(r"[\w+-]*\d[\w+-]*", to_label(row.cell(at))) for row in rows for at in (0, 1)
    )
    is_square = len(rows) == 3 and not any(to_number(rows[at].cell(at)) for at in range(3))
    has_values = to_number(rows[0].cell(2), table.decimal_mark) is not None
    if not is_labelled or not has_values or is_square or _matrix_header(table):
        return None
    widths = frozenset({3, usual_width(rows)})
    return Header(["from", "to", "metres"], rows[0].line - 1, widths), [0, 1, 2]


def _column_of_values(table: Table, header: Header, columns: list[int], kind: str | None) -> int:
    """Return the column of times or distances: of the `kind` asked for, and never one of ids."""
    names, rows = header.names, [row for row in table.head if row.line > header.line]

    def is_numeric(at: int) -> bool:
        return any(to_number(row.cell(at), table.decimal_mark) is not None for row in rows)

    measures = [at for at in columns if not _IDENTIFIER.search(names[at])]
    with_unit = [at for at in measures if unit_in(names[at])]
    named = [at for at in measures if _MEASURE.search(keys_of(names[at])[0])]
    asked = [at for at in dict.fromkeys(with_unit + named) if _kind_of(names[at]) == kind]
    others = [at for at in measures if is_numeric(at) and not counts_rows(table, header, at)]
    found = asked or with_unit or named or others
    if not found or (found is others and len(others) > 1):
        raise InputError(
            f"{table.at(header.line)} does not say which column has the times or distances. It has "
            f"{some_of(names, 12)}. Head that column with its unit, such as minutes or km."
        )
    if len({*map(_kind_of, (names[at] for at in found))}) > 1:
        warn(
            f"{table.name} has both times and distances, and column {names[found[0]]!r} is read. "
            "For the other, give its unit with unit=."
        )
    return found[0]


def _kind_of(heading: str) -> str:
    """Return "minutes" for a heading of times, and "km" for one of distances."""
    if unit := unit_in(heading):
        return UNITS[unit][1]
    return "minutes" if re.search("duration|time", heading, re.I) else "km"


def _matrix_header(table: Table) -> Header | None:
    """Return the first row if its labels are those down the side."""
    rows = [row for row in table.head if row.n_filled > 1]
    top, side = (set(rows[0].cells[1:]) if rows else set()), [row.cells[0] for row in rows[1:]]
    is_labelled = len(set(side)) == len(side) > 1 and top.issuperset(side)
    # A symmetric matrix without labels also repeats its first row down its side.
    is_bare = is_labelled and to_number(rows[0].cells[0], table.decimal_mark) == 0
    return header_at(table, rows[0]) if is_labelled and not is_bare else None


def _read_pairs(table: Table, header: Header, columns: list[int]) -> _Matrix:
    number_of: dict[str, int] = {}

    def number(cell: str) -> int:
        if is_filler(cell):
            return -1
        return number_of.setdefault(to_label(cell, table.decimal_mark), len(number_of))

    parts = []
    for batch in table.batches(header, [[columns[0]], [columns[1]]], columns[2:], QualityLog()):
        ends = [
            np.array([number(cell) for cell in end.values[at]])[end.codes]
            for end, at in zip(batch.groups, columns, strict=False)
        ]
        parts.append((*ends, batch.numbers[:, 0].astype(np.float64), batch.lines))
    if not parts:
        raise InputError(f"{table.name} is empty but for its header. Save it again.")
    origins, destinations, values, lines = map(np.concatenate, zip(*parts, strict=True))
    is_named = (origins >= 0) & (destinations >= 0)
    if (is_nameless := ~is_named & ~np.isnan(values)).any():
        line = lines[is_nameless.argmax()]
        raise InputError(f"{table.at(line)} has no station. Fill it in, or remove the row.")
    origins, destinations, values, lines = (
        a[is_named] for a in (origins, destinations, values, lines)
    )
    _check_size(table.name, len(number_of))
    matrix = np.full((len(number_of),) * 2, np.nan)
    np.fill_diagonal(matrix, 0)
    matrix[origins, destinations] = values
    differs = (matrix[origins, destinations] != values) & ~np.isnan(values)
    labels = list(number_of)
    if differs.any():
        row = differs.argmax()
        raise InputError(
            f"{table.at(lines[row])} and a later row disagree on the way from "
            f"{labels[origins[row]]} to {labels[destinations[row]]}. Remove one of them."
        )
    heading = header.names[columns[2]]
    is_dcrnn = keys_of(heading)[0] == "cost"
    unit = unit_in(heading) or unit_in_name(table) or ("m" if is_dcrnn else None)
    if heading == "metres":  # which is our own heading for rows that have none
        unit = unit_in_name(table) or unit
    return _Matrix(matrix, labels, unit)


def _read_matrix(table: Table, header: Header | None) -> _Matrix:
    """Read a matrix with labels along its top and down its side (`header`), its top, or neither."""
    first = next((row for row in table.head if row.n_filled > 1), table.head[0])
    names = list(first.cells)
    while names and not names[-1]:
        names.pop()
    has_side = header is not None
    is_numeric = all(to_number(name, table.decimal_mark) is not None for name in names)
    has_top = has_side or table.has_header or not is_numeric
    if header is None:
        headings = [f"column {n + 1}" for n in range(len(first.cells))]
        header = Header(headings, first.line - (not has_top), frozenset({len(headings)}))
    top = [to_label(name, table.decimal_mark) for name in names[has_side:]]
    _check_size(table.name, len(top))
    side: list[str] = []
    blocks: list[NDArray[np.floating]] = [np.empty((0, len(top)))]
    for batch in table.batches(header, [[0]], range(has_side, len(names)), QualityLog()):
        cells = batch.groups[0].values[0][batch.groups[0].codes]
        side.extend(to_label(str(cell), table.decimal_mark) for cell in cells)
        blocks.append(batch.numbers)
        if len(side) > len(top) + 1:
            break
    matrix = np.concatenate(blocks)
    if not has_top and len(matrix) == len(top) + 1:  # so the first row was one of numeric ids
        has_top, matrix = True, matrix[1:]
    is_labelled = len({*top} - {""}) == len(top) and (not has_side or {*side} == {*top})
    if len(matrix) != len(top) or (has_top and not is_labelled):
        raise InputError(
            f"{table.at(first.line)} is neither from-to rows nor a square matrix with the same "
            f"stations down its side as along its top. It starts with {some_of(names)}. "
            "Rows need the headings from, to and a unit such as minutes."
        )
    if has_side:
        matrix = matrix[pd.Index(side).get_indexer(pd.Index(top))]
    unit = (unit_in(names[0]) if has_side else None) or unit_in_name(table)
    return _Matrix(matrix, top if has_top else None, unit)


def _check_size(name: str, n_stations: int) -> None:
    if n_stations > limits.MAX_MATRIX_STATIONS:
        raise InputError(
            f"{name} has {n_stations:,} stations, more than the limit of "
            f"{limits.MAX_MATRIX_STATIONS:,} for a matrix. Keep only the stations with speeds."
        )
    require_memory(16 * n_stations**2, name, "Keep only the stations with speeds.")
