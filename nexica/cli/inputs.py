"""The inputs and reading options that every command which reads speeds takes."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from nexica.cli import options

if TYPE_CHECKING:
    from nexica.traffic.readings import Readings

# The arguments of `read` that a flag of the same name sets.
_PASSED_ON = (
    *("stations", "min_completeness", "min_observed", "zero_is_missing", "lane_type", "road"),
    *("direction", "since", "until", "resample", "timezone", "day_first", "start", "step"),
    *("channel", "units", "on_conflict", "skip_bad_files"),
)


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Add INPUT, ``--stations`` and the options of `read`."""
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT", help="files, folders, globs or zips of speeds"
    )
    parser.add_argument(
        "--stations",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="where the stations are: PeMS metadata, TMC_Identification.csv or a plain table",
    )
    _add_choices(parser.add_argument_group("what to read"))
    _add_layout(parser.add_argument_group("how to read it"))


def read_inputs(args: argparse.Namespace, client: Any = None, *, preload: bool = True) -> Readings:
    """Read what the arguments name."""
    from nexica.io.read import read

    return read(
        args.inputs,
        **{name: getattr(args, name) for name in _PASSED_ON},
        columns=dict(args.columns or ()),
        preload=preload,
        progress=options.wants_progress(args),
        n_threads=args.n_threads,
        client=client,
    )


def _add_choices(group: argparse._ArgumentGroup) -> None:
    for flag, metavar, text in (
        ("--road", "ROAD", "keep only these roads, such as 5,405"),
        ("--direction", "DIR", "keep only these directions, such as N,S"),
        ("--lane-type", "TYPE", "keep these PeMS lane types, such as ML,HV (default: ML)"),
    ):
        group.add_argument(flag, type=_items, action="extend", metavar=metavar, help=text)
    group.add_argument("--since", metavar="DATE", help="the first date or time, as in 2024-01-31")
    group.add_argument("--until", metavar="DATE", help="the last date or time")
    group.add_argument(
        "--min-completeness",
        type=float,
        default=0.9,
        metavar="SHARE",
        help="drop stations that are less complete than this (default: 0.9)",
    )
    group.add_argument(
        "--min-observed",
        type=float,
        default=0.01,
        metavar="SHARE",
        help="samples that are less observed than this are missing (default: 0.01)",
    )
    group.add_argument(
        "--keep-zeros",
        dest="zero_is_missing",
        action="store_false",
        help="take a speed of 0 for standstill, not for missing",
    )
    group.add_argument("--resample", metavar="STEP", help="average into slots such as 5min")


def _add_layout(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--column",
        dest="columns",
        type=_role_and_heading,
        action="append",
        metavar="ROLE=NAME",
        help="the heading of a role: time, date, station, speed, travel_time, length, flow or "
        "observed",
    )
    for flag, day_first, month in (("--day-first", True, "Feb"), ("--month-first", False, "Jan")):
        group.add_argument(
            flag,
            dest="day_first",
            action="store_const",
            const=day_first,
            help=f"01/02/2024 is in {month}, where no other date tells",
        )
    group.add_argument(
        "--timezone", metavar="ZONE", help="the zone that UTC stamps go to, such as Europe/Paris"
    )
    group.add_argument("--units", choices=("mph", "km/h"), help="of the speeds (default: detect)")
    group.add_argument(
        "--start", metavar="TIME", help="the first time, for data that has no times or no date"
    )
    group.add_argument(
        "--step", metavar="STEP", help="between such rows, or of numbered periods, such as 5min"
    )
    group.add_argument(
        "--channel",
        type=options.non_negative_int,
        metavar="N",
        help="an array's channel of speeds, counted from 0",
    )
    group.add_argument(
        "--on-conflict",
        choices=("error", "first", "last"),
        default="error",
        help="when two files disagree on a value (default: error)",
    )
    group.add_argument(
        "--skip-bad-files", action="store_true", help="leave out and list files that cannot be read"
    )


def _items(text: str) -> list[str]:
    return text.split(",")


def _role_and_heading(text: str) -> tuple[str, str]:
    role, equals, heading = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected ROLE=NAME, such as speed=v_mean, not {text!r}")
    return role.strip().lower(), heading
