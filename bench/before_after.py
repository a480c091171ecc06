"""How often `compare` reports a change where there is none, and how often its interval is right.

    python -m bench.before_after splits FOLDER...
    python -m bench.before_after truth FOLDER...

A folder holds speeds.parquet and stations.csv, and perhaps flow.parquet. For `truth` it is a
simulation that also holds truth.csv, a folder mended_PLACE for each row of that, and a folder
placebo: the unmended roads with other vehicles.
"""

import argparse
from pathlib import Path

import pandas as pd

import nexica
from scenarios.deals import false_reports, load, reports


def truth(folder):
    """Return, for each mended run, the change in total delay beside the simulator's own."""
    placebo, base = load(folder / "placebo", folder), load(folder)
    rows = []
    for place in pd.read_csv(folder / "truth.csv").itertuples():
        mended = load(folder / f"mended_{place.station}", folder)
        change = nexica.compare(placebo, mended)
        true = -place.saved_vehicle_hours / (change.days["period"] == "after").sum()
        rows.append(
            {
                "place": place.station,
                "true": true,
                "same vehicles": nexica.compare(base, mended).total["change"],
                **change.total[["change", "low", "high"]],
                "holds": change.total["low"] <= true <= change.total["high"],
                "changed": " ".join(change.changed["station"]),
            }
        )
    print(f"{folder.name}, with nothing mended:", reports(nexica.compare(placebo, base)))
    return pd.DataFrame(rows).round()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=("splits", "truth"))
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--splits", type=int, default=100)
    args = parser.parse_args()
    for folder in args.folders:
        is_truth = args.measure == "truth"
        table = truth(folder) if is_truth else false_reports(load(folder), args.splits)
        print(folder.name, table.to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
