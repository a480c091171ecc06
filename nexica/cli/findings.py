"""What the commands do with a result: write its files, and lay it out for the terminal."""

from __future__ import annotations

import argparse
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nexica._utils.cluster import Workers
from nexica._utils.file_names import (
    LINKS_FILE,
    PRIORITIES_FILE,
    QUEUES_FILE,
    REPORT_FILE,
    RESULT_FILE,
    SOURCES_FILE,
)
from nexica._utils.staging import check_writable, write_together
from nexica._utils.words import amount, counted, percent
from nexica.cli.console import wrap
from nexica.cli.options import print_status, wants_progress
from nexica.discovery import saving
from nexica.discovery.queues.account import positions_of
from nexica.discovery.result import Discovery
from nexica.discovery.summary import EDGE_NOTE, PLACE_NOTES, name_stations, stations_of
from nexica.report.page import write_report
from nexica.traffic.roads import carriageway_name, station_names

Station = Mapping[Hashable, Any]

_FILES = (REPORT_FILE, LINKS_FILE, SOURCES_FILE, RESULT_FILE, PRIORITIES_FILE, QUEUES_FILE)
_JSON_VERSION = 1
_N_ROWS, _N_EVIDENCE_ROWS, _N_REASONS = 10, 5, 3
_MARKS = {"one_off": "!", "at_edge": "*"}
_WHOLE_THINGS = ("stations", "files")


def check_folder(folder: Path) -> None:
    """Fail before the analysis, rather than after it, if its files cannot be written."""
    check_writable(folder, _FILES)


def write_files(args: argparse.Namespace, found: Discovery, client: Any = None) -> list[Path]:
    """Write the report and the saved result in ``args.out``: all of them, or none."""
    print_status(args, "Writing the report")
    workers = Workers.resolve(args.n_threads, client)
    writers = saving.writers(found, workers, progress=wants_progress(args))
    write_together(
        args.out, {REPORT_FILE: partial(write_report, found), **writers}, workers.n_threads
    )
    return [args.out / name for name in _FILES]


def as_document(found: Discovery, files: Sequence[Path]) -> dict[str, Any]:
    """Return what ``--json`` prints. The tables are cut to their top rows."""
    return {
        "format_version": _JSON_VERSION,
        "summary": found.summary(),
        "n_stations": len(found.scores),
        "n_links": len(found.links),
        "n_cascades": len(found.cascades),
        "n_sources": len(found.sources),
        "n_recurring": len(found.recurring),
        "delay_unit": found.delay_unit,
        "total_delay": found.total_delay,
        "n_queues": len(found.queues),
        "n_priorities": len(found.priorities),
        "priorities": found.priorities.head(_N_ROWS),
        "suspects": found.suspects,
        "closures": found.closures,
        "sources": found.sources.head(_N_ROWS),
        "links": found.links.head(_N_ROWS),
        "recurring": found.recurring.head(_N_ROWS),
        "incident_match": found.incident_match,
        "quality": found.quality,
        "settings": found.settings,
        "files": files,
    }


def as_lines(found: Discovery, files: Sequence[Path], *, extra: Iterable[str] = ()) -> list[str]:
    """Return the summary, the priorities, the top sources and links, any `extra`, and the files."""
    name_of = name_stations(found)
    return [
        *wrap([*found.summary(), *_left_out(found), *_hints(found)]),
        *_priorities(found, name_of),
        *_sources(found, name_of),
        *_links(found),
        *extra,
        "",
        f"Report: {files[0]}",
        *([f"Beside it: {', '.join(path.name for path in files[1:])}"] if files[1:] else []),
    ]


def table(title: str, columns: Mapping[str, Iterable[object]]) -> list[str]:
    """Lay out a titled table, or nothing if it has no rows. A heading "<so" aligns left."""
    padded = []
    for heading, values in columns.items():
        cells = [heading.removeprefix("<"), *map(str, values)]
        pad, width = str.ljust if heading.startswith("<") else str.rjust, max(map(len, cells))
        padded.append([pad(cell, width) for cell in cells])
    rows = [f"  {'  '.join(row)}".rstrip() for row in zip(*padded, strict=True)]
    return ["", title, *rows] if len(rows) > 1 else []


def _left_out(found: Discovery) -> list[str]:
    quality = found.quality
    lost = quality["action"].isin(["dropped", "skipped"]) & quality["unit"].isin(_WHOLE_THINGS)
    totals = quality[lost].groupby(["unit", "reason"], as_index=False)[["count"]].sum()
    parts = [
        f"{counted(row['count'], row['unit'].removesuffix('s'))} ({row['reason']})"
        for row in totals.sort_values("count", ascending=False, kind="stable").to_dict("records")
    ]
    if len(parts) > _N_REASONS:
        parts[_N_REASONS:] = ["more"]
    return [f"Left out: {'; '.join(parts)}. The report lists them."] if parts else []


def _hints(found: Discovery) -> list[str]:
    if found.readings.stations is None:
        return ["For names, a map and distances, give the stations' table with --stations."]
    return []


def _priorities(found: Discovery, name_of: Mapping[Hashable, str]) -> list[str]:
    top = found.priorities.head(_N_ROWS)
    marks = top[list(_MARKS)].to_numpy(bool) * np.array(list(_MARKS.values()), object)
    names = zip((name_of[label] for label in top["station"]), map("".join, marks), strict=True)
    columns: dict[str, Iterable[object]] = {
        "rank": top["rank"],
        "<place": [f"{name} {mark}".rstrip() for name, mark in names],
        "delay": map(amount, top["delay"]),
    }
    if top["saving"].notna().any():
        columns["saving"] = map(amount, top["saving"])
        ends = zip(top["saving_low"], top["saving_high"], strict=True)
        columns["likely"] = [f"{amount(low)}-{amount(high)}" for low, high in ends]
    else:
        columns["share"] = map(percent, top["share"])
    columns["ranks"] = map("{}-{}".format, top["rank_low"], top["rank_high"])
    title = (
        f"Where to spend, in {found.delay_unit} ({len(top)} of {len(found.priorities):,} places)"
    )
    notes = [f"  {mark} {PLACE_NOTES[flag]}" for flag, mark in _MARKS.items() if top[flag].any()]
    return table(title, columns) + notes


def _sources(found: Discovery, name_of: Mapping[Hashable, str]) -> list[str]:
    top = found.sources.head(_N_EVIDENCE_ROWS)
    at_edge = top["at_edge"].tolist() if "at_edge" in top else [False] * len(top)
    names = zip((name_of[label] for label in top["station"]), at_edge, strict=True)
    lines = table(
        f"Top sources ({len(top)} of {len(found.sources):,})",
        {
            "rank": top["rank"],
            "<source": [f"{name} *" if marked else name for name, marked in names],
            found.delay_unit: map(amount, top["delay"]),
            "share": map(percent, top["share"]),
            "cascades": top["n_cascades"],
            "rank range": map("{:.0f}-{:.0f}".format, top["rank_low"], top["rank_high"]),
        },
    )
    if any(at_edge):
        lines.append(f"  * {EDGE_NOTE}")
    return lines


def _links(found: Discovery) -> list[str]:
    top, is_tested = found.links.head(_N_EVIDENCE_ROWS), found.settings["method"] != "paper"
    stations = stations_of(found)
    stations = stations.assign(name=station_names(stations))
    causes, effects = (
        stations.iloc[positions_of(top[end], found.readings)] for end in ("cause", "effect")
    )
    columns: dict[str, Iterable[object]] = {
        "<cause": causes["name"],
        "<effect": effects["name"],
    }
    roads = list(map(_roads_of, causes.to_dict("records"), effects.to_dict("records")))
    if any(roads):
        columns["<road"] = roads
    columns["lag"] = map("{:g} min".format, top["lag_minutes"])
    columns["observed"] = top["observed"]
    columns["expected"] = map("{:.1f}".format, top["expected"])
    columns["probability" if is_tested else "p_c"] = map("{:.2f}".format, top["probability"])
    if is_tested:
        columns["q-value"] = map("{:.1g}".format, top["q_value"])
        columns["<"] = ["" if known else "?" for known in top["direction_known"]]
    lines = table(f"Strongest links ({len(top)} of {len(found.links):,})", columns)
    if is_tested and not top["direction_known"].all():
        lines.append("  ? The data cannot tell which of the two is the cause.")
    return lines


def _roads_of(*ends: Station) -> str:
    """Return "5 N", or "5 N to 91 E" for a link that changes road."""
    roads = (carriageway_name(end.get("road"), end.get("direction")) for end in ends)
    return " to ".join(filter(None, dict.fromkeys(roads)))
