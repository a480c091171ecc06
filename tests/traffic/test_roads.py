import numpy as np
import pandas as pd
import pytest

from nexica.traffic import roads
from nexica.traffic.stations import as_stations, match_labels

STATIONS = as_stations(
    pd.DataFrame(
        {
            "station": list("abcdef"),
            "road": 5,
            "direction": ["N", "N", "N", "S", "S", None],
            "postmile": [2, 1, 12, 1, 2, 3],
        }
    )
)


def test_a_station_stands_for_half_the_way_to_its_neighbours_up_to_a_limit():
    np.testing.assert_allclose(roads.segment_miles(STATIONS), [3, 1, 5, 1, 1, np.nan])


def test_a_degree_of_latitude():
    assert roads.great_circle_km(34, -118, 35, -118) == pytest.approx(111.195, abs=1e-3)


def test_names_of_roads():
    assert {roads.road_key(name) for name in ("I-5", "i5", 5, 5.0, "Route 05")} == {"5"}
    assert roads.split_road("SR57-S") == ("SR57", "S")
    assert roads.split_road("US-70A") == ("US-70A", None)


def test_one_road_has_one_number():
    names = ["I-5", "5", "A1", "M1", None, "CA-57", "SR57", "High St", "high st"]
    numbers = roads.road_numbers(names).tolist()
    assert numbers == [0, 0, 1, 2, -1, 3, 3, 4, 4]
    assert roads.is_same_road("i5", 5.0)
    assert not roads.is_same_road("A1", "M1")


def test_a_station_is_called_by_its_name_or_its_label():
    table = STATIONS[-2:].assign(name=["Oak St", None])
    assert roads.describe(table) == ["Oak St (5 S, postmile 2.0)", "station f (5, postmile 3.0)"]
    assert roads.describe(table[["station"]]) == ["station e", "station f"]


def test_labels_match_loosely_only_where_that_leaves_no_doubt():
    assert match_labels([7, "8", "x"], ["007", "08", "008"]).tolist() == [0, -1, -1]


def test_a_position_of_zero_zero_is_unknown():
    table = pd.DataFrame({"station": [1, 2], "latitude": [0, 51.5], "longitude": 0})
    assert as_stations(table)["longitude"].isna().tolist() == [True, False]
