"""From the parts that the files gave to one set of readings."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from nexica._utils.doubts import warn
from nexica._utils.types import Positions
from nexica.errors import InputError
from nexica.io.converted import SET_ASIDE, check_options_apply
from nexica.io.files.part import IN_UTC, Known, Part, Place
from nexica.io.layouts.tmc import in_force
from nexica.io.options import Options
from nexica.io.stations import ROLES, merge_stations
from nexica.traffic.gridding.assemble import assemble
from nexica.traffic.gridding.chunk_set import ChunkSet, Rules
from nexica.traffic.quality import QualityLog, some_of
from nexica.traffic.readings import Readings, make_readings
from nexica.traffic.stations import (
    align_stations,
    as_stations,
    fill_stations,
    match_labels,
    note_unlisted,
)

_N_DOUBTS_SHOWN = 3


def known_from(tables: Sequence[pd.DataFrame], log: QualityLog) -> Known:
    """Return what the readers of speeds need from the tables of stations."""
    columns = ["station", "length", "since", "timezone"]
    rows = pd.concat(tables or [pd.DataFrame()]).reindex(columns=columns).reset_index(drop=True)
    zones = rows["timezone"].value_counts()
    if len(zones) > 1:
        reason = f"the stations lie in several zones, and UTC stamps go to {zones.index[0]}"
        log.add("note", reason, int(zones.iloc[1:].sum()), detail=some_of(zones.index))
    lengths = rows.dropna(subset="length").fillna({"since": -np.inf})
    return Known(zones.index[0] if len(zones) else None, lengths)


def without_earlier_output(
    parts: Sequence[Part], named: set[str], options: Options, log: QualityLog
) -> list[Part]:
    """Leave out a converted file that only lies among the files it may have been made from."""
    has_originals = any((part.chunks or part.places) and not part.is_converted for part in parts)
    kept = []
    for part in parts:
        if part.is_converted and has_originals and part.source not in named:
            log.add("skipped", SET_ASIDE, 1, "files", detail=part.source)
            message = f"{part.source} is skipped: it was {SET_ASIDE}. To read it too, name it."
            warn(message)
            continue
        if part.is_converted:
            check_options_apply(part.source, part.log.to_frame(), options)
        kept.append(part)
    return kept


def combine(
    parts: Sequence[Part],
    given: Sequence[pd.DataFrame],
    options: Options,
    rules: Rules,
    units: str | None,
    log: QualityLog,
) -> Readings:
    """Put the parts together. The `given` tables of stations come before any among the parts."""
    if not any(part.chunks or part.places or part.error for part in parts):
        _explain_strays(parts)
    _account_for_files(parts, log)
    places = {place.station: place for part in parts for place in part.places if place.left_out}
    chunk_set = ChunkSet(rules, (chunk for part in parts for chunk in part.chunks))
    labels = chunk_set.labels
    for station in sorted(places.keys() - set(labels)):
        log.add("dropped", str(places[station].left_out), station=station)
    if not chunk_set.chunks:
        raise _nothing_read(parts, log)

    found = [table for part in parts for table in part.stations]
    groups = [[in_force(table, chunk_set.times) for table in group] for group in (given, found)]
    tables = [_rows_of(labels, group, rules.on_conflict) for group in groups if group]
    listed = [table for table in tables if not table.empty]
    if given and tables[0].empty:
        align_stations(merge_stations(given, "first"), labels, log)  # which explains the mismatch
    stations = _describe(labels, listed, parts)
    chosen = _choose(labels, stations, options, log)
    if not any(part.has_column_order for part in parts):
        chosen = _in_road_order(chosen, labels, stations)

    assembly = assemble(chunk_set, chosen, log)
    kept = labels[assembly.stations]
    if listed:
        unlisted = kept.difference(pd.Index(pd.concat(listed)["station"]), sort=False)
        note_unlisted(unlisted, log)
    originals = _originals(labels, parts)
    final = pd.Index([originals.get(label, label) for label in kept], tupleize_cols=False)
    described = stations
    if stations is not None:
        stations = as_stations(stations.iloc[assembly.stations].assign(station=final))
    log.rename_stations(originals)
    units = units or _stated_units(parts)
    return make_readings(
        assembly, assembly.grid.index, final, stations, units, log, all_stations=described
    )


def _explain_strays(parts: Sequence[Part]) -> None:
    """Say what is wrong with the file that was likeliest to hold speeds, if any was passed over."""
    strays = sorted((part for part in parts if part.stray), key=lambda part: not part.doubts)
    if strays:
        raise InputError(f"No file holds speeds that nexica can read. {strays[0].stray}")


def _account_for_files(parts: Sequence[Part], log: QualityLog) -> None:
    for part in parts:
        log.extend(part.log)
        if part.error:
            log.add("skipped", "bad file", 1, "files", detail=part.error)
    if doubts := [doubt for part in parts for doubt in part.doubts]:
        more = f" And {len(doubts) - _N_DOUBTS_SHOWN} more." if doubts[_N_DOUBTS_SHOWN:] else ""
        warn("\n".join(doubts[:_N_DOUBTS_SHOWN]) + more)
    if bad := [part.source for part in parts if part.error]:
        message = f"Skipped {len(bad)} of {len(parts)} files as bad: {some_of(bad, 20)}."
        warn(f"{message} The quality table says why.")
    if in_utc := [part.source for part in parts if part.is_in_utc]:
        log.add("note", IN_UTC, len(in_utc), "files", detail=some_of(in_utc))
        warn(
            f"In {some_of(in_utc, 3)} the {IN_UTC}, so rush hours will move when the clocks "
            'change. Give the zone, such as timezone="America/Chicago" (--timezone).'
        )


def _nothing_read(parts: Sequence[Part], log: QualityLog) -> InputError:
    quality = log.to_frame()
    if errors := [part.error for part in parts if part.error]:
        return InputError(f"No file with speeds could be read. The first fault: {errors[0]}")
    if len(dropped := quality.loc[quality["action"] == "dropped", "reason"].unique()):
        return InputError(
            f"No reading is left: {some_of(dropped)}. Check lane_type, road, direction, since "
            "and until (--lane-type, --road, --direction, --since, --until)."
        )
    held = set(quality.loc[quality["action"] == "skipped", "reason"])
    held |= {"stations, not speeds" for part in parts if part.stations}
    return InputError(
        f"There are no speeds in {some_of(part.source for part in parts)}"
        f"{f' ({some_of(sorted(held))})' if held else ''}. Give the files of speeds as well."
    )


def _rows_of(labels: pd.Index, tables: Sequence[pd.DataFrame], on_conflict: str) -> pd.DataFrame:
    """Merge what some tables say of these stations, under the labels that the speeds use."""
    matched = []
    for table in tables:
        distinct = table["station"].unique()
        label_of = dict(zip(distinct, match_labels(distinct, labels), strict=True))
        position = table["station"].map(label_of).to_numpy(np.intp)
        matched.append(table.assign(station=labels[position].to_numpy(object))[position >= 0])
    return merge_stations(matched, on_conflict)


def _describe(
    labels: pd.Index, listed: list[pd.DataFrame], parts: Sequence[Part]
) -> pd.DataFrame | None:
    """Return a row for each label: from the tables, and then from the files of speeds."""
    places = {id(place): place for part in parts for place in part.places if not place.left_out}
    told = pd.DataFrame(list(places.values()), columns=Place._fields).drop(columns="left_out")
    told = told.groupby("station").first().dropna(how="all").reset_index()
    tables = [*listed, *([as_stations(told)] if len(told) else [])]
    if not tables:
        return None
    aligned = [
        table.set_index("station").reindex(labels).reset_index(names="station") for table in tables
    ]
    stations = aligned[0]
    for fallback in aligned[1:]:
        stations = fill_stations(stations, fallback)
    stations = stations.reindex(columns=ROLES)
    return as_stations(stations.dropna(axis=1, how="all"))


def _choose(
    labels: pd.Index, stations: pd.DataFrame | None, options: Options, log: QualityLog
) -> Positions:
    is_chosen = np.ones(len(labels), bool)
    for name, wanted in (("road", options.roads), ("direction", options.directions)):
        if wanted is None:
            continue
        if stations is None or stations[name].isna().all():
            raise InputError(
                f"The files do not say each station's {name}, so none can be chosen by it. "
                "Give the stations' metadata with stations= (--stations)."
            )
        for position in np.flatnonzero(is_chosen).tolist():
            value = stations[name].iloc[position]
            told = {"lane_type": None, "road": None, "direction": None, name: value}
            reason = options.reason_to_leave_out(**told) if value else f"{name} is not known"
            if reason:
                is_chosen[position] = False
                log.add("dropped", reason, station=labels[position])
        if not is_chosen.any():
            raise InputError(
                f"No station has the {name} {some_of(sorted(wanted))}. There are "
                f"{some_of(stations[name].dropna().unique(), 20)}."
            )
    return np.flatnonzero(is_chosen)


def _in_road_order(chosen: Positions, labels: pd.Index, stations: pd.DataFrame | None) -> Positions:
    """Sort by road, direction, postmile and label, so that the order of rows does not matter."""

    def natural(text: object) -> list[tuple[int, str]]:
        runs = re.findall(r"\d+|\D+", str(text))
        return [(len(run.lstrip("0")) if run.isdecimal() else 99, run.lstrip("0")) for run in runs]

    keys = [[natural(label) for label in labels], labels.tolist()]
    if stations is not None:
        postmiles = stations["postmile"].fillna(np.inf).tolist()
        roads = [natural(road) for road in stations["road"]]
        keys = [roads, stations["direction"].map(str).tolist(), postmiles, *keys]
    return np.array(sorted(chosen, key=list(zip(*keys, strict=True)).__getitem__), np.intp)


def _originals(labels: pd.Index, parts: Sequence[Part]) -> dict[Hashable, Hashable]:
    """Return the labels that were not given as text, unless that would mix two kinds."""
    originals: dict[Hashable, Hashable] = {}
    for part in parts:
        originals.update(part.originals.items())
    n_sources = sum(bool(part.chunks) for part in parts)
    return originals if n_sources == 1 or all(label in originals for label in labels) else {}


def _stated_units(parts: Sequence[Part]) -> str | None:
    source_of = {units: part.source for part in parts if part.chunks for units in part.units}
    if len(source_of) > 1:
        raise InputError(
            f"{source_of['mph']} has speeds in mph, but {source_of['km/h']} in km/h. "
            "Convert one of them, or read them apart."
        )
    return next(iter(source_of), None)
