"""``nexica report``: redraw the report of a saved result."""

import argparse
from functools import partial
from pathlib import Path

from nexica._utils.file_names import REPORT_FILE
from nexica.cli import options


def add_parser(subparsers: options.Subparsers) -> None:
    """Register the command."""
    parser = options.add_command(
        subparsers,
        "report",
        run,
        summary="redraw the report of a saved result",
        description="Write report.html again from a saved result. The data files are not needed.",
        examples=["nexica report results", "nexica report results --out april.html"],
    )
    parser.add_argument(
        "folder", type=Path, metavar="DIR", help="where nexica discover, or found.save, wrote"
    )
    parser.add_argument(
        "--tiles",
        metavar="URL",
        help="where the Street map button gets its tiles: an address with {z}, {x} and {y} "
        "(default: OpenStreetMap)",
    )
    parser.add_argument("--tiles-credit", metavar="TEXT", help="the credit shown on those tiles")
    options.add_output_options(
        parser,
        out_help="an .html file, or a folder to write report.html in (default: DIR)",
        out_metavar="PATH",
        threads=False,
    )


def run(args: argparse.Namespace) -> int:
    """Load the result and write its report."""
    from nexica._utils.staging import write_together
    from nexica.cli import findings
    from nexica.discovery.storage import load
    from nexica.report.page import write_report

    found = load(args.folder)
    page = args.out or (args.folder if args.folder.is_dir() else args.folder.parent)
    if page.is_dir() or page.suffix.lower() not in {".html", ".htm"}:
        page /= REPORT_FILE
    write = partial(write_report, found, tiles=args.tiles, tiles_credit=args.tiles_credit)
    write_together(page.parent, {page.name: write})
    options.print_result(
        args, findings.as_lines(found, [page]), findings.as_document(found, [page])
    )
    return 0
