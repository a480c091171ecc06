"""Write docs/results.md: python -m bench.study FOLDER...

Each folder holds speeds.parquet and stations.csv. Finished work is kept, so a second run computes
only what a change of data or code has touched.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import nexica
from bench.study.page import PLOT, SUBSET_TREES, write_up
from nexica._utils.atomic import atomic_path
from nexica.evaluation import Settings
from nexica.evaluation.curves import KINDS, draw_curves
from nexica.evaluation.experiments import label_sets
from nexica.evaluation.names import EXPERIMENTS, SLOW_BASELINES
from nexica.evaluation.parts import Parts
from nexica.evaluation.run import plan_study
from nexica.evaluation.study import Study

ROOT = Path(__file__).parents[2]
SETTINGS = Settings(n_trees=100, n_sweep_trees=10, max_negatives=5000, subset_stations=16)


def run_studies(folders, settings, parts):
    """Return the tables, by experiment and then by data set. Each set is tested on the others."""
    studies = {}
    for folder in folders:
        readings = nexica.read(folder / "speeds.parquet", stations=folder / "stations.csv")
        studies[folder.resolve().name] = Study.of(readings, None, settings, parts, n_threads=1)
    tables = {"ground_truth": {name: label_sets(study) for name, study in studies.items()}}
    for name, study in studies.items():
        others = {key: other for key, other in studies.items() if key != name}
        plans = plan_study(study, others, EXPERIMENTS, ())
        # Nine methods on each subset would otherwise take longer than the main table.
        small = replace(settings, n_trees=SUBSET_TREES)
        others = {key: replace(other, settings=small) for key, other in others.items()}
        slow = plan_study(replace(study, settings=small), others, EXPERIMENTS, SLOW_BASELINES)
        plans |= {key: slow[key] for key in ("subset_methods", "subset_pairs")}
        for experiment, plan in plans.items():
            print(f"{name}: {plan.title}", file=sys.stderr)
            tables.setdefault(experiment, {})[name] = plan.run(progress=sys.stderr.isatty())
    return tables


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.study", description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--parts", type=Path, default=ROOT / "build" / "study", metavar="DIR")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", metavar="DIR")
    args = parser.parse_args()
    tables = run_studies(args.folders, SETTINGS, Parts(args.parts))
    with atomic_path(args.docs / PLOT) as path:
        draw_curves(next(iter(tables["methods"].values())), KINDS["roc"]).savefig(path)
    with atomic_path(args.docs / "results.md") as path:
        path.write_text(write_up(tables, SETTINGS), encoding="utf-8")


if __name__ == "__main__":
    main()
