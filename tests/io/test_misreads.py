"""Files that could easily be read without complaint, and wrongly."""

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica import DataWarning, InputError
from nexica.cli.main import main
from nexica.traffic import roads
from nexica.traffic.stations import as_stations
from tests.io.samples import as_long, assert_same, clearinghouse_text, counts, make_speeds, write

SPEEDS = make_speeds()
LONG = as_long(SPEEDS)


@pytest.mark.parametrize("last", [81, 180])
def test_two_stray_quotes_do_not_swallow_the_rows_between(tmp_path, last):
    notes = ["@" if row in (80, last) else "" for row in range(200)]
    text = make_speeds(n_times=200).assign(notes=notes).to_csv().replace("@", '"')
    with pytest.raises(InputError, match="line 82 opens a quote"):
        nexica.read(write(tmp_path / "a.csv", text))


def test_stations_whose_clocks_differ_keep_their_flow_and_completeness():
    table = LONG.assign(flow=100, pct_observed=100)
    table["timestamp"] += pd.to_timedelta(table["station"].astype(int) - 700, "s")
    readings = nexica.read(table, resample="10min")
    assert (readings.flow == 200).all(axis=None)
    assert readings.completeness.tolist() == [1, 1, 1]


def test_convert_never_replaces_what_it_reads(tmp_path):
    day, out = write(tmp_path / "day.txt", clearinghouse_text(SPEEDS)), tmp_path / "c" / "c.parquet"
    stations = tmp_path / "stations.parquet"
    pd.DataFrame({"station": [701], "road": [5]}).to_parquet(stations)
    assert main(["convert", str(day), "--out", str(out)]) == 0
    before = out.read_bytes(), stations.read_bytes()
    for given in (out, out.parent):
        assert main(["convert", str(given), "--since", "2024-01-13 01:00", "--out", str(out)]) == 2
    assert main(["convert", str(day), "--stations", str(stations), "--out", str(stations)]) == 2
    assert (out.read_bytes(), stations.read_bytes()) == before


def test_a_converted_file_does_not_stand_in_for_other_lanes(tmp_path):
    write(tmp_path / "day.txt", clearinghouse_text(SPEEDS, places={"702": "5,N,HV"}))
    for _ in range(2):
        assert main(["convert", str(tmp_path), "--out", str(tmp_path / "c.parquet")]) == 0
    with pytest.warns(DataWarning, match="c.parquet is skipped"):
        assert list(nexica.read(tmp_path, lane_type="HV").speeds) == ["702"]
    for options in ({}, {"road": 5}):
        with pytest.raises(InputError, match="already converted"):
            nexica.read(tmp_path / "c.parquet", lane_type="HV", **options)


@pytest.mark.parametrize(
    ("heading", "value"),
    [("Length (meters)", 804.672), ("length_ft", 2640), ("length_km", 0.804672)],
)
def test_lengths_become_miles(heading, value):
    table = LONG.assign(**{heading: value})
    for stations in (
        nexica.read(table).stations,
        nexica.read_stations(table[["station", heading]]),
    ):
        np.testing.assert_allclose(stations["length"], 0.5)


def test_hourly_flow_becomes_vehicles_a_slot():
    np.testing.assert_allclose(nexica.read(LONG.assign(**{"Flow (veh/h)": 1200})).flow, 100, 1e-6)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (LONG.assign(**{"Length (furlongs)": 2}), "unit of column"),
        (as_long(SPEEDS, speed="Speed (m/s)"), "neither mph nor km/h"),
        (SPEEDS.add_suffix(" (m/s)"), "neither mph nor km/h"),
        (SPEEDS.assign(**{"Average Speed": 60.0}), "701, 702, 703 could be stations"),
        (LONG.assign(direction=["N", "S"] * 72), "701 in more than one direction"),
        (SPEEDS.set_axis(SPEEDS.index.strftime("%y-%m-%d %H:%M")), "year or the day first"),
    ],
)
def test_what_is_in_doubt_is_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        nexica.read(table)


def test_a_damaged_download_in_a_folder_is_no_mere_note(tmp_path):
    write(tmp_path / "a.txt", clearinghouse_text(SPEEDS))
    write(tmp_path / "d11_text_station_5min_2024_01_13.txt", bytes(4096))
    with pytest.raises(InputError, match="d11_text"):
        nexica.read(tmp_path)


def test_times_of_incidents(tmp_path):
    table = pd.DataFrame({"Start (UTC)": ["2024-01-13 16:00"], "road": [5]})
    assert nexica.read_incidents(table, timezone="America/Chicago")["start"][0].hour == 10
    path = write(tmp_path / "i.csv", "date,time,end,road\n2024-01-13,23:50,00:20,5\n")
    assert nexica.read_incidents(path)["duration_minutes"][0] == 30
    for text in ("date,time,road\n2024-01-13,,5\n", "date,reported,road\n2024-01-13,08:00,5\n"):
        with pytest.raises(InputError, match="line 2 has a date but no time"):
            nexica.read_incidents(write(path, text))


@pytest.mark.parametrize("name", ["M25_drive_times.csv", "drive_times_405_S.csv"])
def test_a_letter_in_a_name_is_no_unit(tmp_path, name):
    with pytest.warns(DataWarning, match="states no unit"):
        assert nexica.read_distances(write(tmp_path / name, ",a,b\na,0,3\nb,4,0\n"))["b"]["a"] == 3


def test_roads_differ_by_their_letters_but_not_by_lacking_them():
    table = LONG.assign(road=LONG["station"].map({"701": "M1", "702": "A1", "703": "M 1"}))
    assert set(nexica.read(table, road="M1").speeds) == {"701", "703"}
    places = {"road": ["I-5", "5", "M1", "A1"], "direction": "N", "postmile": [1, 2, 3, 4]}
    stations = as_stations(pd.DataFrame({"station": range(4), **places}))
    assert [rows.tolist() for rows in roads.carriageway_rows(stations)] == [[0, 1], [2], [3]]


def test_other_lanes_and_counts_are_no_mainline_speeds():
    lanes = LONG["station"].map({"701": "Mainline", "702": "Ramp", "703": "Fwy-Fwy"})
    assert counts(nexica.read(LONG.assign(lane_type=lanes))) == {
        "lane type Ramp is not chosen": 48,
        "lane type FF is not chosen": 48,
    }
    assert_same(nexica.read(SPEEDS.assign(**{"701 count": 150})).speeds, SPEEDS)


def test_a_row_of_units_counts(tmp_path):
    text = SPEEDS.to_csv(lineterminator="\n").replace("\n", "\nUTC,km/h,km/h,km/h\n", 1)
    readings = nexica.read(write(tmp_path / "a.csv", text), timezone="Europe/Paris")
    assert_same(readings.speeds, SPEEDS.shift(freq="1h"))
    assert readings.units == "km/h"


def test_odd_metadata_matter_only_where_they_are_used():
    stations = pd.DataFrame({"tmc": ["701"], "miles": 1, "timezone_name": "Eastern"})
    stations["until"] = pd.Timestamp.max
    assert_same(nexica.read(SPEEDS, stations=stations).speeds, SPEEDS)
    with pytest.raises(InputError, match=r"'Eastern', is no known zone.*--timezone"):
        nexica.read(SPEEDS.tz_localize("UTC"), stations=stations)
