"""From files to the table of speeds, against pandas, polars, pyarrow and calamine.

Each contender uses every core it can. On PeMS days the rivals parse only the columns they need,
and unlike nexica they keep no flow.
"""

import gzip
import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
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
    return pivoted(polars_rows(paths))


def with_pyarrow_and_numpy(paths):
    names = [FIELDS.get(field, f"field_{field}") for field in range(52)]
    types = {"time": pa.timestamp("s"), "station": pa.int32()}
    types |= {"observed": pa.float32(), "speed": pa.float32()}
    convert = pa.csv.ConvertOptions(
        column_types=types, include_columns=list(FIELDS.values()), timestamp_parsers=[STAMP]
    )
    days = (
        pa.csv.read_csv(path, pa.csv.ReadOptions(column_names=names), convert_options=convert)
        for path in paths
    )
    is_wanted = (pc.field("lane_type") == "ML") & (pc.field("observed") > 0)
    rows = pa.concat_tables(day.filter(is_wanted) for day in days)
    totals = rows.group_by("station").aggregate([("observed", "sum")])
    is_kept = pc.field("observed_sum") >= 90 * len(rows["time"].unique())
    return pivoted(rows.filter(pc.field("station").isin(totals.filter(is_kept)["station"])))


def pivoted(rows):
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
    "pyarrow.csv, pivoted by NumPy": with_pyarrow_and_numpy,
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


def made_up_speeds(n_days, n_stations):
    index = pd.date_range("2024-01-13", periods=n_days * N_SLOTS, freq="5min", name="timestamp")
    tenths = np.random.default_rng(0).integers(400, 750, (len(index), n_stations))
    return pd.DataFrame(tenths / 10, index, [str(700_000 + n) for n in range(n_stations)])


def days_with_pandas(paths):
    speeds = pd.concat(pd.read_csv(path, index_col=0) for path in paths)
    return speeds.set_axis(pd.to_datetime(speeds.index))


def stations_with_pandas(paths):
    rows = pd.concat(map(pd.read_csv, paths))
    rows["timestamp"] = pd.to_datetime(rows["timestamp"])
    return rows.pivot(index="timestamp", columns="station", values="speed")


@pytest.mark.parametrize("contender", ["nexica", "pandas"])
@pytest.mark.parametrize("each", ["day", "station"])
def test_small_files(benchmark, tmp_path, each, contender):
    speeds = made_up_speeds(500, 10) if each == "day" else made_up_speeds(1, 500)
    if each == "day":
        tables = [day for _, day in speeds.groupby(speeds.index.date)]
    else:
        tables = [pd.DataFrame({"station": name, "speed": speeds[name]}) for name in speeds]
    paths = [tmp_path / f"{number:03}.csv" for number in range(len(tables))]
    for table, path in zip(tables, paths, strict=True):
        table.to_csv(path)
    rival = days_with_pandas if each == "day" else stations_with_pandas
    benchmark.group = f"Read 500 CSV files of 288 rows, one per {each}"
    benchmark.extra_info["contender"] = contender

    table = benchmark.pedantic(with_nexica if contender == "nexica" else rival, [paths], rounds=3)

    np.testing.assert_allclose(table, speeds, rtol=1e-6)


@pytest.mark.parametrize("contender", ["nexica", "pandas with calamine"])
def test_workbooks(benchmark, tmp_path, contender):
    pytest.importorskip("openpyxl")
    if contender != "nexica":
        pytest.importorskip("python_calamine")
    speeds, paths = made_up_speeds(8, 200), [tmp_path / f"{number}.xlsx" for number in range(4)]
    for number, path in enumerate(paths):
        speeds[2 * N_SLOTS * number :][: 2 * N_SLOTS].to_excel(path)

    def with_calamine(paths):
        return pd.concat(pd.read_excel(path, index_col=0, engine="calamine") for path in paths)

    benchmark.group = "Read 4 workbooks of 115,000 speeds"
    benchmark.extra_info["contender"] = contender

    read = with_nexica if contender == "nexica" else with_calamine
    table = benchmark.pedantic(read, [paths], rounds=3)

    np.testing.assert_allclose(table, speeds, rtol=1e-6)
