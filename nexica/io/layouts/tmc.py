"""``TMC_Identification.csv``: road segments, which get postmiles from their order and length."""

import numpy as np
import pandas as pd

from nexica.io.formats.table import Header, Table
from nexica.io.parsing.headings import find_roles, keys_of
from nexica.io.parsing.records import Records
from nexica.io.parsing.timestamps import DateOrder, has_date, parse_stamps
from nexica.traffic.roads import KM_PER_MILE, great_circle_km
from nexica.traffic.stations import END_COLUMNS, as_direction

_OWN_COLUMNS = {
    "startlatitude": "start_latitude",
    "startlongitude": "start_longitude",
    "endlatitude": "end_latitude",
    "endlongitude": "end_longitude",
    "aadt": "aadt",
    "faciltype": "facility",
    "roadorder": "order",
    "timezonename": "timezone",
    "activestartdate": "since",
}
# NPMRDS counts both directions on these types of facility: a two-way road, and its other side.
_TWO_WAY_FACILITIES = (2, 6)
_JOINED_WITHIN_MILES = 0.25
_ALWAYS = np.iinfo(np.int64).min


def is_tmc_header(names: list[str]) -> bool:
    """Return whether these are the headings of a table of segments."""
    keys = {keys_of(name)[0] for name in names[:100]}
    is_described = keys & _OWN_COLUMNS.keys() or keys >= {"tmc", "miles"}
    return bool(is_described and find_roles(names[:100], ["station"], {}))


def read_tmc(table: Table, header: Header) -> pd.DataFrame:
    """Return a row for each version of each segment, with its ``timezone`` and ``since`` when.

    Only a segment's newest version is placed. It stands at its middle.
    """
    roles = find_roles(header.names, ("station", "road", "direction", "name", "length"), {})
    keys = [keys_of(name)[0] for name in header.names]
    roles |= {role: keys.index(key) for key, role in _OWN_COLUMNS.items() if key in keys}
    records = Records(table, header, roles)
    start, end = (pd.DataFrame(records.positions(prefix)) for prefix in ("start_", "end_"))
    segments = pd.DataFrame(
        {
            "station": pd.Series(records.labels("station"), dtype=object),
            "road": records.texts("road"),
            "direction": pd.Series(map(as_direction, records.cells("direction")), dtype=object),
            "postmile": np.nan,
            **(start.fillna(end) + end.fillna(start)) / 2,
            "name": records.texts("name"),
            "length": records.numbers("length"),
            "aadt": records.numbers("aadt")
            / np.where(np.isin(records.numbers("facility"), _TWO_WAY_FACILITIES), 2, 1),
            **start.add_prefix("start_"),
            **end.add_prefix("end_"),
            "timezone": records.texts("timezone"),
            "since": _active_since(records),
            "source": [records.at(position) for position in range(len(records.rows))],
        }
    )
    by_age = segments.sort_values("since", kind="stable")
    newest = by_age.drop_duplicates("station", keep="last").assign(
        order=pd.Series(records.numbers("order"))
    )
    ordered = newest.dropna(subset="order").sort_values("order", kind="stable")
    for (_, direction), road in ordered.groupby(["road", "direction"]):
        rows = road.index
        miles = _miles_along(road["length"], start.loc[rows].to_numpy(), end.loc[rows].to_numpy())
        total = np.max(miles + road["length"].fillna(0) / 2)
        segments.loc[rows, "postmile"] = miles if direction in ("N", "E") else total - miles
    older = segments.index.difference(newest.index)
    segments.loc[older, ["road", "direction", "latitude", "longitude", "name"]] = None
    segments.loc[older, ["aadt", *END_COLUMNS]] = np.nan
    return pd.concat([segments.loc[newest.index.sort_values()], segments.loc[older]])


def _active_since(records: Records) -> np.ndarray:
    cells = records.cells("since")
    dated = [position for position, cell in enumerate(cells) if has_date(cell)]
    texts = pd.Index([cells[position] for position in dated], dtype=object)
    since = np.full(len(cells), _ALWAYS)
    since[dated] = parse_stamps(texts, DateOrder(), lambda at: records.at(dated[at])).times
    return since


def _miles_along(lengths: "pd.Series[float]", start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return how far the traffic has come at the middle of each segment, given in road order.

    Roads of one name in different towns share their order numbers, and an export may skip
    segments. So segments are first chained end to start, and a gap counts as the crow flies.
    """

    def gap(before: list[int], after: int) -> np.ndarray:
        return np.nan_to_num(great_circle_km(*end[before].T, *start[after]) / KM_PER_MILE)

    chains: list[list[int]] = []
    for segment in range(len(lengths)):
        gaps = gap([chain[-1] for chain in reversed(chains)], segment)
        if chains and gaps.min() <= _JOINED_WITHIN_MILES:
            chains[-1 - int(gaps.argmin())].append(segment)
        else:
            chains.append([segment])
    order = np.concatenate(chains)
    straight = np.nan_to_num(great_circle_km(*start.T, *end.T) / KM_PER_MILE)
    length = np.where(lengths.isna(), straight, lengths)[order]
    between = np.nan_to_num(great_circle_km(*end[order[:-1]].T, *start[order[1:]].T) / KM_PER_MILE)
    miles = np.empty(len(lengths))
    miles[order] = np.cumsum(length + np.append(0, between)) - length / 2
    return miles
