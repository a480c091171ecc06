"""``nexica demo``: the whole analysis on simulated traffic, checked against what was planted."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from nexica.cli import options

if TYPE_CHECKING:
    from nexica.discovery.result import Discovery
    from nexica.traffic.simulator import Simulation


def add_parser(subparsers: options.Subparsers) -> None:
    """Register the command."""
    parser = options.add_command(
        subparsers,
        "demo",
        run,
        summary="try nexica on simulated traffic",
        description="Simulate eight weeks on three freeways, with incidents that concentrate at "
        "known places. Then run the analysis, and compare what it finds with what was planted.",
        examples=["nexica demo --out demo", "nexica demo --seed 7 --json"],
    )
    parser.add_argument(
        "--seed",
        type=options.non_negative_int,
        default=0,
        metavar="N",
        help="which simulated record to draw (default: 0)",
    )
    options.add_output_options(parser, out_help="the folder to write in", out_default="nexica-demo")


def run(args: argparse.Namespace) -> int:
    """Simulate, analyse, write the files and print the comparison."""
    from nexica.cli import findings
    from nexica.discovery.discover import discover
    from nexica.traffic.simulator import simulate

    findings.check_folder(args.out)
    options.print_status(args, "Simulating eight weeks of traffic on three freeways")
    truth = simulate(seed=args.seed)
    options.print_status(args, "Finding queues, savings and links")
    found = discover(
        truth.readings,
        incidents=truth.incidents,
        progress=options.wants_progress(args),
        n_threads=args.n_threads,
    )
    files = findings.write_files(args, found)
    planted = _compare(found, truth)
    options.print_result(
        args,
        findings.as_lines(found, files, extra=_comparison_lines(found, planted)),
        {**findings.as_document(found, files), "simulated": True, "planted": planted},
    )
    return 0


def _compare(found: Discovery, truth: Simulation) -> dict[str, Any]:
    """Look up each planted place in the result. Only the very station counts as found."""
    rank = dict(zip(found.sources["station"], found.sources["rank"], strict=True))
    priority = dict(zip(found.priorities["station"], found.priorities["rank"], strict=True))
    direct = found.links.loc[found.links["direct"], ["cause", "effect"]]
    return {
        "sources": [
            {
                "station": station,
                "n_incidents": count,
                "rank": rank.get(station),
                "priority": priority.get(station),
            }
            for station, count in zip(
                truth.sources["station"], truth.sources["n_incidents"], strict=True
            )
        ],
        "bottlenecks": [
            {
                "station": station,
                "found": station in set(found.recurring["station"]),
                "priority": priority.get(station),
            }
            for station in truth.bottlenecks["station"]
        ],
        "n_true_links": len(truth.links),
        "n_direct_links": len(direct),
        "n_true_direct_links": len(direct.merge(truth.links)),
    }


def _comparison_lines(found: Discovery, planted: dict[str, Any]) -> list[str]:
    from nexica.cli import findings
    from nexica.discovery.summary import name_stations

    places = [*planted["bottlenecks"], *planted["sources"]]
    causes = [
        f"{place['n_incidents']} incidents" if "n_incidents" in place else "daily bottleneck"
        for place in places
    ]
    name_of = name_stations(found)
    columns = {
        "<place": [name_of[place["station"]] for place in places],
        "<planted": causes,
        "priority": [place["priority"] or "missed" for place in places],
    }
    n_direct, n_true = planted["n_direct_links"], planted["n_true_direct_links"]
    return [
        *findings.table("Planted in the simulation, and found", columns),
        f"  A queue can take {planted['n_true_links']} steps from a station to the next upstream. "
        f"{n_true} of the {n_direct} direct links are such steps.",
    ]
