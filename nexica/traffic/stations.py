"""The stations table: its columns, their spelling, and its match to the columns of speeds."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.doubts import warn
from nexica._utils.words import encodable
from nexica.errors import InputError
from nexica.traffic.quality import QualityLog, some_of

COLUMNS = ("station", "road", "direction", "postmile", "latitude", "longitude", "name")
NODE_COLUMNS = ("from_node", "to_node")
END_COLUMNS = ("start_latitude", "start_longitude", "end_latitude", "end_longitude")
# A table has these only if its source does. `aadt` is vehicles a day in the station's direction.
OPTIONAL_COLUMNS = ("length", "aadt", "area", *NODE_COLUMNS, *END_COLUMNS)

_PLACES = ("", "start_", "end_")
_RANGES = {
    **dict.fromkeys(("postmile", "length"), (-1e6, 1e6)),
    **{f"{place}latitude": (-90, 90) for place in _PLACES},
    **{f"{place}longitude": (-180, 180) for place in _PLACES},
    "aadt": (0, 1e6),
}
_DIRECTIONS = {
    spelling: word[0]
    for word in ("NORTH", "SOUTH", "EAST", "WEST")
    for spelling in (word[0], f"{word[0]}B", word, f"{word}BOUND")
}
_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:\.0+)?")


def as_stations(table: pd.DataFrame) -> pd.DataFrame:
    """Return a checked copy of a stations table, with every standard column and no other.

    Only ``station`` is required, as a column or as the index. Those of `OPTIONAL_COLUMNS` that
    it has are kept.
    """
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"stations must be a DataFrame, not {type(table).__name__}. "
            "For a file, give read_stations(path)."
        )
    if "station" not in table.columns and table.index.name == "station":
        table = table.reset_index()
    if "station" not in table.columns or not table.columns.is_unique:
        raise InputError(
            f"The stations table needs one column named 'station', and has {some_of(table, 8)}. "
            "read_stations(table) knows other names."
        )
    names = [*COLUMNS, *(name for name in OPTIONAL_COLUMNS if name in table.columns)]
    table = table.reindex(columns=names).reset_index(drop=True)
    if table["station"].isna().any():
        raise InputError("The stations table has a row with no station. Fill it in or remove it.")
    if table["station"].dtype == object:
        labels = [encodable(at) if isinstance(at, str) else at for at in table["station"]]
        table["station"] = pd.Series(labels, dtype=object)
    for name in names[1:]:
        if name in ("aadt", *END_COLUMNS):
            table[name] = _usable_numbers(table, name)
        elif name in _RANGES:
            table[name] = _checked_numbers(table, name)
        else:
            spell = as_carriageway if name == "direction" else as_text
            table[name] = pd.Series([spell(value) for value in table[name]], dtype=object)
    # Some sources write 0, 0 for a place they do not know.
    for place in _PLACES:
        if {*(pair := [f"{place}latitude", f"{place}longitude"])} <= {*names}:
            table.loc[(table[pair] == 0).all(axis=1), pair] = np.nan
    table = table.drop_duplicates(ignore_index=True)
    repeated = table["station"][table["station"].duplicated()]
    if len(repeated):
        raise InputError(
            f"The stations table has rows that disagree for station {some_of(repeated.unique())}. "
            "Keep one row per station."
        )
    return table


def as_text(value: object) -> str | None:
    """Return a cell as trimmed text, or None if it is empty. Road 5.0 becomes "5"."""
    if value is None or value is pd.NA or value != value:
        return None
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return encodable(str(value)).strip() or None


def as_direction(value: object) -> str | None:
    """Return N, S, E or W for any usual spelling, such as "NB" or "Northbound"; else None."""
    return _DIRECTIONS.get(re.sub(r"[\W_]", "", str(value)).upper())


def as_carriageway(direction: object) -> str | None:
    """Return N, S, E or W, or any other direction, such as "clockwise", in capitals."""
    text = as_text(direction)
    return as_direction(text) or (text and text.upper())


def match_labels(wanted: Iterable[Hashable], known: Iterable[Hashable]) -> NDArray[np.intp]:
    """Return the position in `known` of each label in `wanted`, or -1.

    Labels match by their text. Failing that, 7, "7.0" and "007" match, as a spreadsheet turns one
    into another, but only where that leaves no doubt on either side.
    """
    wanted_text = [encodable(str(label)).strip() for label in wanted]
    known_text = [encodable(str(label)).strip() for label in known]
    exact = {text: position for position, text in enumerate(known_text)}
    wanted_keys = [_without_zeros(text) for text in wanted_text]
    known_keys = [_without_zeros(text) for text in known_text]
    n_wanted, n_known = Counter(wanted_keys), Counter(known_keys)
    loose = {key: at for at, key in enumerate(known_keys) if n_wanted[key] == n_known[key] == 1}
    pairs = zip(wanted_text, wanted_keys, strict=True)
    return np.array([exact.get(text, loose.get(key, -1)) for text, key in pairs], np.intp)


def align_stations(table: pd.DataFrame, labels: pd.Index, log: QualityLog) -> pd.DataFrame:
    """Return one row of a checked stations table for each label, empty where it has none."""
    rows = match_labels(labels, table["station"])
    if (rows < 0).all():
        raise InputError(
            f"The stations table lists none of the stations with speeds. It has "
            f"{some_of(table['station'], 3) or 'no rows'}; the speeds have {some_of(labels, 3)}. "
            "Give the table that belongs to these speeds."
        )
    note_unlisted(labels[rows < 0], log)
    aligned = table.reindex(rows).reset_index(drop=True)
    aligned["station"] = labels.to_flat_index()
    return as_stations(aligned)


def note_unlisted(labels: pd.Index, log: QualityLog) -> None:
    """Record the stations with speeds that no table describes."""
    log.add("note", "not in the stations table", len(labels), detail=some_of(labels, 20))


def fill_stations(table: pd.DataFrame, fallback: pd.DataFrame) -> pd.DataFrame:
    """Return `table` with its empty cells filled from `fallback`, which has the same rows."""
    filled = table.copy()
    for name in fallback.columns:
        own = table.get(name)
        filled[name] = fallback[name] if own is None else own.where(own.notna(), fallback[name])
    return filled


def _without_zeros(text: str) -> str:
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else text


def _usable_numbers(table: pd.DataFrame, name: str) -> "pd.Series[float]":
    """Return a column that the analysis can do without. A bad cell is missing, with a warning."""
    numbers = pd.to_numeric(table[name], errors="coerce").astype(np.float64)
    numbers = numbers.where(numbers.between(*_RANGES[name]))
    if (is_bad := numbers.isna() & table[name].map(as_text).notna()).any():
        warn(
            f"The {name} of station {some_of(table['station'][is_bad])} is taken as missing: "
            f"{table[name][is_bad].iloc[0]!r} is not a plain number in its range."
        )
    return numbers


def _checked_numbers(table: pd.DataFrame, name: str) -> NDArray[np.float64]:
    numbers = pd.to_numeric(table[name], errors="coerce").to_numpy(np.float64, na_value=np.nan)
    least, most = _RANGES[name]
    wrong = table[name].notna().to_numpy() & ~((numbers >= least) & (numbers <= most))
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(
            f"Station {table['station'][row]} has {name} {table[name][row]}, which is not a number "
            f"from {least:,.0f} to {most:,.0f}. Correct it or leave it empty."
        )
    return numbers
