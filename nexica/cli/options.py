"""What every command shares: its help layout, the output options and how a result is printed."""

from __future__ import annotations

import argparse
import math
import os
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from nexica.cli import console

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

_HELP_WIDTH = 78


def add_command(
    subparsers: Subparsers,
    name: str,
    run: Callable[[argparse.Namespace], int],
    *,
    summary: str,
    description: str,
    examples: Iterable[str],
) -> argparse.ArgumentParser:
    """Register a command and return its parser.

    `summary` is its line in ``nexica --help``; `description` and the `examples`, each a whole
    command line, open and close its own help.
    """
    parser = subparsers.add_parser(
        name,
        help=summary,
        description=textwrap.fill(description, _HELP_WIDTH),
        epilog=format_examples(examples),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or each new flag could break a script that shortened an old one
    )
    parser.set_defaults(run=run)
    return parser


def format_examples(examples: Iterable[str]) -> str:
    """Lay out command lines for the end of a help page."""
    return "\n  ".join(["examples:", *examples])


def add_output_options(
    parser: argparse.ArgumentParser,
    *,
    out_help: str,
    out_metavar: str = "DIR",
    out_default: str | None = None,
    out_required: bool = False,
    threads: bool = True,
) -> None:
    """Add ``--out`` (a Path), ``--quiet``, ``--json`` and ``--threads`` (as ``n_threads``)."""
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out",
        type=_path,
        metavar=out_metavar,
        default=out_default,
        required=out_required,
        help=out_help + (" (default: %(default)s)" if out_default else ""),
    )
    group.add_argument("--json", action="store_true", help="print the result as one JSON object")
    group.add_argument(
        "-q", "--quiet", action="store_true", help="print no text but warnings and errors"
    )
    if threads:
        parser.add_argument(
            "--threads",
            dest="n_threads",
            type=positive_int,
            metavar="N",
            help="threads to compute on (default: every CPU this process may use)",
        )


def add_road_options(group: argparse._ArgumentGroup) -> None:
    """Add ``--roads`` (a Path) and ``--trust`` (a list, or None)."""
    group.add_argument(
        "--roads",
        type=Path,
        metavar="FILE",
        help="which station follows which: rows of upstream, downstream and km, or directed "
        "distances (default: from the stations and the speeds)",
    )
    group.add_argument(
        "--trust",
        nargs="+",
        action="extend",
        metavar="STATION",
        help="believe these stations even if their detectors look faulty",
    )


def positive_int(text: str) -> int:
    """Parse an option's value as a whole number of at least 1."""
    return _whole_number(text, least=1)


def non_negative_int(text: str) -> int:
    """Parse an option's value as a whole number of at least 0."""
    return _whole_number(text, least=0)


def fraction(text: str) -> float:
    """Parse an option's value as a number from 0 to 1."""
    if not 0 <= _number(text) <= 1:
        raise argparse.ArgumentTypeError(
            f"expected a number from 0 to 1, such as 0.25 for a quarter, not {text!r}"
        )
    return float(text)


def positive_number(text: str) -> float:
    """Parse an option's value as a finite number over 0."""
    if not 0 < _number(text) < math.inf:
        raise argparse.ArgumentTypeError(f"expected a number over 0, not {text!r}")
    return float(text)


def wants_progress(args: argparse.Namespace) -> bool:
    """Whether to draw progress bars: only on a terminal, as they would litter a log."""
    return not args.quiet and sys.stderr is not None and sys.stderr.isatty()


def print_status(args: argparse.Namespace, message: str) -> None:
    """Say on stderr what the command is doing, unless ``--quiet``."""
    if not args.quiet:
        console.print_message(message)


def print_result(
    args: argparse.Namespace, lines: Iterable[str], document: Mapping[str, Any]
) -> None:
    """Print `document` under ``--json``, nothing under ``--quiet``, and `lines` otherwise.

    Call it last, once the files are written. `document` may hold DataFrames, NumPy values,
    timestamps and paths.
    """
    if args.json:
        console.print_json(document)
    elif not args.quiet:
        console.print_lines(lines)


def _whole_number(text: str, *, least: int) -> int:
    if not text.strip().isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"expected a whole number from {least} up, not {text!r}")
    return int(text)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _path(text: str) -> Path:
    if not text:
        # An unset shell variable would otherwise mean the current folder.
        raise argparse.ArgumentTypeError("the path is empty")
    # Unlike Path's, this leaves ~name alone if there is no such user, as a shell does.
    return Path(os.path.expanduser(text))  # noqa: PTH111
