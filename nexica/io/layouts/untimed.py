"""Tables of numbers alone: a row for each time and a column for each station, with no times."""

import numpy as np

from nexica.io.files.part import ReaderState
from nexica.io.files.streams import NotSpeeds, UnknownLayout
from nexica.io.formats.numpy_files import timed_table
from nexica.io.formats.table import Header, Table
from nexica.io.layouts.wide import read_time_indexed
from nexica.io.parsing.cells import to_number
from nexica.io.parsing.headings import find_roles, header_at, usual_width
from nexica.io.parsing.timestamps import has_date
from nexica.traffic.gridding.chunk_set import MAX_SPEED
from nexica.traffic.gridding.foreign import check_orientation
from nexica.traffic.quality import some_of

_ROLES = ("time", "end_time", "date", "hour", "minute", "period", "station", "speed", "latitude")


def is_untimed(table: Table) -> bool:
    """Return whether a table has only numbers under a first row that names no other role."""
    cells = (cell for row in table.head[1:12] for cell in row.cells[:64])
    return (
        len(table.head) > 1
        and not find_roles(table.head[0].cells, _ROLES, {})
        and all(to_number(cell) is not None and not has_date(cell) for cell in cells)
    )


def read_untimed(table: Table, state: ReaderState) -> None:
    """Add the readings to the part, at the times that the options give."""
    options, first = state.options, table.head[0]
    if options.start is None or options.step is None:
        raise UnknownLayout(
            f"{table.at(first.line)} has no column of times, only {some_of(first.cells)}. If each "
            'row is a time, give the first and the step, such as start="2018-01-01" and '
            'step="5min" (--start, --step).'
        )
    has_header = table.has_header or _are_labels(first.cells, table.decimal_mark)
    header = header_at(table, first)
    if not has_header:
        width = usual_width(table.head)
        header = Header(
            [f"column {at + 1}" for at in range(width)], first.line - 1, frozenset({width})
        )
    # A line may end in a delimiter, and pandas leaves its count of the rows without a heading.
    columns = [at for at, name in enumerate(header.names) if name or (table.has_header and at)]
    batches = table.batches(header, [], columns, state.part.log)
    with np.errstate(over="ignore"):
        speeds = np.concatenate([batch.numbers.astype(np.float32) for batch in batches])
    if not table.is_named and len(speeds) == len(columns):
        raise NotSpeeds(f"{table.name} is square, as a matrix of distances is.")
    labels = [table.label(at, header.names[at]) for at in columns] if has_header else None
    if not table.has_header:
        kind = "stations' names" if has_header else "speeds, and stations are numbered from 0"
        state.part.log.add("note", f"the first row is taken for {kind}", 1, "files")
    if not has_header or all(str(label) == str(n) for n, label in enumerate(labels or ())):
        check_orientation(table.name, speeds)
    timed = timed_table(table.name, table.stem, speeds, options, labels)
    read_time_indexed(timed, state)


def _are_labels(cells: list[str], decimal_mark: str) -> bool:
    """Return whether a first row holds words, or distinct whole numbers that are no speeds."""
    numbers = [to_number(cell, decimal_mark) for cell in cells if cell]
    if None in numbers:
        return True
    values = np.array(numbers, np.float64)
    is_counting = values[0] <= 1 and values.size > 1 and (np.diff(values) == 1).all()
    are_ids = not (values % 1).any() and np.unique(values).size == values.size
    return bool(are_ids and (is_counting or np.mean(values > MAX_SPEED) > 0.25))
