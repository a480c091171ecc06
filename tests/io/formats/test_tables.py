import bz2
import lzma
import re

import h5py
import numpy as np
import pytest

import nexica
from nexica import DataWarning, InputError
from tests.io.samples import as_long, assert_same, counts, make_speeds, write, write_workbook

SPEEDS = make_speeds(labels=["007", "Peña", "12"])
SPEEDS.iloc[3, 1] = np.nan
LAYOUTS = {"wide": SPEEDS.astype(float).round(1).reset_index(), "long": as_long(SPEEDS)}


def csv(table, **options):
    return table.to_csv(index=False, **{"lineterminator": "\n", **options})


SAVED = {
    "plain": csv,
    "bom": lambda table: csv(table).encode("utf-8-sig"),
    "utf-16": lambda table: csv(table, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda table: csv(table).encode("utf-16-be"),
    "cp1252": lambda table: csv(table).encode("cp1252"),
    "old line ends": lambda table: csv(table, lineterminator="\r"),
    "no last line end": lambda table: csv(table).rstrip(),
    "semicolons": lambda table: "sep=;\n" + csv(table, sep=";", decimal=","),
    "quoted decimal commas": lambda table: csv(table, decimal=","),
    "all quoted": lambda table: csv(table, quoting=1),
    "spaces": lambda table: csv(table).replace(",", " , ").replace("timestamp", "Time Stamp"),
    "title": lambda table: "Speeds, I-5\nExported,2024-03-01 10:00\n\n" + csv(table),
    "empty rows": lambda table: csv(table).replace("\n", "\n\n,,\n , \n", 5),
    "trailing commas": lambda table: csv(table).replace("\n", ",\n"),
    "row numbers": lambda table: table.to_csv(),
    "NA": lambda table: csv(table, na_rep="NA"),
    "dash": lambda table: csv(table, na_rep="-"),
    "day first": lambda table: csv(table, date_format="%d/%m/%Y %H:%M"),
    "twelve hours": lambda table: csv(table, date_format="%m/%d/%y %I:%M %p"),
    "date and time apart": lambda table: (
        csv(table, date_format="%d.%m.%Y@%H:%M").replace("@", ",").replace("timestamp", "Date,Time")
    ),
    "shuffled": lambda table: csv(table.sample(frac=1, random_state=0)),
    "twice": lambda table: csv(table) * 2,
    "totals": lambda table: csv(table) + "Total" + ",9" * (table.shape[1] - 1) + "\n# the end\n",
    "bzip2": lambda table: bz2.compress(csv(table).encode()),
    "xz": lambda table: lzma.compress(csv(table).encode()),
    "parquet": lambda table: table.to_parquet(),
    "parquet with an index": lambda table: table.set_index("timestamp").to_parquet(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_speeds(tmp_path, way, layout):
    path = write(tmp_path / "speeds [1].dat", SAVED[way](LAYOUTS[layout]))
    speeds = nexica.read(path).speeds
    assert_same(speeds if layout == "wide" else speeds[SPEEDS.columns], SPEEDS)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_workbook_with_a_title_and_other_sheets(tmp_path, layout):
    table = LAYOUTS[layout].astype(object).where(LAYOUTS[layout].notna(), None)
    rows = [["Speeds"], [], list(table), *table.itertuples(index=False)]
    stations = [["id", "lat", "lon"], [7, 34.5, -118.25]]
    path = write_workbook(
        tmp_path / "b.xlsx", Notes=[["Hello"]], Data=rows, Sites=stations, Flow=rows
    )
    readings = nexica.read(path)
    assert_same(readings.speeds[SPEEDS.columns], SPEEDS)
    assert readings.stations.set_index("station").loc["007", "latitude"] == 34.5
    assert counts(readings, "skipped", "files") == {"not speeds": 2}


def test_frames_keep_their_labels_and_stay_unchanged(tmp_path):
    speeds = make_speeds(labels=[3, 1, 2])
    given = speeds.copy()
    assert_same(nexica.read(given).speeds, speeds)
    assert_same(given, speeds)
    long = as_long(speeds).astype({"station": int})
    for table in (long, long.set_index(["timestamp", "station"])):
        assert_same(nexica.read(table).speeds, speeds[[1, 2, 3]])
    speeds[:24].to_parquet(tmp_path / "a.parquet")
    assert_same(nexica.read(tmp_path).speeds, speeds[:24])
    speeds[24:].to_csv(tmp_path / "b.csv")
    assert_same(nexica.read(tmp_path).speeds, speeds)


def test_columns_that_cannot_be_guessed_are_named():
    table = as_long(SPEEDS, "when", "loop", "v").sort_values("when")
    with pytest.raises(InputError, match="--column"):
        nexica.read(table)
    readings = nexica.read(table, columns={"station": "LOOP", "speed": "v"})
    assert_same(readings.speeds[SPEEDS.columns], SPEEDS)
    with pytest.raises(InputError, match="no column 'speed' for the speed"):
        nexica.read(table, columns={"station": "loop", "speed": "speed"})
    with pytest.raises(InputError, match="speeds in the columns avg_speed, velocity"):
        nexica.read(as_long(SPEEDS, speed="avg_speed").assign(velocity=1.0))


def test_other_columns_of_a_wide_table_are_no_stations():
    readings = nexica.read(SPEEDS.assign(weekday=5, **{"007 flow": 90}))
    assert_same(readings.speeds, SPEEDS)
    assert "weekday, 007 flow" in readings.quality["detail"].tolist()


def test_day_and_month_are_settled_by_another_file_or_the_option(tmp_path):
    early = make_speeds("2024-02-01")
    path = write(tmp_path / "a.csv", early.to_csv(date_format="%d/%m/%Y %H:%M"))
    with pytest.raises(InputError, match=r"a.csv, line 2: '01/02/2024 00:00'.*--day-first"):
        nexica.read(path)
    assert_same(nexica.read(path, day_first=True).speeds, early)
    assert nexica.read(path, day_first=False).speeds.index[0].month == 1
    write(tmp_path / "b.csv", make_speeds("2024-02-13").to_csv(date_format="%d/%m/%Y %H:%M"))
    assert_same(nexica.read(tmp_path).speeds[:48], early)


def test_a_late_date_settles_the_batches_before_it(tmp_path, monkeypatch):
    monkeypatch.setattr("nexica.io.formats.table._BATCH_CELLS", 60)
    speeds = make_speeds("2024-02-11", n_times=60, step="h")
    text = speeds.to_csv(date_format="%d/%m/%Y %H:%M")
    assert_same(nexica.read(write(tmp_path / "a.csv", text)).speeds, speeds)
    with pytest.raises(InputError, match=r"month first, but .* day first"):
        nexica.read(write(tmp_path / "a.csv", text + "02/14/2024 00:00,1,2,3"))


def test_utc_goes_to_the_local_zone_across_the_autumn_change(tmp_path):
    utc = make_speeds("2024-11-03 04:00", n_times=8, step="h")
    local = utc.drop(utc.index[3]).set_axis(make_speeds("2024-11-02 23:00", 7, step="h").index)
    zoned = utc.tz_localize("UTC")
    path = write(tmp_path / "a.csv", zoned.to_csv(date_format="%Y-%m-%dT%H:%M:%SZ"))
    for given in (path, zoned, utc.rename_axis("Time (UTC)")):
        readings = nexica.read(given, timezone="America/Chicago")
        assert_same(readings.speeds, local)
        assert list(counts(readings).values()) == [1]
    with pytest.warns(DataWarning, match="--timezone"):
        assert_same(nexica.read(path).speeds, utc)
    with_offsets = zoned.tz_convert("America/Chicago")[::-1]
    assert_same(nexica.read(with_offsets).speeds, local)
    assert_same(nexica.read(write(path, with_offsets.to_csv())).speeds, local)


def test_resampling_averages_speeds_and_adds_flow():
    fine = make_speeds(n_times=20, step="min")
    readings = nexica.read(as_long(fine).assign(volume=2), resample="5min")
    np.testing.assert_allclose(readings.speeds, fine.resample("5min").mean(), rtol=1e-6)
    assert (readings.flow == 10).all(axis=None)


def test_units_come_from_headings_and_must_agree(tmp_path):
    as_long(SPEEDS, speed="Speed (km/h)").to_csv(tmp_path / "a.csv")
    assert nexica.read(tmp_path).units == "km/h"
    as_long(SPEEDS, speed="speed_mph").to_csv(tmp_path / "b.csv")
    with pytest.raises(InputError, match=r"in mph, but .* in km/h"):
        nexica.read(tmp_path)


def test_other_quantities_do_not_pass_for_speeds():
    with pytest.raises(InputError, match="probably flows"):
        nexica.read(SPEEDS * 6)
    with pytest.warns(DataWarning, match="occupancies"):
        nexica.read(SPEEDS / 700)


TIMES = {"start": "2024-01-13", "step": "5min"}


def test_arrays(tmp_path):
    speeds = make_speeds(labels=range(3))
    values = speeds.to_numpy()
    np.save(tmp_path / "a.npy", values.astype(">f8"))
    assert_same(nexica.read(tmp_path / "a.npy", **TIMES).speeds, speeds)
    with pytest.raises(InputError, match="--start, --step"):
        nexica.read(tmp_path / "a.npy")
    path = tmp_path / "b.npz"
    np.savez_compressed(path, data=np.dstack([values * 7, values / 900, values]), ids=[1, 2, 3])
    assert_same(nexica.read(path, **TIMES).speeds, speeds)
    np.savez(path, x=np.dstack([values + 1, values]), y=values)
    with pytest.raises(InputError, match="arrays x, y"):
        nexica.read(path, **TIMES)
    with pytest.raises(InputError, match="--channel"):
        nexica.read(path, columns={"speed": "x"}, **TIMES)
    assert_same(nexica.read(path, columns={"speed": "x"}, channel=1, **TIMES).speeds, speeds)


@pytest.mark.parametrize(
    ("key", "labels"), [("df", [b"773869", b"767541"]), ("speed", [400001, 17])]
)
@pytest.mark.parametrize("unit", ["ns", "us"])
def test_dcrnn(tmp_path, key, labels, unit):
    speeds = make_speeds(labels=[re.sub("[b']", "", str(n)) if key == "df" else n for n in labels])
    speeds.iloc[4, 0] = np.nan
    with h5py.File(tmp_path / "a.h5", "w") as store:
        store[f"{key}/axis0"] = store[f"{key}/block0_items"] = np.array(labels)
        store[f"{key}/axis1"] = speeds.index.as_unit(unit).asi8
        store[f"{key}/axis1"].attrs["freq"] = np.bytes_(b"cos\nabort\n(tR.")  # never unpickled
        store[f"{key}/block0_values"] = speeds.fillna(0).to_numpy(np.float64)
    assert_same(nexica.read(tmp_path / "a.h5").speeds, speeds)


@pytest.mark.parametrize(
    "labels", [["45300", "1700000000", "20240101"], ["1-2-10", "Start", "Delay Rd"]]
)
def test_stations_may_look_like_times(tmp_path, labels):
    speeds = make_speeds(labels=labels)
    assert_same(nexica.read(write(tmp_path / "a.csv", speeds.to_csv())).speeds, speeds)


def test_an_empty_row_of_a_frame_is_passed_over():
    table = LAYOUTS["wide"].reindex([*range(5), -1, *range(5, 48)])
    assert_same(nexica.read(table).speeds, SPEEDS)
