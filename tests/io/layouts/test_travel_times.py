import zipfile

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica import InputError
from tests.io.samples import as_long, assert_same, make_speeds, write

SPEEDS = make_speeds(labels=["107-13366", "000+10001"], step="15min")
SEGMENTS = """\ufefftmc,road,direction,intersection,start_latitude,start_longitude,end_latitude,\
end_longitude,miles,road_order,timezone_name,active_start_date,active_end_date
000+10001,I-40,WESTBOUND,EXIT 1,36.0,-86.02,36.0,-86.03,0.5,2.5,America/Chicago,2024-01-01,null
107-13366,I-40,WESTBOUND,EXIT 2,,,,,2.0,3.0,America/Chicago,2024-01-13 06:00:00-05:00,null
107-13366,I-40,WESTBOUND,EXIT 2,,,,,1.0,3.0,America/Chicago,2023-01-01 00:00:00-05:00,2024-01-13
"""


def export():
    return as_long(SPEEDS, "measurement_tstamp", "tmc_code").assign(average_speed=55)


def test_a_zipped_export_in_utc_takes_zone_and_order_from_its_segments(tmp_path):
    table = export()
    table["measurement_tstamp"] += np.timedelta64(6, "h")
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.writestr("Readings.csv", table.to_csv(index=False, date_format="%Y-%m-%dT%H:%MZ"))
        archive.writestr("TMC_Identification.csv", SEGMENTS)
        archive.writestr("Contents.txt", "This export, from 1 January, has two files.")
    readings = nexica.read(tmp_path / "export.zip")
    assert_same(readings.speeds, SPEEDS)
    # Westbound traffic meets falling postmiles.
    assert readings.stations["postmile"].tolist() == [1, 2.25]
    assert readings.stations["direction"].tolist() == ["W", "W"]


def test_travel_times_use_the_length_of_their_day_and_never_the_historical_speed(tmp_path):
    table = export()
    is_later = table["measurement_tstamp"] >= "2024-01-13 06:00"
    miles = np.where(table["tmc_code"] == "000+10001", 0.5, 1 + is_later)
    table["travel_time_seconds"] = 3600 * miles / table.pop("speed")
    path = write(tmp_path / "Readings.csv", table.to_csv(index=False))
    with pytest.raises(InputError, match=r"line 2 .*107-13366.*TMC_Identification.csv"):
        nexica.read(path)
    write(tmp_path / "TMC_Identification.csv", SEGMENTS)
    np.testing.assert_allclose(nexica.read(path).speeds, SPEEDS, rtol=1e-6)


def test_filled_in_and_absent_rows_are_gaps():
    table = export().assign(confidence_score=30.0).drop(index=7)
    table.loc[5, "confidence_score"] = 20
    readings = nexica.read(table)
    assert np.flatnonzero(readings.speeds["107-13366"].isna()).tolist() == [5, 7]
    assert readings.completeness["107-13366"] == pytest.approx(46 / 48)


def test_streets_of_one_name_in_two_towns_are_not_interleaved(tmp_path):
    rows = [
        f"{town}{n},MAIN ST,NORTHBOUND,{north + n / 100},-86,{north + (n + 1) / 100},-86,0.7,{n}"
        for n in range(3)
        for town, north in (("a", 35), ("b", 36))
    ]
    header = "tmc,road,direction,start_latitude,start_longitude,end_latitude,end_longitude,miles,"
    path = write(tmp_path / "t.csv", "\n".join([header + "road_order", *rows]))
    postmile = nexica.read_stations(path).set_index("station")["postmile"]
    assert postmile["a1"] - postmile["a0"] == pytest.approx(0.7)
    assert postmile["b0"] - postmile["a2"] > 60


@pytest.mark.parametrize(
    ("heading", "per_hour"),
    [("travel_time", 3600), ("travel_time", 60), ("Journey Time (s)", 3600), ("TravelTimeMin", 60)],
)
def test_any_table_of_travel_times_takes_lengths_from_itself_or_its_stations(heading, per_hour):
    table = as_long(SPEEDS, station="id")
    table[heading] = per_hour * 0.5 / table.pop("speed")
    stations = pd.DataFrame({"station": SPEEDS.columns, "length_m": 804.672})
    for readings in (nexica.read(table, stations=stations), nexica.read(table.assign(miles=0.5))):
        np.testing.assert_allclose(readings.speeds[SPEEDS.columns], SPEEDS, rtol=1e-6)
        assert readings.units == "mph"
    in_kmh = nexica.read(table, stations=stations, units="km/h").speeds[SPEEDS.columns]
    np.testing.assert_allclose(in_kmh, SPEEDS * 1.609344, rtol=1e-6)


def test_lengths_in_an_unstated_unit_are_not_taken_for_miles():
    table = as_long(SPEEDS, speed="travel_time_seconds")
    with pytest.raises(InputError, match="State the units"):
        nexica.read(table.assign(length=30))
    with pytest.raises(InputError, match="length_m"):
        nexica.read(table.assign(length=800))
