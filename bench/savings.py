"""Predicted savings against true ones: python -m bench.savings [SIMULATED_FOLDER ...]

Each folder holds speeds.parquet, flow.parquet, stations.csv and truth.csv. Six UXsim layouts are
always run.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd

from nexica import DataWarning
from scenarios.mended_roads import simulate_record
from scenarios.savings import Record, judge


def main(folders):
    records = {f"UXsim {seed}": simulate_record(seed) for seed in range(6)}
    warnings.simplefilter("ignore", DataWarning)  # after UXsim, which resets the filters
    records |= {folder: Record.from_folder(Path(folder)) for folder in folders}
    rows = {
        (detectors, name): judge(spoil(record))
        for detectors, spoil in (
            ("exact", lambda record: record),
            ("faulty", Record.with_faults),
            ("15-minute", Record.by_quarter_hours),
        )
        for name, record in records.items()
    }
    table = pd.DataFrame(rows).T
    print(table.round(2).to_string())
    print(table.filter(like="n_").groupby(level=0).sum())


if __name__ == "__main__":
    main(sys.argv[1:])
