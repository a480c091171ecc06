"""The columns of a small table, such as one of stations or incidents, by their roles."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.words import encodable
from nexica.errors import InputError
from nexica.io.formats.table import Header, Table
from nexica.io.parsing.cells import find_decimal_mark, is_missing, to_label, to_number
from nexica.io.parsing.headings import records
from nexica.io.parsing.units import miles_a_unit

# No-break spaces, and the full-width forms of ASCII.
_PLAIN_FORMS = {0xA0: 0x20, 0x202F: 0x20} | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_LETTER_OR_DIGIT = re.compile(r"[^\W_]")
# A unit that is run together with the rest of its heading, as in "LengthKm" or "kmpost".
_JOINED_UNIT = re.compile(r"^km|(km|(kilo)?met(er|re)s|feet|(?<=length)m|(?<=distance)m)$", re.I)


class Records:
    """Every row of a table under its header. A role that has no column is missing in each."""

    def __init__(self, table: Table, header: Header, roles: Mapping[str, int]) -> None:
        self.table, self.header, self.roles = table, header, roles
        self.rows = [row for row in records(table, header) if not all(map(is_filler, row.cells))]

    def at(self, position: int) -> str:
        """Return where a row stands, for a message."""
        return self.table.at(self.rows[position].line)

    def cells(self, role: str) -> list[str]:
        """Return a column as it is written."""
        column = self.roles.get(role)
        return [row.cell(column) if column is not None else "" for row in self.rows]

    def texts(self, role: str) -> "pd.Series[str]":
        """Return a column as text, with None for what is missing."""
        return pd.Series(
            [None if is_missing(c) else _as_typed(c) for c in self.cells(role)], dtype=object
        )

    def labels(self, role: str) -> list[str]:
        """Return a column in which no cell may be empty."""
        cells = self.cells(role)
        for position, cell in enumerate(cells):
            if not _LETTER_OR_DIGIT.search(cell):
                raise InputError(
                    f"{self.at(position)} has nothing in column {self.heading(role)!r}. "
                    "Fill it in, or remove the row."
                )
        return [to_label(cell, self.table.decimal_mark) for cell in cells]

    def numbers(self, role: str, largest: float = np.inf) -> NDArray[np.float64]:
        """Return a column as numbers from -`largest` to `largest`, or NaN."""
        cells = self.cells(role)
        mark = find_decimal_mark(cells, self.table.decimal_mark)
        known = {cell: to_number(cell, mark) for cell in dict.fromkeys(cells)}
        for cell, number in known.items():
            if number is None:
                line = self.rows[cells.index(cell)].line
                raise self.table.not_a_number(cell, line, self.heading(role))
            if abs(number) > largest:
                raise InputError(
                    f"{self.at(cells.index(cell))}: {cell!r} is no {role}, which lies between "
                    f"-{largest:g} and {largest:g}. Correct it, or leave the cell empty."
                )
        return np.array([known[cell] for cell in cells], np.float64)

    def miles(self, role: str) -> NDArray[np.float64]:
        """Return a column of lengths or postmiles in miles, from the unit that its heading has."""
        spaced = replace(self.header, names=[_JOINED_UNIT.sub(r" \g<0> ", self.heading(role))])
        return self.numbers(role) * miles_a_unit(self.table, spaced, 0)

    def positions(self, prefix: str = "") -> NDArray[np.float64]:
        """Return rows of latitude and longitude. Some sources write 0, 0 for an unknown place."""
        degrees = self.numbers(f"{prefix}latitude", 90), self.numbers(f"{prefix}longitude", 180)
        points = np.column_stack(degrees)
        points[(points == 0).all(axis=1)] = np.nan
        return points

    def heading(self, role: str) -> str:
        """Return the heading of a role's column."""
        return self.header.names[self.roles[role]] if role in self.roles else role


def is_filler(cell: str) -> bool:
    """Return whether a cell has no content: nothing, a word for nothing, or part of a rule."""
    return is_missing(cell) or not _LETTER_OR_DIGIT.search(cell)


def _as_typed(cell: str) -> str:
    """Return text with plain spaces and letters, so that one road has one spelling."""
    return cell if cell.isascii() else encodable(cell).translate(_PLAIN_FORMS)
