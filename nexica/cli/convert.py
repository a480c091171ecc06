"""``nexica convert``: read the inputs once, and save them in a file that loads at once."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from nexica._utils.staging import check_writable
from nexica._utils.words import counted
from nexica.cli import cluster, inputs, options
from nexica.errors import InputError

if TYPE_CHECKING:
    from nexica.traffic.readings import Readings


def add_parser(subparsers: options.Subparsers) -> None:
    """Register the command."""
    parser = options.add_command(
        subparsers,
        "convert",
        run,
        summary="save the inputs as one Parquet file",
        description="Read the inputs and save their speeds, flow, completeness, stations and "
        "quality record as one Parquet file. Every command reads that file at once, and so does "
        "pandas.",
        examples=[
            "nexica convert pems/ --out speeds.parquet",
            "nexica convert pems/ --road 405 --direction N --since 2024-03-01 --out i405.parquet",
        ],
    )
    inputs.add_input_arguments(parser)
    options.add_output_options(
        parser, out_help="the Parquet file to write", out_metavar="FILE", out_required=True
    )
    cluster.add_scheduler_option(parser)


def run(args: argparse.Namespace) -> int:
    """Read, write the file and say what it holds."""
    from nexica.io.converted import SET_ASIDE, write_converted

    is_input = _check_target(args)
    with cluster.connect(args) as client:
        readings = inputs.read_inputs(args, client)
    if is_input and not (readings.quality["reason"] == SET_ASIDE).any():
        raise _overwrites_input(args)
    write_converted(readings, args.out)
    speeds = readings.speeds
    document = {
        "file": args.out,
        "n_stations": speeds.shape[1],
        "n_times": len(speeds),
        "start": speeds.index[0],
        "end": speeds.index[-1],
        "step_minutes": readings.grid.step_minutes,
        "units": readings.units,
        "has_flow": readings.has_flow,
        "quality": readings.quality,
    }
    options.print_result(args, [f"Wrote {args.out}", *_describe(readings)], document)
    return 0


def _check_target(args: argparse.Namespace) -> bool:
    """Fail before the long read. Return whether an earlier output lies in an input folder."""
    from nexica.io.converted import is_converted
    from nexica.io.files.search import find_files
    from nexica.traffic.quality import QualityLog

    check_writable(args.out.parent, [args.out.name])
    if args.out.suffix.lower() not in (".parquet", ".pq"):
        raise InputError(f"--out is {args.out}, but the file is Parquet. End its name in .parquet.")
    if not args.out.exists():
        return False
    files = find_files([*args.inputs, *(args.stations or ())], QualityLog())
    same = [file for file in files if file.path.samefile(args.out)]
    if same and (same[0].is_named or not is_converted(args.out)):
        raise _overwrites_input(args)
    return bool(same)


def _overwrites_input(args: argparse.Namespace) -> InputError:
    return InputError(
        f"{args.out} is one of the inputs, and would lose what is left out. "
        "Give --out another name."
    )


def _describe(readings: Readings) -> list[str]:
    lines = [f"  {repr(readings).removeprefix('<Readings: ').removesuffix('>')}"]
    quality = readings.quality
    for key, rows in quality.groupby(["action", "reason", "unit"], sort=False):
        action, reason, unit = map(str, key)
        lines.append(f"  {action}: {counted(rows['count'].sum(), unit[:-1])}, {reason}")
        if action == "skipped":
            lines += [f"    {detail}" for detail in rows["detail"]]
    return lines
