import json

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica import DataWarning, InputError
from tests.io.samples import make_speeds, write, write_report

META = """ID\tFwy\tDir\tState_PM\tAbs_PM\tLatitude\tLongitude\tLength\tType\tName\tUser_ID_1
701\t5\tN\tR.68\t117.3\t33.88\t-118.02\t.828\tML\t"PHOEBE\t2029
702\t5\tS\t1.06\t117.3\t\t\t\tOR\tVALLEY "VIEW
703\t405\tN\t1.11\t9\t33.9\t-118.03\t.5\tML\tLAST"\t3
"""


def test_pems_metadata_with_its_stray_quotes_and_short_rows(tmp_path):
    stations = nexica.read_stations(write(tmp_path / "meta.txt", META))
    assert stations["station"].tolist() == ["701", "702", "703"]
    assert stations["postmile"].tolist() == [117.3, 117.3, 9]
    assert stations["latitude"].isna().tolist() == [False, True, False]
    assert stations["name"].tolist() == ['"PHOEBE', 'VALLEY "VIEW', 'LAST"']


def test_the_newest_metadata_holds_and_other_conflicts_are_named(tmp_path):
    write(tmp_path / "b" / "d07_text_meta_2020_01_01.txt", META.replace("\t9\t", "\t8\t"))
    write(tmp_path / "a" / "d07_text_meta_2023_01_01.txt", META)
    assert nexica.read_stations(tmp_path)["postmile"][2] == 9
    write(tmp_path / "mine.csv", "station,road,milepost\n703,I-405,12\n")
    with pytest.raises(InputError, match=r"line 4 and .*mine.csv, line 2 disagree on the postmile"):
        nexica.read_stations(tmp_path)
    assert nexica.read_stations(tmp_path, on_conflict="last")["postmile"][2] == 12


@pytest.mark.parametrize(
    "text",
    [
        "index,sensor_id,latitude,longitude\n0,007,34.15,-118.3\n1,8,34.2,-118.25\n",
        "007,34.15,-118.3\r\n8,34.2,-118.25\r\n",
        'Sensors\n\nID ; Lat ; Lng;Name\n007;34,15;-118,3;"two\nlines"\n8;34,2;-118,25;\n',
    ],
)
def test_locations(tmp_path, text):
    stations = nexica.read_stations(write(tmp_path / "s.csv", text))
    expected = [["007", 34.15, -118.3], ["8", 34.2, -118.25]]
    assert stations[["station", "latitude", "longitude"]].to_numpy().tolist() == expected


def test_plain_stations_with_named_columns_and_faults(tmp_path):
    table = pd.DataFrame({"loop": [1], "Freeway": ["I5-N"], "Postmile (km)": [16.09344]})
    with pytest.raises(InputError, match="not a table of stations"):
        nexica.read_stations(table)
    row = nexica.read_stations(table, columns={"station": "loop"}).iloc[0]
    assert (row["road"], row["direction"], row["postmile"]) == ("I5", "N", pytest.approx(10))
    with pytest.raises(InputError, match=r"line 2: '-118.3' is no latitude"):
        nexica.read_stations(write(tmp_path / "s.csv", "id,lat,lon\n1,-118.3,34\n"))


def test_read_picks_up_metadata_and_prefers_what_is_given(tmp_path):
    make_speeds(labels=["701", "703", "999"]).to_csv(tmp_path / "speeds.csv")
    write(tmp_path / "meta.txt", META)
    write(tmp_path / "log.csv", "start,duration,road\n2024-01-13 01:00,5,5\n")
    write(tmp_path / "out" / "links.csv", "cause,effect\n")
    write(tmp_path / "out" / "sources.csv", "rank\n")
    readings = nexica.read(tmp_path, stations=pd.DataFrame({"station": [701], "postmile": [1.5]}))
    np.testing.assert_array_equal(readings.stations["postmile"], [1.5, 9, np.nan])
    assert "999" in readings.quality["detail"].tolist()
    assert list(nexica.read(tmp_path, road=405).speeds) == ["703"]
    with pytest.raises(InputError, match="lists none of the stations"):
        nexica.read(tmp_path, stations=pd.DataFrame({"station": ["x"], "postmile": [1.5]}))


CHP = """2,LAHB,1,04/03/2024 09:10:00,1125-Hazard,"I5, ramp",L,,,34.05,-118.1,7,37,,5,S,R2,18.9,,-4
1,LAHB,1,04/03/2024 08:00:00,1182-Collision,I10 E,LA,,,,,7,37,,10,E,20.4,7.5,,35
"""


def test_chp_clearinghouse_twice(tmp_path):
    write(tmp_path / "a.txt.gz", CHP)
    write(tmp_path / "b.txt", CHP)
    incidents = nexica.read_incidents(tmp_path)
    assert incidents["start"].astype(str).tolist() == ["2024-04-03 08:00:00", "2024-04-03 09:10:00"]
    np.testing.assert_array_equal(incidents["duration_minutes"], [35, np.nan])
    assert incidents.iloc[1, 3:].tolist() == ["5", "S", 18.9, 34.05, -118.1, "1125-Hazard"]


def test_chp_web_report(tmp_path):
    rows = [
        [
            "Incident Id",
            "Start Time",
            "Duration (mins)",
            "Freeway",
            "CA PM",
            "Abs PM",
            "DESCRIPTION",
        ],
        [20660736, "01-02-22 01:37", 2, "SR57-S", "11.842", 1.3, "Hazard"],
    ]
    row = nexica.read_incidents(write_report(tmp_path / "i.xlsx", rows)).iloc[0]
    assert row[:6].tolist() == ["20660736", pd.Timestamp("2022-01-02 01:37"), 2, "57", "S", 1.3]


def test_plain_incidents(tmp_path):
    path = write(tmp_path / "i.csv", "Date;Time;End;Lat;Lon\n01/02/2024;08:00;08:45;48,1;11,5\n")
    with pytest.raises(InputError, match="day_first"):
        nexica.read_incidents(path)
    row = nexica.read_incidents(path, day_first=True).iloc[0]
    assert row[:3].tolist() == ["1", pd.Timestamp("2024-02-01 08:00"), 45]
    table = pd.DataFrame({"at": ["2024-07-01T12:00Z"], "road": ["A9"], "duration_h": [2]})
    row = nexica.read_incidents(table, columns={"start": "at"}, timezone="Europe/Berlin").iloc[0]
    assert row[1:3].tolist() == [pd.Timestamp("2024-07-01 14:00"), 120]
    with pytest.raises(InputError, match="not a log of incidents"):
        nexica.read_incidents(make_speeds())


LABELS = ["701", "702", "703"]
MINUTES = [[0, 1.5, 3], [2, 0, np.nan], [4, 5, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "minutes,701,702,703\n703,4,5,0\n701,0,1.5,3\n702,2,0,\n",
        "701,702,703\n0,1.5,3\n2,0,NA\n4,5,0\n",
        "0.0,1.5,3\n2,0,nan\n4,5,0\n",
        "From;To;Time (s)\n701;702;90\n701;703;180\n702;701;120\n703;701;240\n703;702;300\n",
        json.dumps({"code": "Ok", "durations": [[0, 90, 180], [120, 0, None], [240, 300, 0]]}),
    ],
)
def test_drive_times(tmp_path, text):
    table = nexica.read_distances(write(tmp_path / "minutes.txt", text), stations=LABELS)
    assert (list(table.index), list(table), table.attrs["unit"]) == (LABELS, LABELS, "minutes")
    np.testing.assert_allclose(table, MINUTES)


@pytest.mark.parametrize("header", ["", "from,to,cost\n"])
def test_dcrnn_distances_are_metres(tmp_path, header):
    table = nexica.read_distances(write(tmp_path / "d.csv", header + "1,1,0.0\n1,2,1500.0\n"))
    np.testing.assert_array_equal(table, [[0, 1.5], [np.nan, 0]])
    assert table.attrs["unit"] == "km"


def test_a_matrix_without_a_unit_warns():
    matrix = pd.DataFrame(MINUTES, LABELS, LABELS)
    with pytest.warns(DataWarning, match="unit="):
        nexica.read_distances(matrix)
    assert nexica.read_distances(matrix, unit="miles").iloc[0, 2] == pytest.approx(4.828032)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,km\na,b,1\na,b,2\n", "line 2 and a later row disagree"),
        ("from,to,km\na,b,-1\n", "negative value from a to b"),
        (",a,b,c\na,0,1,2\nb,1,0,2\n", "nor a square matrix"),
        ('{"code": "TooBig", "message": "Too many"}', "error from OSRM"),
        ('{"durations": [[0, 1]]}', "every station to every station"),
        ('{"durations": [[0, 1], [1, 0]]}', "stations="),
        ('{"durations": [[0', "not whole JSON"),
    ],
)
def test_bad_distances(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        nexica.read_distances(write(tmp_path / "d.csv", text))


def test_real_samples(data_dir):
    formats = data_dir / "formats"
    sizes = {"d04_text_meta_2014_03_28.txt": 7, "graph_sensor_locations.csv": 207}
    sizes["graph_sensor_locations_bay.csv"] = 325
    assert {name: len(nexica.read_stations(formats / name)) for name in sizes} == sizes
    distances = nexica.read_distances(formats / "distances_bay_2017.csv")
    assert distances.loc["400030", "400045"] == pytest.approx(5.1084)
    day = formats / "all_text_chp_incident_day_2024_04_30.txt"
    assert len(nexica.read_incidents(day)) == day.read_bytes().count(b"\n")
    assert len(nexica.read_incidents(data_dir / "orange-2022" / "incidents.xlsx")) == 372


@pytest.mark.parametrize(
    "text",
    [
        "rel_id,type,origin_id,destination_id,cost\n0,geo,71,72,800.5\n1,geo,72,73,900\n",
        ",from,to,distance_m\n0,71,72,800.5\n1,72,73,900\n",
        "n,lanes,from_sensor_id,to_sensor_id,Length (m)\n1,3,71,72,800.5\n2,3,72,73,900\n",
        "from,to,cost\n-,-,-\n71,72,800.5\n72,73,900\n",
    ],
)
def test_a_row_number_is_no_distance(tmp_path, text):
    table = nexica.read_distances(write(tmp_path / "d.csv", text))
    assert list(table) == ["71", "72", "73"]
    assert table.loc["71", "72"] == pytest.approx(0.8005)


def test_advice_on_the_column_of_distances(tmp_path):
    rows = pd.DataFrame({"n": [1, 2], "from": [*"ab"], "to": [*"ba"], "weg": [4.0, 5.0]})
    assert nexica.read_distances(rows, unit="km").loc["a", "b"] == 4
    with pytest.raises(InputError, match="Head that column with its unit"):
        nexica.read_distances(rows.assign(spuren=3), unit="km")
    both = rows.assign(spuren=3).rename(columns={"weg": "km"}).assign(seconds=120)
    with pytest.warns(DataWarning, match="both times and distances.*unit="):
        assert nexica.read_distances(both).loc["a", "b"] == 4
    assert nexica.read_distances(both, unit="seconds").loc["a", "b"] == 2
    reply = {"durations": [[0, 60], [60, 0]], "distances": [[0, 900], [900, 0]]}
    path = write(tmp_path / "d.json", json.dumps(reply))
    assert nexica.read_distances(path, stations=[*"ab"], unit="m").loc["a", "b"] == 0.9


@pytest.mark.parametrize(
    "text", ['{"code":"Ok","distances":[[0,-0.1],[600,0]]}', "from,to,m\na,b,-0.1\nb,a,600\n"]
)
def test_a_router_s_rounding_under_zero_is_zero(tmp_path, text):
    with pytest.warns(DataWarning, match="1 value just under zero"):
        table = nexica.read_distances(write(tmp_path / "d.txt", text), stations=["a", "b"])
    np.testing.assert_allclose(table, [[0, 0], [0.6, 0]])


@pytest.mark.parametrize(
    "text",
    [
        "ID,Start_Time,End_Time,Start_Lat,Start_Lng,End_Lat,End_Lng,Street,Wind_Direction\n"
        "A-0,2024-03-13 22:46:00.000000000,2024-03-14 02:00:00,39.8,-84.05,,,I-99 E,W\n",
        "Crash ID,Start Date,Start Time,End Date,End Time,Route,Dir,X,Y\n"
        "A-0,2024-03-13,22:46,2024-03-14,02:00,I-99,EB,-84.05,39.8\n",
        "id,reported_at,cleared_at,highway_name,geometry\n"
        "A-0,2024-03-13 22:46,2024-03-14 02:00,I-99 East,POINT (-84.05 39.8)\n",
        "id,start_date,end_date,road,lat,lon\n"
        "A-0,2024-03-13 22:46,2024-03-14 02:00,I-99 E,39.8,-84.05\n",
    ],
)
def test_incidents_under_many_headings(tmp_path, text):
    row = nexica.read_incidents(write(tmp_path / "i.csv", text)).iloc[0]
    assert row[:5].tolist() == ["A-0", pd.Timestamp("2024-03-13 22:46"), 194, "I-99", "E"]
    assert row[["latitude", "longitude"]].tolist() == [39.8, -84.05]
