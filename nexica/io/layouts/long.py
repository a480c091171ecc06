"""Tables with a row for each station and time. Most layouts of speeds are one of these."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Floats, Positions
from nexica.errors import InputError
from nexica.io.files.part import Place, ReaderState, time_columns
from nexica.io.formats.table import Batch, Header, Table
from nexica.io.options import as_lane_type
from nexica.io.parsing.cells import is_missing, to_label, to_number
from nexica.io.parsing.headings import keys_of, units_of
from nexica.io.parsing.units import check_speed_unit, is_per_hour, miles_a_unit
from nexica.traffic.clock import HOUR
from nexica.traffic.gridding.chunks import Samples, chunks_from_long
from nexica.traffic.stations import as_direction

Derive: TypeAlias = Callable[[Samples], Mapping[str, Floats]]

PLACE_ROLES = ("station", "lane_type", "road", "direction", "postmile", "length")
NUMBER_ROLES = ("speed", "flow", "observed", "seconds", "minutes", "confidence")


@dataclass(frozen=True)
class LongLayout:
    """Where a long table has each role.

    `station` stands in for a column of stations, and `day` for a column of dates. `derive` makes
    the layers from the columns of numbers. `between` are columns that lie among those of the
    place, and are quicker to scan with them than to step over.
    """

    header: Header
    roles: Mapping[str, int]
    station: Place | None = None
    day: str = ""
    derive: Derive | None = None
    between: tuple[int, ...] = ()


def read_long(table: Table, layout: LongLayout, state: ReaderState) -> None:
    """Add the readings of a long table to the part."""
    roles, part = layout.roles, state.part
    place_columns = [roles[role] for role in PLACE_ROLES if role in roles]
    groups = [time_columns(roles), *([] if layout.station else [[*place_columns, *layout.between]])]
    numbers = {role: roles[role] for role in NUMBER_ROLES if role in roles}
    if "speed" in roles:
        check_speed_unit(table, layout.header, roles["speed"])
        part.units |= set(filter(None, [units_of(layout.header.names[roles["speed"]])]))
    is_flow_hourly = "flow" in roles and is_per_hour(layout.header.names[roles["flow"]])
    stations = _Stations(table, layout, state)
    full_share = None
    for batch in table.batches(layout.header, groups, list(numbers.values()), part.log):
        times, is_wanted = state.times(table, layout.header, batch, layout.day)
        positions, labels = stations.of(batch, is_wanted)
        rows = np.flatnonzero(positions >= 0 if is_wanted is None else is_wanted & (positions >= 0))
        if not rows.size:
            continue
        with np.errstate(over="ignore"):
            columns = np.ascontiguousarray(batch.numbers.take(rows, axis=0).T, np.float32)
        values = dict(zip(numbers, columns, strict=True))
        if "observed" in values:
            heading = layout.header.names[roles["observed"]]
            full_share = full_share or _full_share(heading, values["observed"])
            _check_shares(table, heading, values["observed"], full_share, batch.lines[rows])
            # A speed with no share beside it is taken at its word.
            values["observed"] = np.fmin(values["observed"] / np.float32(full_share), 1)
        samples = Samples(times[rows], positions[rows], labels, values, batch.lines[rows])
        if is_flow_hourly:
            values["flow"] *= np.float32(_usual_hours(samples))
        if layout.derive:
            derived = layout.derive(samples)
            samples = Samples(samples.times, samples.stations, labels, derived, samples.lines)
        state.add(chunks_from_long(table.name, samples, part.log))
    part.places.extend(stations.places)


class _Stations:
    """Numbers the stations of a table's batches, and leaves out those that are not wanted."""

    def __init__(self, table: Table, layout: LongLayout, state: ReaderState) -> None:
        self._table, self._layout, self._state = table, layout, state
        self._place_of: dict[tuple[str, ...], Place] = {}
        self._direction_of: dict[str, str] = {}
        self._miles_a_unit = [
            miles_a_unit(table, layout.header, layout.roles.get(role))
            for role in ("postmile", "length")
        ]

    @property
    def places(self) -> list[Place]:
        return [self._layout.station] if self._layout.station else list(self._place_of.values())

    def of(self, batch: Batch, is_wanted: NDArray[np.bool_] | None) -> tuple[Positions, pd.Index]:
        """Return each row's position among the labels, or -1, and the labels."""
        if self._layout.station:
            places, codes = [self._layout.station], np.zeros(batch.lines.size, np.intp)
        else:
            places, codes = self._places(batch), np.asarray(batch.groups[1].codes, np.intp)
        wanted = [None if place.left_out else place.station for place in places]
        positions, labels = pd.factorize(np.array(wanted, object))
        if None in wanted:
            n_rows = np.bincount(codes, is_wanted, len(places))
            reasons, names = pd.factorize(np.array([place.left_out for place in places], object))
            for reason, count in zip(names, np.bincount(reasons + 1, n_rows)[1:], strict=True):
                self._state.part.log.add("dropped", reason, int(count), "rows")
        return positions[codes], pd.Index(labels, dtype=object)

    def _places(self, batch: Batch) -> list[Place]:
        roles, values = self._layout.roles, batch.groups[1].values
        columns = [values[roles[r]].tolist() if r in roles else repeat("") for r in PLACE_ROLES]
        known, places = self._place_of, []
        for code, cells in enumerate(zip(*columns, strict=False)):
            if cells not in known:
                if is_missing(str(cells[0])):
                    place = self._table.at(batch.line_of(1, code))
                    raise InputError(f"{place} has no station. Fill it in, or remove the row.")
                known[cells] = self._describe(cells)
            places.append(known[cells])
        return places

    def _describe(self, cells: tuple[str, ...]) -> Place:
        station = to_label(str(cells[0]), self._table.decimal_mark)
        label = self._table.value(self._layout.roles["station"], station)
        self._state.note_original(station, label)
        lane_type, road, direction, postmile, length = _read_place(
            cells[1:], self._table.decimal_mark
        )
        left_out = self._state.options.reason_to_leave_out(lane_type, road, direction)
        if (
            direction
            and not left_out
            and self._direction_of.setdefault(station, direction) != direction
        ):
            raise InputError(
                f"{self._table.name} has station {station} in more than one direction. Give each "
                "direction its own id, or choose one with direction= (--direction)."
            )
        postmile, length = postmile * self._miles_a_unit[0], length * self._miles_a_unit[1]
        return Place(station, road, direction, postmile, length, None, left_out)


@lru_cache(2**14)
def _read_place(
    cells: tuple[str, ...], decimal_mark: str
) -> tuple[str | None, str | None, str | None, float, float]:
    lane_type, road, direction = (None if is_missing(cell) else cell for cell in cells[:3])
    # These only describe a station, so a postmile such as R12.3 is let go.
    postmile, length = (to_number(cell, decimal_mark) for cell in cells[3:])
    return (
        as_lane_type(lane_type) or lane_type,
        road and road.removesuffix(".0"),
        as_direction(direction),
        np.nan if postmile is None else postmile,
        np.nan if length is None else length,
    )


def _usual_hours(samples: Samples) -> float:
    """Return the usual time from one row of a station to its next, or NaN if none has two."""
    order = np.lexsort((samples.times, samples.stations))
    gaps = np.diff(samples.times[order])[np.diff(samples.stations[order]) == 0]
    gaps, counts = np.unique(gaps[gaps > 0], return_counts=True)
    return float(gaps[counts.argmax()]) / HOUR if gaps.size else np.nan


def _full_share(heading: str, observed: Floats) -> int:
    """Return the value that means fully observed. A plain heading may hold flags or fractions."""
    return 1 if keys_of(heading)[0] == "observed" and not (observed > 1).any() else 100


def _check_shares(
    table: Table, heading: str, observed: Floats, full_share: int, lines: NDArray[np.int64]
) -> None:
    is_wrong = (observed < 0) | (observed > full_share * 1.001)
    if is_wrong.any():
        row = is_wrong.argmax()
        raise InputError(
            f"{table.at(lines[row])}: {observed[row]:g} in column {heading!r} is not between 0 "
            f"and {full_share}. Check that the columns are in their places."
        )
