import pandas as pd
import pytest

import nexica
from nexica import InputError
from tests.io.samples import as_long, assert_same, morning, reasons, rows_text, write

SPEEDS = morning()


@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("_id,timestamp,REPORT_ID,speed", "{n},{t},{s},{v}"),
        ("id,timestamp,Messstelle,speed", "7000{n},{t},{s},{v}"),
        ("ID,timestamp,camera_id,camera_name,status,speed", "a{n}f,{t},{s},Elm {s},OK,{v}"),
        ("id,timestamp,variable,speed", "{n},{t},{s},{v}"),
        ("interval_end,site,road,speed", "{end},{s},M1,{v}"),
        ("site,detector,timestamp,speed", "1,{s},{t},{v}"),
        ("station,detector,timestamp,speed", "1,{s},{t},{v}"),
        ("timestamp,station,variable,value", "{t},{s},speed,{v}\n{t},{s},occupancy,3"),
    ],
)
def test_the_content_shows_which_column_holds_the_stations(tmp_path, header, row, by_time):
    path = write(tmp_path / "a.csv", rows_text(SPEEDS, header, row, by_time=by_time))
    assert_same(nexica.read(path).speeds, SPEEDS)


def test_a_row_number_is_no_station_of_one_and_no_column_of_many(tmp_path):
    path = write(tmp_path / "901.csv", rows_text(SPEEDS[["901"]], "id,time,speed", "{n},{t},{v}"))
    assert_same(nexica.read(path).speeds, SPEEDS[["901"]])
    for heading, first in (("id", 500), ("No.", 1), ("counter", 0)):
        table = SPEEDS.reset_index()
        table.insert(0, heading, range(first, first + len(table)))
        readings = nexica.read(write(path, table.to_csv(index=False)))
        assert_same(readings.speeds, SPEEDS)
        assert heading in readings.quality["detail"].tolist()


def test_ids_that_do_not_repeat_are_stations_in_a_file_of_one_time(tmp_path):
    rows = as_long(SPEEDS, station="id").assign(owner="DOT")
    for number, (_, snapshot) in enumerate(rows.groupby("timestamp")):
        snapshot.to_csv(tmp_path / f"{number}.csv", index=False)
    assert_same(nexica.read(tmp_path).speeds, SPEEDS)
    assert_same(nexica.read(tmp_path, day_first=True, skip_bad_files=True).speeds, SPEEDS)


def test_row_numbers_that_start_again_in_each_file_are_no_stations(tmp_path):
    speeds = morning(n_times=40)
    for n in range(0, 40, 4):
        text = rows_text(speeds[n : n + 4], "id,time,loop,speed", "{n},{t},{s},{v}")
        write(tmp_path / f"{n}.csv", text)
    assert_same(nexica.read(tmp_path, min_completeness=0).speeds, speeds)


def test_two_columns_that_could_be_the_stations_are_both_named():
    rows = as_long(SPEEDS, station="loop").sort_values(["timestamp", "loop"])
    rows["batch"] = [(n + n // 3) % 3 for n in range(len(rows))]
    with pytest.raises(InputError, match="which of loop, batch holds the stations"):
        nexica.read(rows)
    assert "'loop' is taken for the stations" in reasons(nexica.read(rows.drop(columns="batch")))


@pytest.mark.parametrize(
    "name",
    [
        "station={s}/part-0.parquet",
        "year=2024/loop={s}/month=3/part-00000-ab.c000.snappy.parquet",
        "district=7/sensor_id={s}/data_0.csv",
        "district=7/{s}.csv",
        "{s}/2024-03-13.csv",
        "{s}/speeds.csv",
        "{s}_2024-03.csv",
    ],
)
def test_a_station_comes_from_its_path(tmp_path, name):
    for station in SPEEDS:
        table = SPEEDS[station].rename("speed").reset_index()
        content = table.to_parquet() if name.endswith("parquet") else table.to_csv(index=False)
        write(tmp_path / name.format(s=station), content)
    assert_same(nexica.read(tmp_path).speeds, SPEEDS)


@pytest.mark.parametrize("folder", ["date=2024-03-13", "year=2024/month=3/day=13"])
def test_a_date_comes_from_its_folder(tmp_path, folder):
    text = rows_text(SPEEDS, "time,station,speed", "{t:%H:%M},{s},{v}")
    write(tmp_path / folder / "part-0.csv", text)
    assert_same(nexica.read(tmp_path).speeds, SPEEDS)


def test_a_station_comes_from_above_the_header(tmp_path):
    for number, station in enumerate(SPEEDS):
        header = f"Speed survey (km/h)\n# Site ID: {station}\ntime,speed"
        write(tmp_path / f"{number}.csv", rows_text(SPEEDS[[station]], header, "{t},{v}"))
    readings = nexica.read(tmp_path)
    assert_same(readings.speeds, SPEEDS)
    assert readings.units == "km/h"


def test_a_lone_surrogate_in_a_label_is_spelt_out():
    labels = pd.Index(["a\udce9", "b", "c"], dtype=object)
    assert nexica.read(SPEEDS.set_axis(labels, axis=1)).speeds.columns[0].encode()
