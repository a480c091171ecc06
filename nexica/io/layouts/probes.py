"""NPMRDS and INRIX exports: speeds or travel times of road segments, from probe vehicles."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Floats
from nexica.errors import InputError
from nexica.io.files.part import ReaderState
from nexica.io.formats.table import Header, Table
from nexica.io.layouts.long import LongLayout
from nexica.io.parsing.headings import keys_of
from nexica.traffic.gridding.chunks import Samples
from nexica.traffic.quality import some_of

_LIVE_SCORE = 30  # lower scores mark speeds filled in from history or from the speed limit
_PER_HOUR = {"seconds": 3600, "minutes": 60}
PROBE_ROLES = (*_PER_HOUR, "confidence")


def is_probe_export(header: Header, roles: Mapping[str, int]) -> bool:
    """Return whether a table has the columns that only probe exports have."""
    keys = {keys_of(name)[0] for name in header.names}
    return "station" in roles and bool(roles.keys() & PROBE_ROLES or "measurementtstamp" in keys)


def probe_layout(
    table: Table, header: Header, roles: Mapping[str, int], state: ReaderState
) -> LongLayout:
    """Return the layout of an export, which takes the speed or else works it out."""
    roles = dict(roles)
    # In these exports "average_speed" is the historical average, which shows no slowdown.
    is_named = "speed" in state.options.columns
    if "speed" in roles and not is_named and keys_of(header.names[roles["speed"]])[1] != "speed":
        del roles["speed"]
    sources = [role for role in ("speed", *_PER_HOUR) if role in roles]
    if not sources:
        raise InputError(
            f"{table.at(header.line)} has neither speed nor travel_time_seconds, only "
            f"{some_of(header.names, 12)}. Export it again with one of them."
        )
    for unused in sources[1:]:
        del roles[unused]
    lengths = None
    if sources[0] != "speed":
        state.part.units.add("mph")
        lengths = state.metadata().lengths
    return LongLayout(header, roles, derive=partial(_layers, table, lengths))


def _layers(table: Table, lengths: pd.DataFrame | None, samples: Samples) -> dict[str, Floats]:
    layers = dict(samples.values)
    if "confidence" in layers:
        layers["observed"] = (~(layers.pop("confidence") < _LIVE_SCORE)).astype(np.float32)
    for role in _PER_HOUR.keys() & layers.keys():
        assert lengths is not None
        duration = layers.pop(role).astype(np.float64)
        speed = _PER_HOUR[role] * _miles(table, lengths, samples)
        speed /= np.where(duration > 0, duration, np.inf)
        layers["speed"] = np.where(np.isnan(duration), np.nan, speed).astype(np.float32)
    return layers


def _miles(table: Table, lengths: pd.DataFrame, samples: Samples) -> NDArray[np.float64]:
    """Return the length that each row's segment had at the time: they change from year to year."""
    versions = lengths[lengths["station"].isin(samples.labels)].sort_values("since", kind="stable")
    miles = np.full(samples.times.size, np.nan)
    for _, version in versions.groupby(versions.groupby("station").cumcount()):
        row = pd.Index(version["station"]).get_indexer(samples.labels)[samples.stations]
        has_begun = samples.times >= version["since"].to_numpy()[row]
        applies = (row >= 0) & (np.isnan(miles) | has_begun)
        miles[applies] = version["length"].to_numpy()[row[applies]]
    if np.isnan(miles).any():
        assert samples.lines is not None
        row = np.isnan(miles).argmax()
        raise InputError(
            f"{table.at(samples.lines[row])} has a travel time but no speed, and the length of "
            f"{samples.labels[samples.stations[row]]} is not known. Put the export's "
            "TMC_Identification.csv beside it, or give that with stations= (--stations)."
        )
    return miles
