"""``nexica compare``: what changed between two sets of days."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nexica._utils.file_names import COMPARISON_FILE, COMPARISON_PAGE
from nexica.cli import console, inputs, options
from nexica.errors import InputError

if TYPE_CHECKING:
    from nexica.discovery.comparison.result import Comparison
    from nexica.traffic.readings import Readings

_FILES = (COMPARISON_PAGE, COMPARISON_FILE)
_PASSED_ON = ("fdr", "reference_speed", "min_completeness", "zero_is_missing", "seed", "n_threads")
_JSON_VERSION = 1


def add_parser(subparsers: options.Subparsers) -> None:
    """Register the command."""
    parser = options.add_command(
        subparsers,
        "compare",
        run,
        summary="show how delay changed between two sets of days",
        description="Compare the delay before a change on the road with that after it, at each "
        "place and in total. Give two inputs, BEFORE and AFTER, each a file, a folder, a zip or a "
        "quoted glob; or any inputs and --split. Each side needs five days or more. Writes "
        f"{COMPARISON_PAGE} and {COMPARISON_FILE}. It shows a change, not its cause.",
        examples=[
            "nexica compare march/ may/ --stations stations.csv",
            "nexica compare pems/ --split 2024-04-15 --out ramp-meter",
            "nexica compare pems/ --split 2024-04-01,2024-04-15 --json",
        ],
    )
    inputs.add_input_arguments(parser)
    group = parser.add_argument_group("comparison")
    group.add_argument(
        "--split",
        metavar="DATE[,DATE]",
        help="the first date after the change; with two, the days between are left out",
    )
    group.add_argument(
        "--fdr",
        type=options.fraction,
        default=0.05,
        metavar="SHARE",
        help="the share of changed places that may be due to chance (default: %(default)s)",
    )
    group.add_argument(
        "--reference-speed",
        type=options.positive_number,
        metavar="SPEED",
        help="measure delay against this speed, in the speeds' units (default: free flow)",
    )
    options.add_road_options(group)
    group.add_argument(
        "--seed",
        type=options.non_negative_int,
        default=0,
        metavar="N",
        help="seeds the shuffling of days (default: %(default)s)",
    )
    options.add_output_options(
        parser, out_help="the folder to write in", out_default="nexica-comparison"
    )


def run(args: argparse.Namespace) -> int:
    """Read both sides, compare them, write the files and print the findings."""
    if not args.split and len(args.inputs) != 2:
        raise InputError(
            f"compare takes two inputs, BEFORE and AFTER, and has {len(args.inputs):,}. Put a glob "
            "in quotes, or give the first date after the change with --split."
        )

    from nexica._utils.csv_writer import write_csv
    from nexica._utils.staging import Writer, check_writable, write_together
    from nexica.discovery.comparison.compare import compare
    from nexica.io.roads import read_roads
    from nexica.report.comparison.page import render_comparison

    check_writable(args.out, _FILES)
    roads = read_roads(args.roads) if args.roads else None
    sides = _read_sides(args)
    options.print_status(args, "Comparing")
    split = tuple(args.split.split(",")) if args.split and "," in args.split else args.split
    chosen = {name: getattr(args, name) for name in _PASSED_ON}
    chosen |= {"roads": roads, "trust": args.trust or ()}
    change = compare(sides[0], None if split else sides[1], split=split, **chosen)
    writers: dict[str, Writer] = {
        COMPARISON_PAGE: partial(Path.write_bytes, data=render_comparison(change)),
        COMPARISON_FILE: partial(write_csv, change.places),
    }
    write_together(args.out, writers)
    files = [args.out / name for name in _FILES]
    lines = [*console.wrap([*change.summary(), *change.notes]), "", *(f"Wrote {f}" for f in files)]
    options.print_result(args, lines, _as_document(change, files))
    return 0


def _read_sides(args: argparse.Namespace) -> list[Readings]:
    options.print_status(args, "Reading")
    groups = [args.inputs] if args.split else [[path] for path in args.inputs]
    return [
        inputs.read_inputs(argparse.Namespace(**vars(args) | {"inputs": paths})) for paths in groups
    ]


def _as_document(change: Comparison, files: list[Path]) -> dict[str, Any]:
    return {
        "format_version": _JSON_VERSION,
        "summary": change.summary(),
        "delay_unit": change.delay_unit,
        "total": change.total.to_dict(),
        "n_changed": len(change.changed),
        "places": change.places,
        "moves": change.moves,
        "days": change.days,
        "notes": change.notes,
        "settings": change.settings,
        "files": files,
    }
