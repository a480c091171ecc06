"""Each publisher's table, under its published headings with invented values, needs no option."""

import numpy as np
import pytest

import nexica
from nexica.io.columns.publishers import PUBLISHERS, publisher_of
from tests.io.samples import assert_same, morning, reasons, rows_text, write

SPEEDS = morning()
# The header, a row, the unit, and the vehicles in a slot.
TABLES = {
    "NPMRDS and RITIS": (
        "xd_id,measurement_tstamp,speed,average_speed,travel_time_minutes,confidence_score",
        "{s},{t},{v},55,1.5,29.33",
        "mph",
        None,
    ),
    "INRIX Roadway Analytics": (
        "Date Time,Segment ID,UTC Date Time,Speed(km/hour),Hist Av Speed(km/hour),"
        "Ref Speed(km/hour),Travel Time(Minutes),CValue,Pct Score30,Pct Score20,Road Closure",
        "{t:%Y-%m-%dT%H:%M:%S}-06:00,{s},2024-03-13T{n:02}:00:00Z,{v},51,55,0.8,100,80,20,F",
        "km/h",
        None,
    ),
    "INRIX": ("segment,time,speed_mph,average,score,cvalue", "{s},{t},{v},50,30,90", "mph", None),
    "National Highways WebTRIS": (
        "Site Name,Report Date,Time Period Ending,Time Interval,0 - 520 cm,0 - 10 mph,80+ mph,"
        "Avg mph,Total Volume",
        "{s},{t:%d/%m/%Y} 00:00:00,{last:%H:%M:%S},{slot},{n},{n},{n},{v},120",
        "mph",
        120,
    ),
    "National Highways journey times": (
        "Local Date, Local Time, Day Type ID, NTIS Link Number, Road, Link Length, "
        "Total Traffic Flow, Profile Traffic Flow, Fused Travel Time, Fused Average Speed",
        "{t:%Y-%m-%d},{last:%H:%M}:59,2,{s},M99,1609.344,500,510,55.1,{v}",
        "km/h",
        500,
    ),
    "Highways Agency HATRIS": (
        "LinkRef,LinkDescription,Date,TimePeriod,AverageJT,AverageSpeed,DataQuality,LinkLength,Flow",
        "{s},A999,{t:%Y-%m-%d} 00:00:00,{slot},120.5,{v},1,1.609344,250",
        "km/h",
        250,
    ),
    "LibCity": (
        "dyna_id,type,time,entity_id,traffic_flow,traffic_occupancy,traffic_speed",
        "{n},state,{t:%Y-%m-%dT%H:%M:%SZ},{s},40,0.1,{v}",
        "mph",
        40,
    ),
    "CityPulse": (
        "status,avgMeasuredTime,avgSpeed,extID,TIMESTAMP,vehicleCount,_id,REPORT_ID",
        "OK,74,{v},6{s},{t:%Y-%m-%dT%H:%M:%S},5,7000{n},{s}",
        "km/h",
        5,
    ),
    "UTD19": (
        "day,interval,detid,flow,occ,error,city,speed",
        "{t:%Y-%m-%d},{seconds},{s},400,0.1,,town,{v}",
        "km/h",
        100,
    ),
    "Berlin": (
        "mq_name;tag;stunde;qualitaet;q_kfz_mq_hr;v_kfz_mq_hr;q_lkw_mq_hr;v_lkw_mq_hr",
        "{s};{t:%d.%m.%Y};{t.hour};1,0;700;{v};30;44",
        "km/h",
        700,
    ),
    "Chicago": (
        "TIME,SEGMENT_ID,SPEED,STREET,DIRECTION,LENGTH,BUS_COUNT,HOUR,MONTH,RECORD_ID",
        "{t:%m/%d/%Y %I:%M:%S %p},{s},{v},Elm,NB,1,2,{t.hour},3,{s}-{n}",
        "mph",
        None,
    ),
    "Madrid": (
        '"id";"fecha";"tipo_elem";"intensidad";"ocupacion";"vmed";"periodo_integracion"',
        '{s};"{t}";"M30";"1200";"7";"{v}";5',
        "km/h",
        300,
    ),
    "New York City": (
        "ID,SPEED,TRAVEL_TIME,STATUS,DATA_AS_OF,LINK_ID,BOROUGH",
        "1{s},{v},120,0,{t:%m/%d/%Y %I:%M:%S %p},{s},Queens",
        "mph",
        None,
    ),
}
MIDAS = (
    "{kind} ID, Legacy {kind} ID, Site Name\n{site},3000,Site on M99, J1; Northbound\n\n"
    "Local Date, Local Time, Day Type ID, Total Carriageway Flow, "
    "Total Flow vehicles less than 5.2m, Speed Value, Quality Index, Network Link Id"
)


@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize("name", TABLES)
def test_a_table_gives_its_speeds_unit_and_flow(tmp_path, name, by_time):
    header, row, units, flow = TABLES[name]
    speeds = morning("h") if name == "Berlin" else SPEEDS
    readings = nexica.read(write(tmp_path / "a", rows_text(speeds, header, row, by_time=by_time)))
    assert_same(readings.speeds, speeds)
    assert readings.units == units
    assert ("taken to be in" in reasons(readings)) == (name == "LibCity")
    assert readings.flow is None if flow is None else (readings.flow == flow).all(axis=None)
    if "LENGTH" in header.upper():
        np.testing.assert_allclose(readings.stations["length"], 1)


def test_every_publisher_has_a_table_here():
    headers = [header for header, *_ in TABLES.values()] + [MIDAS.rpartition("\n")[2]]
    found = [publisher_of(tuple(header.replace(";", ",").split(","))) for header in headers]
    assert {publisher.name for publisher in found} == {publisher.name for publisher in PUBLISHERS}


@pytest.mark.parametrize("kind", ["MIDAS", "TMU", "TAME"])
def test_a_site_is_named_above_its_header_and_its_rows_may_end_early(tmp_path, kind):
    for number, site in enumerate(SPEEDS):
        for half, rows in enumerate((SPEEDS[:4], SPEEDS[4:])):
            header = "A title\n" * half + MIDAS.format(kind=kind, site=site)
            text = rows_text(rows[[site]], header, "{t:%Y-%m-%d},{last:%H:%M}:00,2,50,40,{v},15,77")
            text = text.replace("07:29:00", "07:15:00").replace("08:14:00", "08:14:59")
            write(tmp_path / f"report{number}{half}.csv", text)
    readings = nexica.read(tmp_path)
    assert_same(readings.speeds, SPEEDS)
    assert readings.units == "km/h"


@pytest.mark.parametrize(
    ("name", "live", "filled_in"),
    [
        ("NPMRDS and RITIS", ",29.33", ",23.33"),
        ("INRIX Roadway Analytics", ",80,20,", ",0,100,"),
        ("INRIX Roadway Analytics", ",80,20,", ",20,80,"),
        ("INRIX", ",30,", ",20,"),
        ("Highways Agency HATRIS", ",1,1.6", ",5,1.6"),
    ],
)
def test_a_speed_that_is_mostly_filled_in_is_missing(tmp_path, name, live, filled_in):
    lines = rows_text(SPEEDS, *TABLES[name][:2], by_time=True).split("\n")
    lines[7:10] = [line.replace(live, filled_in) for line in lines[7:10]]
    path = write(tmp_path / "a.csv", "\n".join(lines))
    readings = nexica.read(path)
    assert readings.speeds.isna().sum(axis=1).tolist() == [0, 0, 3, 0, 0, 0, 0, 0]
    assert "filled in" in reasons(readings, "masked")
    assert_same(nexica.read(path, min_observed=0).speeds, SPEEDS)


def test_positions_in_the_rows_describe_the_stations(tmp_path):
    header = "SiteId,Report Date,Time Period Ending,Avg mph,Name,Longitude,Latitude"
    row = "{s},{t:%Y-%m-%d}T00:00:00,{last:%H:%M:%S},{v},Site {s},-0.5,54.{s}"
    stations = nexica.read(write(tmp_path / "a.csv", rows_text(SPEEDS, header, row))).stations
    assert stations.loc[1, ["name", "latitude", "longitude"]].tolist() == ["Site 902", 54.902, -0.5]
