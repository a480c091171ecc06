"""The stations of a long table, and what its columns say of each."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica._utils.words import encodable
from nexica.errors import InputError
from nexica.io.files.part import Place, ReaderState
from nexica.io.formats.table import Batch, Table
from nexica.io.layouts.layout import Layout
from nexica.io.options import as_lane_type
from nexica.io.parsing.cells import is_missing, to_label, to_number
from nexica.io.parsing.units import miles_a_unit, units_of
from nexica.io.parsing.vocabulary import says_speed
from nexica.traffic.stations import END_COLUMNS, as_direction

# The largest value of each number, in miles or degrees. A longer segment is in some other unit.
_LARGEST = {"postmile": np.inf, "length": 60, "latitude": 90, "longitude": 180}
_LARGEST |= {role: _LARGEST[role.partition("_")[2]] for role in END_COLUMNS}

PLACE_ROLES = ("station", "quantity", "lane_type", "road", "direction", "name", *_LARGEST)


class Places:
    """Numbers the stations of a table's batches, and leaves out those that are not wanted."""

    def __init__(self, table: Table, layout: Layout, state: ReaderState) -> None:
        self._table, self._layout, self._state = table, layout, state
        self._roles = tuple(role for role in PLACE_ROLES if role in layout.roles)
        self._place_of: dict[tuple[str, ...], Place] = {}
        self._direction_of: dict[str, str] = {}
        unit = layout.publisher.length_unit
        self._miles_a_unit = tuple(
            miles_a_unit(table, layout.header, layout.roles[role], unit)
            if role in ("postmile", "length")
            else 1
            for role in self._roles
        )

    @property
    def columns(self) -> list[int]:
        """The columns that a batch's second group must have. With none, it needs no such group."""
        return [self._layout.roles[role] for role in self._roles]

    @property
    def found(self) -> list[Place]:
        """Each place that the batches so far have had."""
        return list(self._place_of.values())

    def of(self, batch: Batch, is_wanted: NDArray[np.bool_] | None) -> tuple[Positions, pd.Index]:
        """Return each row's position among the labels, or -1, and the labels."""
        codes = np.zeros(batch.lines.size, np.intp)
        rows: Any = [()]
        if self._roles:
            codes = np.asarray(batch.groups[1].codes, np.intp)
            rows = zip(*(batch.groups[1].values[at].tolist() for at in self.columns), strict=True)
        known, places = self._place_of, []
        for code, cells in enumerate(rows):
            if cells not in known:
                known[cells] = self._describe(cells, batch, code)
            places.append(known[cells])
        wanted = [None if place.left_out else place.station for place in places]
        positions, labels = pd.factorize(np.array(wanted, object))
        if None in wanted:
            n_rows = np.bincount(codes, is_wanted, len(places))
            reasons, names = pd.factorize(np.array([place.left_out for place in places], object))
            for reason, count in zip(names, np.bincount(reasons + 1, n_rows)[1:], strict=True):
                self._state.part.log.add("dropped", reason, int(count), "rows")
        return positions[codes], pd.Index(labels, dtype=object)

    def _describe(self, cells: tuple[str, ...], batch: Batch, code: int) -> Place:
        table, only = self._table, self._layout.station
        n_labels = int(only is None)
        told, lane_type, quantity = _read_place(
            self._roles[n_labels:],
            cells[n_labels:],
            self._miles_a_unit[n_labels:],
            table.decimal_mark,
        )
        if only is not None:
            place = only._replace(**told)
        elif is_missing(cell := str(cells[0])):
            where = table.at(batch.line_of(1, code))
            raise InputError(f"{where} has no station. Fill it in, or remove the row.")
        else:
            place = Place(encodable(to_label(cell, table.decimal_mark)), **told)
            label = table.value(self._layout.roles["station"], place.station)
            self._state.note_original(place.station, label)
        left_out = self._state.options.reason_to_leave_out(lane_type, place.road, place.direction)
        if quantity and not says_speed(quantity):
            left_out = f"{quantity} is not speed"
        elif quantity and (units := units_of(quantity)):
            self._state.part.units.add(units)
        if left_out:
            return place._replace(left_out=left_out)
        direction = place.direction
        if direction and self._direction_of.setdefault(place.station, direction) != direction:
            raise InputError(
                f"{table.name} has station {place.station} in more than one direction. Give each "
                "direction its own id, or choose one with direction= (--direction)."
            )
        return place


@lru_cache(2**14)
def _read_place(
    roles: tuple[str, ...], cells: tuple[str, ...], factors: tuple[float, ...], decimal_mark: str
) -> tuple[Mapping[str, Any], str | None, str | None]:
    """Return the fields of a Place that some cells give, and their lane type and quantity."""
    told: dict[str, Any] = {}
    for role, cell, factor in zip(roles, map(str, cells), factors, strict=True):
        if role not in _LARGEST:
            told[role] = None if is_missing(cell) else cell
        # These only describe a station, so a postmile such as R12.3 is let go.
        elif (number := to_number(cell, decimal_mark)) is not None:
            told[role] = number * factor if abs(number * factor) <= _LARGEST[role] else np.nan
    if told.get("road"):
        told["road"] = told["road"].removesuffix(".0")
    if told.get("direction"):
        told["direction"] = as_direction(told["direction"])
    lane_type, quantity = told.pop("lane_type", None), told.pop("quantity", None)
    return told, as_lane_type(lane_type) or lane_type, quantity
