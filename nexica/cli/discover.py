"""``nexica discover``: from files of speeds to links, sources and a report."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from nexica._utils.words import counted
from nexica.cli import cluster, inputs, options
from nexica.errors import InputError

# Each is an argument of `nexica.discover`, and is passed only if given, so that its default stands.
_ANALYSIS_OPTIONS: dict[str, dict[str, Any]] = {
    "method": {
        "choices": ("calibrated", "paper"),
        "help": "test links against chance, or take the paper's p_c as it is (default: calibrated)",
    },
    "alpha": {
        "type": options.fraction,
        "metavar": "SHARE",
        "help": "how far under its usual value a speed must be to count as slow (default: 0.25)",
    },
    "max_lag": {
        "type": options.positive_int,
        "metavar": "SLOTS",
        "help": "the longest wait from cause to effect, in time steps (default: 8)",
    },
    "max_km": {
        "type": options.positive_number,
        "metavar": "KM",
        "help": "test only stations this close, which is faster on a large network (default: all)",
    },
    "fdr": {
        "type": options.fraction,
        "metavar": "SHARE",
        "help": "the share of calibrated links that may be due to chance (default: 0.05)",
    },
    "min_p_c": {
        "type": options.fraction,
        "metavar": "P",
        "help": "the least p_c of a link, with --method paper (default: 0.1)",
    },
    "tau": {
        "type": options.non_negative_int,
        "metavar": "SLOTS",
        "help": "for p_c, how many time steps late the effect may come (default: 1)",
    },
    "value_of_time": {
        "type": options.positive_number,
        "metavar": "MONEY",
        "help": "what a vehicle-hour of delay costs (default: 21.10, in US dollars)",
    },
    "reference_speed": {
        "type": options.positive_number,
        "metavar": "SPEED",
        "help": "measure delay against this speed, in the speeds' units (default: free flow)",
    },
    "seed": {
        "type": options.non_negative_int,
        "metavar": "N",
        "help": "seeds the resampling behind rank ranges (default: 0)",
    },
}
_ONLY_FOR_METHOD = {"fdr": "calibrated", "min_p_c": "paper"}
_BASELINE_LAYOUT = ("resample", "start", "step", "channel", "units", "zero_is_missing")


def add_parser(subparsers: options.Subparsers) -> None:
    """Register the command."""
    parser = options.add_command(
        subparsers,
        "discover",
        run,
        summary="rank the places to mend, and find how slowdowns spread",
        description="Read speeds, rank the places where mending would save the most delay, and "
        "find which stations slow which others. Prints the findings, and writes report.html, "
        "priorities.csv, queues.csv, links.csv, sources.csv and result.nexica. One week of speeds "
        "is enough for the priorities. Links need three, and two months are better.",
        examples=[
            "nexica discover pems/ --stations d07_text_meta_2024_01_01.txt --out results",
            "nexica discover speeds.csv --stations stations.csv --incidents incidents.csv",
            "nexica discover speeds.parquet --method paper --out paper",
            "nexica discover state.parquet --max-km 30 --json",
        ],
    )
    inputs.add_input_arguments(parser)
    group = parser.add_argument_group("analysis")
    group.add_argument(
        "--incidents",
        nargs="+",
        action="extend",
        type=Path,
        metavar="FILE",
        help="an incident log, to name the incident behind each cascade; needs stations",
    )
    options.add_road_options(group)
    group.add_argument(
        "--baseline",
        type=Path,
        metavar="FILE",
        help="predicted speeds to measure slowdowns against (default: the median week)",
    )
    for name, settings in _ANALYSIS_OPTIONS.items():
        group.add_argument(_flag(name), **settings)
    cluster.add_scheduler_option(parser)
    options.add_output_options(parser, out_help="the folder to write in", out_default="nexica-out")


def run(args: argparse.Namespace) -> int:
    """Read, analyse, write the files and print the findings."""
    chosen = _chosen_options(args)

    from nexica.cli import findings
    from nexica.discovery.discover import discover

    findings.check_folder(args.out)
    chosen |= _read_side_files(args)
    with cluster.connect(args) as client:
        options.print_status(args, "Reading speeds")
        readings = inputs.read_inputs(args, client, preload=False)
        n_times, n_stations = len(readings.times), len(readings.labels)
        days = counted(-(-n_times // readings.grid.slots_per_day), "day")
        options.print_status(args, f"Analysing {counted(n_stations, 'station')} over {days}")
        found = discover(
            readings,
            trust=args.trust or (),
            min_completeness=args.min_completeness,
            zero_is_missing=args.zero_is_missing,
            progress=options.wants_progress(args),
            n_threads=args.n_threads,
            client=client,
            **chosen,
        )
        files = findings.write_files(args, found, client)
    options.print_result(args, findings.as_lines(found, files), findings.as_document(found, files))
    return 0


def _chosen_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the analysis options that were given. One that would do nothing is refused."""
    chosen = {name: value for name in _ANALYSIS_OPTIONS if (value := vars(args)[name]) is not None}
    for name, method in _ONLY_FOR_METHOD.items():
        if name in chosen and chosen.get("method", "calibrated") != method:
            raise InputError(
                f"{_flag(name)} applies only to --method {method}. Use that, or leave it out."
            )
    return chosen


def _read_side_files(args: argparse.Namespace) -> dict[str, Any]:
    from nexica.io.incidents import read_incidents
    from nexica.io.read import read
    from nexica.io.roads import read_roads

    clock = {"timezone": args.timezone, "day_first": args.day_first}
    tables = {}
    if args.incidents:
        tables["incidents"] = read_incidents(args.incidents, **clock)
    if args.roads:
        tables["roads"] = read_roads(args.roads)
    if args.baseline:
        layout = {name: vars(args)[name] for name in _BASELINE_LAYOUT}
        columns = dict(args.columns or ())
        predicted = read(args.baseline, min_completeness=0, columns=columns, **layout, **clock)
        tables["baseline"] = predicted.speeds
    return tables


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
