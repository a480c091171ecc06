"""Write docs/results.md and the CSV files beside it: python -m bench.study FOLDER...

Each folder holds speeds.parquet and stations.csv. Finished work is kept, so a second run computes
only what a change of data or code has touched. The page is written from the CSV files alone.
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

import nexica
from bench.study.page import PLOT, write_up
from bench.study.tables import SETTINGS, TABLES
from nexica._utils.atomic import atomic_path
from nexica._utils.csv_writer import write_csv
from nexica.evaluation.output.curves import KINDS, draw_curves
from nexica.evaluation.study.data_set import Study
from nexica.evaluation.study.parts import Parts

ROOT = Path(__file__).parents[2]
DECIMALS = 6


def load_study(folder, parts):
    readings = nexica.read(folder / "speeds.parquet", stations=folder / "stations.csv")
    return Study.of(readings, None, SETTINGS, parts, n_threads=1)


def write_table(name, studies, docs):
    """Run one table on each data set, with the others to train on, and stack the results."""
    tables = {}
    for data_set, study in studies.items():
        print(f"{name}: {data_set}", file=sys.stderr)
        others = {key: other for key, other in studies.items() if key != data_set}
        tables[data_set] = TABLES[name](study, others)
    frames = {data_set: table.to_frame() for data_set, table in tables.items()}
    stacked = pd.concat(frames, names=["data_set"]).reset_index("data_set").round(DECIMALS)
    with atomic_path(docs / "results" / f"{name}.csv") as path:
        write_csv(stacked[[*stacked.columns.drop(["data", "notes"]), "data", "notes"]], path)
    if name == "methods":
        with atomic_path(docs / PLOT) as path:
            draw_curves(next(iter(tables.values())), KINDS["roc"]).savefig(path)


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.study", description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--only",
        nargs="*",
        choices=TABLES,
        default=TABLES,
        metavar="TABLE",
        help=f"run only some of {', '.join(TABLES)}; the rest keep their CSV files",
    )
    parser.add_argument("--parts", type=Path, default=ROOT / "build" / "study", metavar="DIR")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", metavar="DIR")
    args = parser.parse_args()
    parts, results = Parts(args.parts), args.docs / "results"
    results.mkdir(parents=True, exist_ok=True)
    studies = {folder.resolve().name: load_study(folder, parts) for folder in args.folders}
    for name in args.only:
        write_table(name, studies, args.docs)
    if absent := [name for name in TABLES if not (results / f"{name}.csv").exists()]:
        sys.exit(f"The page is not written, as it needs more tables: --only {' '.join(absent)}")
    tables = {name: pd.read_csv(results / f"{name}.csv") for name in TABLES}
    with atomic_path(args.docs / "results.md") as path:
        path.write_text(write_up(tables), encoding="utf-8")


if __name__ == "__main__":
    main()
