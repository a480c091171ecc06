"""From a fortnight of PeMS district files to the table of speeds, against pandas and polars.

Each contender uses every core it can. The rivals parse only the columns they need, and unlike
nexica they keep no flow.
"""

import gzip
import shutil

import numpy as np
import pandas as pd
import pytest

import nexica
from bench.clearinghouse import N_SLOTS, simulate_day, write_days

N_DAYS = 14
STAMP = "%m/%d/%Y %H:%M:%S"
FIELDS = {0: "time", 1: "station", 5: "lane_type", 8: "observed", 11: "speed"}


def with_nexica(paths):
    return nexica.read(paths).speeds


def with_pandas(paths):
    def mainline(path):
        types = {0: "category", 5: "category", 8: np.float32, 11: np.float32}
        rows = pd.read_csv(path, header=None, usecols=list(FIELDS), dtype=types)
        return rows[(rows[5] == "ML") & (rows[8] > 0)].rename(columns=FIELDS)

    rows = pd.concat(map(mainline, paths))
    kept = rows.groupby("station")["observed"].sum() >= 90 * rows["time"].nunique()
    speeds = rows.pivot(index="time", columns="station", values="speed").loc[:, kept]
    return speeds.set_axis(pd.to_datetime(speeds.index, format=STAMP))


def polars_rows(paths):
    import polars as pl

    types = {"time": pl.String, "station": pl.Int32, "observed": pl.Float32, "speed": pl.Float32}
    names = [FIELDS.get(field, f"field_{field}") for field in range(52)]
    schema = {name: types.get(name, pl.String) for name in names}
    rows = (
        pl.scan_csv(paths, has_header=False, schema=schema)
        .select(*FIELDS.values())
        .filter(pl.col("lane_type") == "ML", pl.col("observed") > 0)
        .collect()
    )
    rows = rows.with_columns(pl.col("time").str.to_datetime(STAMP))
    return rows.filter(pl.col("observed").sum().over("station") >= 90 * rows["time"].n_unique())


def with_polars(paths):
    speeds = polars_rows(paths).pivot("station", index="time", values="speed")
    return pd.DataFrame(speeds.drop("time").to_numpy(), speeds["time"], speeds.columns[1:])


def with_polars_and_numpy(paths):
    """Most of the time above goes to polars' pivot, which NumPy does in a fraction of it."""
    rows = polars_rows(paths)
    (row, times), (column, stations) = (
        pd.factorize(rows[name].to_numpy()) for name in ("time", "station")
    )
    speeds = np.full((len(times), len(stations)), np.nan, np.float32)
    speeds[row, column] = rows["speed"].to_numpy()
    return pd.DataFrame(speeds, times, stations)


@pytest.fixture(scope="module")
def fortnight(tmp_path_factory):
    try:
        from isal.igzip import compress
    except ImportError:
        compress = gzip.compress
    folder = tmp_path_factory.mktemp("clearinghouse")
    text, stations, speeds = simulate_day()
    yield write_days(folder, text, N_DAYS, compress=compress), stations, speeds
    shutil.rmtree(folder)


CONTENDERS = {
    "nexica": with_nexica,
    "polars, pivoted by NumPy": with_polars_and_numpy,
    "polars": with_polars,
    "pandas": with_pandas,
}


@pytest.mark.parametrize("contender", CONTENDERS)
def test_clearinghouse(benchmark, fortnight, contender):
    if "polars" in contender:
        pytest.importorskip("polars")
    paths, stations, speeds = fortnight
    benchmark.group = f"Read {N_DAYS} gzipped district days of 1.4 million rows"
    benchmark.extra_info["contender"] = contender

    table = benchmark.pedantic(CONTENDERS[contender], [paths], rounds=1)

    table = table.rename(columns=int).sort_index(axis=1)
    np.testing.assert_array_equal(table.columns, stations)
    np.testing.assert_array_equal(table, np.tile(speeds, (N_DAYS, 1)))
    assert len(pd.date_range(table.index[0], table.index[-1], freq="5min")) == N_DAYS * N_SLOTS
