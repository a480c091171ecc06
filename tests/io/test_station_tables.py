"""Tables of stations from many sources, and the advice given when one is refused."""

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica import DataWarning, InputError
from nexica.io.converted import write_converted
from nexica.traffic.segment_ends import join_ends
from nexica.traffic.stations import COLUMNS, as_stations
from tests.io.samples import make_speeds, write

ENDS = "start_latitude,start_longitude,end_latitude,end_longitude"


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        return nexica.read_stations(write(tmp_path / "s.csv", text), **options)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        ",sid,lat,lng\n0,71,45.5,-22.75\n1,72,45.6,-22.76\n",
        "id,detid,Sensor Lat,Sensor Long\n1,71,45.5,-22.75\n2,72,45.6,-22.76\n",
        "_id,REPORT_ID,lat_wgs84,lon_wgs84\n5,71,45.5,-22.75\n9,72,45.6,-22.76\n",
        "stationid,highwayid,x_coord,y_coord\n71,10,-22.75,45.5\n72,10,-22.76,45.6\n",
        'geo_id,type,coordinates\n71,Point,"[-22.75, 45.5]"\n72,Point,"[-22.76, 45.6]"\n',
        "FID,site_code,the_geom\n0,71,POINT (-22.75 45.5)\n1,72,POINT Z (-22.76 45.6 12)\n",
        'site,geo_point_2d\n71,"45.5, -22.75"\n72,"45.6, -22.76"\n',
        "station,lat,lon\n-,-,-\n71,45.5,-22.75\n---,---,---\n72,45.6,-22.76\nNA,NA,NA\n",
        "station,lat,lon\n=======,===,===\n71,45.5,-22.75\n72,45.6,-22.76\n",
    ],
)
def test_ids_and_positions_under_many_headings(read, text):
    places = read(text)[["station", "latitude", "longitude"]].to_numpy().tolist()
    assert places == [["71", 45.5, -22.75], ["72", 45.6, -22.76]]


@pytest.mark.parametrize(
    "text",
    [
        "POINT_1_LAT,POINT_2_LNG,POINT_2_LAT,POINT_1_LNG,REPORT_ID,DISTANCE_IN_METERS,_id\n"
        "56.2,10.12,56.2,10.1,9,1609.344,1\n",
        "Segment ID,Start Latitude,End Latitude,Start Longitude,End Longitude,Length(Miles)\n"
        "9,56.2,56.2,10.1,10.12,1\n",
        "XDSegID,StartLat,StartLong,EndLat,EndLong,LengthKm\n9,56.2,10.1,56.2,10.12,1.609344\n",
        'link_id,geometry,length_m\n9,"LINESTRING (10.1 56.2, 10.11 56.3, 10.12 56.2)",1609.344\n',
        'geo_id,coordinates,miles\n9,"[[10.1, 56.2], [10.12, 56.2]]",1\n',
        'link_id,link_points,miles\n9,"56.2,10.1 56.3,10.11 56.2,10.12",1\n',
    ],
)
def test_segments_keep_their_ends_and_stand_at_their_middle(read, text):
    row = read(text).iloc[0]
    assert row["station"] == "9"
    expected = [56.2, 10.11, 1, 56.2, 10.1, 56.2, 10.12]
    assert row[["latitude", "longitude", "length", *ENDS.split(",")]].tolist() == pytest.approx(
        expected
    )


def test_a_row_number_is_no_station(read):
    with pytest.raises(InputError, match=r'columns=\{"station": NAME\}'):
        read("_id,loop,lat,lon\n1,71,45.5,-22.75\n")
    assert (
        read("_id,loop,lat,lon\n1,71,45.5,-22.75\n", columns={"station": "loop"}).station[0] == "71"
    )
    assert read("id,lat,lon\n1,45.5,9\n2,45.6,9\n")["station"].tolist() == ["1", "2"]
    with pytest.raises(InputError, match="line 2 has nothing in column 'station'"):
        read("station,lat,lon\n-,45.5,-22.75\n")


def test_advice_moves_on_once_the_ids_are_named(read):
    text = "loop,noord,oost\n71,52.1,5.2\n"
    with pytest.raises(InputError, match=r'Nothing in it says where.*"latitude": NAME'):
        read(text, columns={"station": "loop"})
    with pytest.raises(InputError, match="has no column 'lus'"):
        read(text, columns={"station": "lus"})
    stations = read(text, columns={"station": "loop", "latitude": "noord", "longitude": "oost"})
    assert stations.loc[0, ["latitude", "longitude"]].tolist() == [52.1, 5.2]


def test_doubtful_positions_and_lengths_are_never_taken_in_silence(read):
    with pytest.warns(DataWarning, match="not in degrees"):
        assert read("id,x,y\n7,441615.3,4475767.9\n")["latitude"].isna().all()
    text = 'id,coordinates\n7,"5.2, 52.1"\n'
    with pytest.warns(DataWarning, match='head it "lon_lat"'):
        read(text)
    assert read(text.replace("coordinates", "lon_lat"))["latitude"][0] == 52.1
    text = f"id,{ENDS},length\n7,50,8,50.0145,8,1609.344\n"
    with pytest.warns(DataWarning, match="taken to be in m"):
        assert read(text)["length"][0] == pytest.approx(1)
    assert read(text.replace("length", "length (feet)"))["length"][0] == pytest.approx(0.3048)


def segments(orders, direction="NORTHBOUND", skipped=(), seed=0):
    """Return a road of mile-long segments, named by their place along it, in random rows."""
    sign = -1 if direction == "SOUTHBOUND" else 1
    north = 36 + sign * np.arange(len(orders) + 1) / 69.0933
    rows = [
        f"s{n},MAIN ST,{direction},{north[n]:.6f},-86,{north[n + 1]:.6f},-86,1,{order}"
        for n, order in enumerate(orders)
        if n not in skipped
    ]
    shuffled = np.random.default_rng(seed).permutation(rows)
    return "\n".join([f"tmc,road,direction,{ENDS},miles,road_order", *shuffled])


@pytest.mark.parametrize("skipped", [(), (2,), (1, 3)])
@pytest.mark.parametrize("direction", ["NORTHBOUND", "SOUTHBOUND", "CLOCKWISE"])
@pytest.mark.parametrize(
    "orders", [range(6), [1.5] * 6, [1, 2, 3, 1, 2, 3], [7, 8, 9, 1, 2, 3], [""] * 6]
)
def test_joined_ends_give_the_order_that_road_order_does_not(read, orders, direction, skipped):
    stations = read(segments(orders, direction, skipped)).sort_values("station")
    along = np.delete(np.arange(6) + 0.5, skipped)
    expected = 6 - along if direction == "SOUTHBOUND" else along
    np.testing.assert_allclose(stations["postmile"], expected, atol=0.01)


def test_pasted_spaces_and_letters_do_not_split_a_road(read):
    text = segments(range(4))
    pasted = text.replace("MAIN ST", "MAIN\u00a0ST", 1).replace("NORTH", "\uff2eORTH", 1)
    pd.testing.assert_frame_equal(read(pasted), read(text))


@pytest.mark.parametrize(("changed", "direction"), [("2024-04-16", "E"), ("2023-12-24", "INNER")])
def test_the_version_in_force_during_the_speeds_holds(tmp_path, changed, direction):
    rows = [
        f"s{n},LOOP,{heading},1,{first + n},{since}"
        for n in range(3)
        for heading, first, since in (("INNER", 42, changed), ("EASTBOUND", 14, "2023-12-03"))
    ]
    header = "tmc,road,direction,miles,road_order,active_start_date"
    path = write(tmp_path / "TMC_Identification.csv", "\n".join([header, *rows]))
    stations = nexica.read(make_speeds(labels=["s0", "s1", "s2"]), stations=path).stations
    assert stations["direction"].tolist() == [direction] * 3
    assert stations["postmile"].tolist() == [0.5, 1.5, 2.5]
    assert nexica.read_stations(path)["direction"].tolist() == ["INNER"] * 3


def test_a_ring_is_cut_where_its_order_starts_again(read):
    corners = ["50,8", "50.01,8", "50.01,8.01", "50,8.01", "50,8"]
    rows = [f"s{n},R1,INNER,{corners[n]},{corners[n + 1]},1,{n}" for n in (2, 3, 0, 1)]
    stations = read("\n".join([f"tmc,road,direction,{ENDS},miles,road_order", *rows]))
    assert stations["postmile"].tolist() == [2.5, 3.5, 0.5, 1.5]
    assert len(join_ends(stations)[0]) == 4


def test_a_tie_that_nothing_settles_is_told(read):
    text = "tmc,road,direction,miles,road_order\na,5,N,1,1\nb,5,N,1,2\nc,5,N,1,2\n"
    with pytest.warns(DataWarning, match="b, c share a road_order"):
        assert read(text)["postmile"].isna().tolist() == [False, True, True]
    assert read(text.removesuffix("2\n") + "3\n")["postmile"].tolist() == [0.5, 1.5, 2.5]


def test_ends_join_at_forks_but_not_in_u_turns():
    lines = {
        "in": (50, 8, 50.01, 8),
        "on": (50.01, 8, 50.0101, 8),  # eleven metres long
        "further": (50.0101, 8, 50.02, 8),
        "exit": (50.01, 8, 50.015, 8.01),
        "back": (50.01, 8, 50, 8),
    }
    by_ends = pd.DataFrame(lines.values(), columns=ENDS.split(","))
    by_nodes = pd.DataFrame({"from_node": [*"abcbb"], "to_node": [*"bcdea"]})
    for table in (by_ends, by_nodes):
        assert np.column_stack(join_ends(table)).tolist() == [[0, 1], [0, 3], [1, 2]]
    assert join_ends(pd.DataFrame({"station": [1, 2]}))[0].size == 0


def test_npmrds_volumes_are_halved_where_they_count_both_directions(read):
    text = "tmc,miles,faciltype,aadt\na,1,1,9000\nb,1,2,9000\nc,1,6,9000\n"
    assert read(text)["aadt"].tolist() == [9000, 4500, 4500]
    assert read("station,road,AADT\na,5,9000\n")["aadt"].tolist() == [9000]


def test_areas_and_other_directions(read):
    pems = read("ID\tFwy\tDir\tCounty\tAbs_PM\n1\t5\tN\t37\t1\n2\t5\tN\t115\t2\n3\t5\tN\t1\t3\n")
    assert pems["area"].tolist() == ["Los Angeles County", "Yuba County", "Alameda County"]
    assert read("id,road,dir\n1,A1,+\n2,A1,-\n3,A1,inner\n").direction.tolist() == [
        "+",
        "-",
        "INNER",
    ]
    with pytest.raises(InputError, match="disagree on the road"):
        read("id,road\n1,A1\n1,M1\n")


def test_optional_columns_are_there_only_if_given_and_survive_saving(read, tmp_path):
    assert list(read("id,road\n1,5\n")) == list(COLUMNS)
    stations = read(
        f"id,aadt,county,from_node,to_node,{ENDS}\n"
        "701,9000,Kent,1,2,50,8,50.01,8\n702,,,2,,50.01,8,50.02,8\n"
    )
    speeds = make_speeds(labels=["702", "701"])
    readings = nexica.read(speeds, stations=stations)
    expected = as_stations(stations[::-1])
    assert expected["to_node"].tolist() == [None, "2"]
    pd.testing.assert_frame_equal(readings.stations, expected, check_dtype=False)
    write_converted(readings, tmp_path / "c.parquet")
    pd.testing.assert_frame_equal(nexica.read(tmp_path / "c.parquet").stations, readings.stations)


def test_a_lone_surrogate_is_spelt_out():
    table = pd.DataFrame({"station": ["a\ud800"], "name": ["\ud800"]}, dtype=object)
    assert as_stations(table).loc[0, ["station", "name"]].tolist() == ["a\\ud800", "\\ud800"]
