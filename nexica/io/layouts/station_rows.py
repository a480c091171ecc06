"""The rows of a table of stations, in the standard columns and units."""

import re

import numpy as np
import pandas as pd

from nexica._utils.doubts import warn
from nexica._utils.types import Doubles
from nexica.io.layouts.tmc import active_since, in_force, straight_miles
from nexica.io.parsing.counties import COUNTIES
from nexica.io.parsing.headings import keys_of
from nexica.io.parsing.positions import read_positions
from nexica.io.parsing.records import Records
from nexica.io.parsing.side_headings import LENGTH_UNIT
from nexica.io.parsing.units import UNITS
from nexica.traffic.roads import KM_PER_MILE, split_road
from nexica.traffic.stations import END_COLUMNS, NODE_COLUMNS, as_carriageway, as_text

# NPMRDS counts both directions on these types of facility: a two-way road, and its other side.
_TWO_WAY_FACILITIES = (2, 6)
# Most segments are nearly straight, and none is anywhere near this long.
_WINDING, _LONGEST_MILES = 1.15, 50


def read_station_rows(records: Records) -> pd.DataFrame:
    """Return the rows with their ``source``. Segments keep their versions, as `in_force` has it."""
    roads, directions = roads_and_directions(records)
    is_two_way = np.isin(records.numbers("facility"), _TWO_WAY_FACILITIES)
    rows = pd.DataFrame(
        {
            "station": pd.Series(records.labels("station"), dtype=object),
            "road": roads,
            "direction": directions,
            "postmile": records.miles("postmile"),
            **read_positions(records),
            "name": records.texts("name"),
            "aadt": records.numbers("aadt") / np.where(is_two_way, 2, 1),
            "area": _areas(records),
            **{role: _whole(records.texts(role)) for role in NODE_COLUMNS},
            "timezone": records.texts("timezone"),
            "since": active_since(records),
            "source": [records.at(position) for position in range(len(records.rows))],
        }
    )
    has_ends = bool(rows[["end_latitude", "to_node"]].notna().any(axis=None))
    # Only of a segment is a distance the length; of a point it may be the place along the road.
    role = "distance" if has_ends and "length" not in records.roles else "length"
    rows["length"] = _lengths(records, role, straight_miles(rows[list(END_COLUMNS)].to_numpy()))
    if rows["postmile"].isna().all() and (has_ends or records.roles.keys() & {"order", "since"}):
        return in_force(rows.assign(order=records.numbers("order")))
    return rows


def roads_and_directions(records: Records) -> tuple["pd.Series[str]", "pd.Series[str]"]:
    """Return the two columns, also where one cell such as "I5-N" holds both."""
    cells = records.cells("direction")
    # Beside a plus, a minus is a direction and no sign of a missing value.
    stated = cells if "+" in cells else records.texts("direction")
    roads, directions = [], []
    for road, direction in zip(
        _whole(records.texts("road")), map(as_carriageway, stated), strict=True
    ):
        bare, suffix = split_road(road)
        is_split = suffix == direction or "direction" not in records.roles
        roads.append(bare if is_split else road)
        directions.append(suffix if is_split else direction)
    return pd.Series(roads, dtype=object), pd.Series(directions, dtype=object)


def _whole(texts: "pd.Series[str]") -> "pd.Series[str]":
    """Return ids without the ".0" that they get in a column with gaps."""
    return pd.Series([text and text.removesuffix(".0") for text in texts], dtype=object)


def _areas(records: Records) -> "pd.Series[str]":
    """Return the names of the areas. Of codes, only those of PeMS are known."""
    keys = {keys_of(name)[0] for name in records.header.names}
    names = COUNTIES if keys >= {"abspm", "county"} else {}
    areas = [as_text(area) or "" for area in _whole(records.texts("area"))]
    return pd.Series([names.get(a) if a.isdecimal() else a or None for a in areas], dtype=object)


def _lengths(records: Records, role: str, straight: Doubles) -> Doubles:
    """Return the lengths in miles. If their heading has no unit, their size may show another."""
    lengths, heading = records.miles(role), records.heading(role)
    if re.search(f"{LENGTH_UNIT}$", keys_of(heading)[0]) or not (lengths > 0).any():
        return lengths
    in_miles = {unit: UNITS[unit][2] / KM_PER_MILE for unit in ("miles", "km", "m", "feet")}
    if (is_known := (lengths > 0) & (straight > 0)).any():
        factor = _WINDING * np.median(straight[is_known] / lengths[is_known])
        unit = min(in_miles, key=lambda unit: abs(np.log(in_miles[unit] / factor)))
    else:
        unit = "m" if np.nanmedian(lengths) > _LONGEST_MILES else "miles"
    if unit != "miles":
        warn(
            f"{records.table.name}: by its values, column {heading!r} is taken to be in {unit}. "
            'If not, head it with its unit, as in "length (miles)".'
        )
    return lengths * in_miles[unit]
