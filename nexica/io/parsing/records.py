"""The columns of a small table, such as one of stations or incidents, by their roles."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica.errors import InputError
from nexica.io.formats.table import Header, Table
from nexica.io.parsing.cells import find_decimal_mark, is_missing, to_label, to_number
from nexica.io.parsing.headings import records


class Records:
    """Every row of a table under its header. A role that has no column is missing in each."""

    def __init__(self, table: Table, header: Header, roles: Mapping[str, int]) -> None:
        self.table, self.header, self.roles = table, header, roles
        self.rows = list(records(table, header))

    def at(self, position: int) -> str:
        """Return where a row stands, for a message."""
        return self.table.at(self.rows[position].line)

    def cells(self, role: str) -> list[str]:
        """Return a column as it is written."""
        column = self.roles.get(role)
        return [row.cell(column) if column is not None else "" for row in self.rows]

    def texts(self, role: str) -> "pd.Series[str]":
        """Return a column as text, with None for what is missing."""
        return pd.Series([None if is_missing(c) else c for c in self.cells(role)], dtype=object)

    def labels(self, role: str) -> list[str]:
        """Return a column in which no cell may be empty."""
        cells = self.cells(role)
        if "" in cells:
            raise InputError(
                f"{self.at(cells.index(''))} has nothing in column {self._heading(role)!r}. "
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
                raise self.table.not_a_number(cell, line, self._heading(role))
            if abs(number) > largest:
                raise InputError(
                    f"{self.at(cells.index(cell))}: {cell!r} is no {role}, which lies between "
                    f"-{largest:g} and {largest:g}. Correct it, or leave the cell empty."
                )
        return np.array([known[cell] for cell in cells], np.float64)

    def positions(self, prefix: str = "") -> dict[str, NDArray[np.float64]]:
        """Return latitude and longitude. Some sources write 0, 0 for a place they do not know."""
        latitude = self.numbers(f"{prefix}latitude", 90)
        longitude = self.numbers(f"{prefix}longitude", 180)
        is_unknown = (latitude == 0) & (longitude == 0)
        latitude[is_unknown] = longitude[is_unknown] = np.nan
        return {"latitude": latitude, "longitude": longitude}

    def _heading(self, role: str) -> str:
        return self.header.names[self.roles[role]] if role in self.roles else role
