import zipfile

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica import InputError
from tests.io.samples import (
    assert_same,
    clearinghouse_text,
    counts,
    make_speeds,
    write,
    write_report,
)

SPEEDS = make_speeds("2024-01-02")


@pytest.mark.parametrize("n_lanes", [0, 8, 10])
@pytest.mark.parametrize("name", ["day.txt", "day.txt.gz"])
def test_clearinghouse_gives_speeds_and_flow(tmp_path, name, n_lanes):
    readings = nexica.read(write(tmp_path / name, clearinghouse_text(SPEEDS, n_lanes=n_lanes)))
    assert_same(readings.speeds, SPEEDS)
    assert readings.flow["702"].tolist() == list(range(48))
    assert readings.stations.loc[0, ["road", "direction", "length"]].tolist() == ["5", "N", 0.45]


def test_districts_in_a_folder_a_glob_or_a_zip(tmp_path):
    for district, columns in (("d12", ["703"]), ("d07", ["702", "701"])):
        for half, rows in enumerate((SPEEDS[:24], SPEEDS[24:])):
            write(tmp_path / "in" / f"{district}_{half}.txt.gz", clearinghouse_text(rows[columns]))
    write(tmp_path / "in" / "notes.txt", "Downloaded on a Monday.")
    write(tmp_path / "in" / "._d07_0.txt.gz", b"\0\5\26\7")
    with zipfile.ZipFile(tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in (tmp_path / "in").iterdir():
            archive.write(path, f"pems/{path.name}")
    for given in (tmp_path / "in", str(tmp_path / "in" / "d*.gz"), tmp_path / "all.zip"):
        assert_same(nexica.read(given).speeds, SPEEDS)
    assert counts(nexica.read(tmp_path / "in"), "skipped", "files") == {"not in a known layout": 1}


def test_observed_masks_samples_and_decides_completeness(tmp_path):
    observed = {"701": [0, 0, 50] + [100] * 45, "702": 80}
    path = write(tmp_path / "day.txt", clearinghouse_text(SPEEDS, observed=observed))
    readings = nexica.read(path)
    assert readings.speeds["701"].isna().tolist()[:4] == [True, True, False, False]
    assert readings.completeness.to_dict() == pytest.approx({"701": 45.5 / 48, "703": 1})
    assert readings.quality.query("action == 'dropped'")["station"].tolist() == ["702"]
    assert nexica.read(path, min_observed=0.6).speeds["701"].isna().sum() == 3
    assert_same(nexica.read(path, min_observed=0, min_completeness=0).speeds, SPEEDS)


def test_choices_account_for_every_row_and_station(tmp_path):
    speeds = make_speeds(labels=["701", "702", "703", "704"])
    places = {"702": "5,N,HV", "703": "405,N,ML", "704": "5,S,ML"}
    path = write(tmp_path / "day.txt", clearinghouse_text(speeds, places=places))
    readings = nexica.read(path, road="I-5", direction="north", since="2024-01-13 01:00")
    assert_same(readings.speeds, speeds.iloc[12:, :1])
    assert sum(counts(readings).values()) + readings.speeds.size == speeds.size
    assert set(readings.quality["station"].dropna()) == {"702", "703", "704"}
    assert list(nexica.read(path, lane_type="HOV").speeds) == ["702"]
    assert len(nexica.read(path, until="2024-01-13").speeds) == 48
    with pytest.raises(InputError, match=r"No reading is left.*road is not chosen"):
        nexica.read(path, road=99)


def test_a_day_downloaded_twice_and_files_that_disagree(tmp_path):
    write(tmp_path / "a.txt.gz", clearinghouse_text(SPEEDS))
    write(tmp_path / "b.txt", clearinghouse_text(SPEEDS))
    assert_same(nexica.read(tmp_path).speeds, SPEEDS)
    revised = SPEEDS.copy()
    revised.iloc[5, 1] = 12.5
    write(tmp_path / "b.txt", clearinghouse_text(revised))
    with pytest.raises(InputError, match=r"a.txt.gz and .*b.txt disagree.*702.*on_conflict"):
        nexica.read(tmp_path)
    assert_same(nexica.read(tmp_path, on_conflict="first").speeds, SPEEDS)
    assert_same(nexica.read(tmp_path, on_conflict="last").speeds, revised)


def test_the_name_shows_that_a_spreadsheet_put_the_day_first(tmp_path):
    text = clearinghouse_text(SPEEDS).replace("01/02/2024", "02/01/2024")
    path = write(tmp_path / "d07_text_station_5min_2024_01_02.txt", text)
    assert_same(nexica.read(path).speeds, SPEEDS)


@pytest.mark.parametrize("header", ["0,1,2,3,4,5,6,7,8,9,10,11", "t,s,d,f,d,l,l,n,o,f,o,Avg Speed"])
def test_clearinghouse_with_a_header(tmp_path, header):
    path = write(tmp_path / "day.csv", f"{header}\n{clearinghouse_text(SPEEDS, n_lanes=0)}")
    assert_same(nexica.read(path).speeds, SPEEDS)


def test_station_day_files_are_refused(tmp_path):
    path = write(tmp_path / "day.txt", clearinghouse_text(make_speeds(n_times=5, step="D")))
    with pytest.raises(InputError, match="Station Day"):
        nexica.read(path)


CONTOUR = [["Time", "Postmile (Abs)", "Postmile (CA)", "VDS", "AggSpeed", "% Observed"]] + [
    [f"{time:%H:%M}", int(station) - 700, "R1.5", int(station), round(float(speed), 1), 100]
    for time, row in SPEEDS.iterrows()
    for station, speed in row[::-1].items()
]


@pytest.mark.parametrize(
    "about", [{"Start_Date": "01/02/2024 00:00"}, {"Report_link": "?s_time_id=1704153600&q=speed"}]
)
def test_contour_report_has_its_date_in_the_description(tmp_path, about):
    readings = nexica.read(write_report(tmp_path / "c.tsv", CONTOUR, Segment_Name="I5-S", **about))
    assert_same(readings.speeds, SPEEDS)
    assert readings.stations.loc[2, ["road", "direction", "postmile"]].tolist() == ["5", "S", 3]


def test_contour_text_needs_a_date(tmp_path):
    text = "\n".join("\t".join(map(str, row)) for row in CONTOUR)
    with pytest.raises(InputError, match=r"no date.*--start"):
        nexica.read(write(tmp_path / "contours.xls", text))
    assert_same(nexica.read(tmp_path / "contours.xls", start="2024-01-02").speeds, SPEEDS)
    assert_same(nexica.read(write(tmp_path / "i5_2024-01-02.txt", text)).speeds, SPEEDS)


def one_station(speeds, spelling="%m/%d/%Y %H:%M"):
    rows = [f"{time:{spelling}},50,{speed:.1f},4,100" for time, speed in speeds.items()]
    return "\n".join(["5 Minutes,Lane 1 Speed (mph),Speed (mph),# Lane Points,% Observed", *rows])


def test_one_station_reports_are_joined_by_description_or_name(tmp_path):
    speeds = SPEEDS.iloc[:, :2].set_axis(["1201989", "1117809"], axis=1)
    write(tmp_path / "20240102_1117809_W1.csv", one_station(speeds["1117809"]))
    rows = [(time, round(speed, 1)) for time, speed in speeds["1201989"].items()]
    name = "HOV VDS 1201989 - MAIN"
    write_report(tmp_path / "pems.xlsx", [("5 Minutes", "Speed (mph)"), *rows], Segment_Name=name)
    assert_same(nexica.read(tmp_path).speeds, speeds[["1117809", "1201989"]])


def test_a_report_saved_with_the_day_first_is_not_spread_over_months(tmp_path):
    speeds = make_speeds("2024-01-01", step="h")["701"]
    path = write(tmp_path / "701.csv", one_station(speeds, "%d/%m/%Y %H:%M"))
    with pytest.raises(InputError, match="day_first"):
        nexica.read(path)
    assert_same(nexica.read(path, day_first=True).speeds, speeds.to_frame())


def test_wide_report(tmp_path):
    rows = [["5 Minutes", "701-ML", "702-HV", "703-ML", "# Lane Points", "% Observed"]] + [
        [f"{time:%m/%d/%Y %H:%M}", *row.astype(float).round(1), 12, 60 * bool(at)]
        for at, (time, row) in enumerate(SPEEDS.iterrows())
    ]
    expected = SPEEDS[["701", "703"]].copy()
    expected.iloc[0] = np.nan
    assert_same(nexica.read(write_report(tmp_path / "w.xlsx", rows)).speeds, expected)
    with pytest.raises(InputError, match="report of Flow, with no speed"):
        nexica.read(write_report(tmp_path / "w.xlsx", rows, Quantity="Flow"))


def test_real_clearinghouse_files_give_the_published_table(data_dir):
    folder = data_dir / "i5-2025"
    readings = nexica.read([folder / "clearinghouse", folder / "meta"])
    assert_same(readings.speeds, pd.read_parquet(folder / "speeds.parquet"))
    assert counts(readings, unit="stations") == {"under 90% complete": 303 - 111}
    expected = nexica.read_stations(folder / "stations.csv")
    pd.testing.assert_frame_equal(readings.stations[expected.columns], expected)


@pytest.mark.parametrize(
    ("name", "shape", "time", "station", "speed"),
    [
        ("clearinghouse_52_fields.txt", (2, 6), "2022-10-11 00:00", "717816", 71.4),
        ("contours.xlsx", (132, 22), "2019-04-03 10:00", "1201735", 62.4),
        ("one_station_speed.xlsx", (2016, 1), "2022-01-01 00:05", "1201989", 64.9),
        ("1117809_I5N_W1.csv", (2016, 1), "2024-01-01 00:00", "1117809", 69.8),
        ("wide_hourly_misnamed.tsv", (72, 108), "2018-04-20 01:00", "408911", 64.1),
    ],
)
def test_real_samples(data_dir, name, shape, time, station, speed):
    speeds = nexica.read(data_dir / "formats" / name, min_completeness=0, min_observed=0).speeds
    assert (speeds.shape, speeds.loc[time, station]) == (shape, np.float32(speed))


def test_real_report_of_flow_is_refused(data_dir):
    with pytest.raises(InputError, match=r"one_station_flow.xlsx, row 1 has no speed"):
        nexica.read(data_dir / "formats" / "one_station_flow.xlsx")
