"""``nexica evaluate``: the paper's study, with baselines and controls, on the user's data."""

from __future__ import annotations

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from nexica._utils.optional import import_optional
from nexica.cli import console, inputs, options
from nexica.errors import InputError
from nexica.evaluation.names import EXPERIMENTS, SLOW_BASELINES
from nexica.evaluation.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from nexica.traffic.readings import Readings

# Each is a field of Settings, with its flag, its type and its help.
_SETTINGS = {
    "alpha": ("--alpha", options.fraction, "the drop in speed that counts as slow"),
    "tau": ("--tau", options.non_negative_int, "how many time steps late an effect may come"),
    "max_lag": ("--max-lag", options.positive_int, "the longest lag, in time steps"),
    "n_trees": ("--trees", options.positive_int, "trees in every forest"),
    "max_negatives": ("--max-negatives", options.positive_int, "sample sets with more negatives"),
    "subset_stations": ("--subset-stations", options.positive_int, "stations for --baselines"),
    "subset_weeks": ("--subset-weeks", options.positive_int, "weeks for --baselines"),
    "seed": ("--seed", options.non_negative_int, "decides every random choice"),
}
# Flags that would do nothing without another.
_NEEDS = {
    "train_stations": "train_on",
    "drive_unit": "drive_times",
    "subset_stations": "baselines",
    "subset_weeks": "baselines",
}


def add_parser(subparsers: options.Subparsers) -> None:
    """Register the command."""
    parser = options.add_command(
        subparsers,
        "evaluate",
        run,
        summary="run the paper's experiments, with baselines and controls",
        description="Score the paper's method, the calibrated method and their rivals against a "
        "ground truth taken from the road's layout. Writes evaluation.md, CSV tables and plots. At "
        "the paper's settings it takes hours. If it is interrupted, the same command goes on.",
        examples=[
            "nexica evaluate speeds.parquet --stations stations.csv --quick --out study",
            "nexica evaluate pems/ --stations meta.txt --drive-times minutes.csv --out study",
            "nexica evaluate la.parquet --quick --train-on bay.parquet --baselines dynotears",
        ],
    )
    inputs.add_input_arguments(parser)
    _add_study_options(parser.add_argument_group("study"))
    options.add_output_options(
        parser, out_help="the folder to write in", out_default="nexica-evaluation"
    )


def run(args: argparse.Namespace) -> int:
    """Read, run the study, and print its headline."""
    settings = _settings(args)
    import_optional("sklearn", extra="evaluation", purpose="nexica evaluate")

    from nexica.evaluation.output.page import PAGE
    from nexica.evaluation.run import evaluate

    options.print_status(args, "Reading speeds")
    readings = inputs.read_inputs(args)
    train_on, drive_times = _training_data(args), _drive_times(args)
    pace = "" if args.quick or args.n_trees else " This takes hours; --quick takes about a minute."
    options.print_status(args, f"Writing each table to {args.out} when it is finished.{pace}")
    evaluation = evaluate(
        readings,
        settings=settings,
        experiments=args.experiments,
        baselines=args.baselines or (),
        train_on=train_on,
        drive_times=drive_times,
        out=args.out,
        progress=options.wants_progress(args),
        n_threads=args.n_threads,
    )
    page, summary = args.out / PAGE, evaluation.summary()
    lines = [*console.wrap([*evaluation.notes, *summary]), "", f"Tables and plots: {page}"]
    document = {
        "summary": summary,
        "notes": evaluation.notes,
        "settings": asdict(settings),
        "tables": evaluation.tables,
        "page": page,
    }
    options.print_result(args, lines, document)
    return 0


def _add_study_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--quick", action="store_true", help="small forests, three folds and sampled negatives"
    )
    for flag, names, text in (
        ("--experiments", EXPERIMENTS, "run only some of"),
        ("--baselines", SLOW_BASELINES, "add slow baselines, on a subset of the data"),
    ):
        text = f"{text}: {', '.join(names)}"
        group.add_argument(
            flag, nargs="+", action="extend", choices=names, metavar="NAME", help=text
        )
    for flag, metavar, text in (
        ("--train-on", "INPUT", "a second data set, to train forests that are tested on the first"),
        ("--train-stations", "FILE", "the stations of the second data set"),
    ):
        group.add_argument(flag, nargs="+", action="extend", metavar=metavar, help=text)
    group.add_argument(
        "--drive-times",
        type=Path,
        metavar="FILE",
        help="drive times or distances between stations (default: postmiles and straight lines)",
    )
    group.add_argument(
        "--drive-unit", metavar="UNIT", help="of that file: seconds, minutes, hours, m, km or miles"
    )
    for name, (flag, parse, text) in _SETTINGS.items():
        default = getattr(Settings, name)
        text += "" if default is None else f" (default: {default})"
        metavar = "SHARE" if name == "alpha" else "N"
        group.add_argument(flag, dest=name, type=parse, metavar=metavar, help=text)


def _settings(args: argparse.Namespace) -> Settings:
    given = {name: value for name, value in vars(args).items() if value is not None}
    for name, needed in _NEEDS.items():
        if name in given and needed not in given:
            raise InputError(
                f"--{name} needs --{needed}. Add it, or leave both out.".replace("_", "-")
            )
    chosen = {name: given[name] for name in (*_SETTINGS, "min_completeness") if name in given}
    if "n_trees" in chosen:
        chosen["n_sweep_trees"] = chosen["n_trees"]
    return replace(Settings.quick() if args.quick else Settings(), **chosen)


def _training_data(args: argparse.Namespace) -> dict[str, Readings]:
    from nexica.io.read import read

    if args.train_on is None:
        return {}
    other = read(
        args.train_on,
        stations=args.train_stations,
        min_completeness=args.min_completeness,
        timezone=args.timezone,
        day_first=args.day_first,
        n_threads=args.n_threads,
    )
    if other.stations is None:
        raise InputError("--train-on needs the stations of its speeds. Give --train-stations FILE.")
    return {"other": other}


def _drive_times(args: argparse.Namespace) -> pd.DataFrame | None:
    from nexica.io.distances import read_distances
    from nexica.io.stations import read_stations

    if args.drive_times is None:
        return None
    # A matrix without names is in the order of the stations file, incomplete stations and all.
    stations = read_stations(args.stations) if args.stations else None
    return read_distances(args.drive_times, stations=stations, unit=args.drive_unit)
