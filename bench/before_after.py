"""How often `compare` reports a change where there is none, and how often its interval is right.

    python -m bench.before_after splits FOLDER...
    python -m bench.before_after truth FOLDER...

A folder holds speeds.parquet and stations.csv, and perhaps flow.parquet. For `truth` it is a
simulation that also holds truth.csv, a folder mended_PLACE for each row of that, and a folder
placebo: the unmended roads with other vehicles.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import nexica
from nexica.traffic.readings import as_readings


def load(folder, stations):
    speeds, flow = folder / "speeds.parquet", folder / "flow.parquet"
    return as_readings(
        pd.read_parquet(speeds),
        stations=nexica.read_stations(stations / "stations.csv"),
        flow=pd.read_parquet(flow) if flow.exists() else None,
    )


def on_days(readings, dates):
    is_wanted = np.where(readings.speeds.index.normalize().isin(dates), 1, np.nan)
    flow = readings.flow.mul(is_wanted, axis=0) if readings.has_flow else None
    return replace(readings, speeds=readings.speeds.mul(is_wanted, axis=0), flow=flow)


def reports(change):
    in_total, in_places = bool(change.total["q_value"] <= 0.05), len(change.changed) > 0
    return {
        "a place": in_places,
        "the total": in_total,
        "either": in_places or in_total,
        "the total's interval misses 0": bool(change.total["low"] * change.total["high"] > 0),
    }


def splits(folder, n_splits):
    """Return the share of random halvings of the days in which a change is reported."""
    readings, rng = load(folder, folder), np.random.default_rng(0)
    dates = readings.speeds.dropna(how="all").index.normalize().unique()
    halves = (np.array_split(rng.permutation(dates), 2) for _ in range(n_splits))
    runs = [reports(nexica.compare(*(on_days(readings, h) for h in pair))) for pair in halves]
    return pd.DataFrame(runs).mean()


def truth(folder):
    """Return, for each mended run, the change in total delay beside the simulator's own."""
    placebo, base = load(folder / "placebo", folder), load(folder, folder)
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
        table = splits(folder, args.splits) if args.measure == "splits" else truth(folder)
        print(folder.name, table.to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
