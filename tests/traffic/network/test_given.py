import numpy as np
import pandas as pd
import pytest

from nexica.errors import InputError
from nexica.io.roads import read_roads
from nexica.traffic.network.given import as_graph
from nexica.traffic.readings import as_readings


@pytest.fixture(scope="module")
def readings():
    """Stations a to d, and one that is dropped for its gaps."""
    times = pd.date_range("2024-01-01", periods=288, freq="5min")
    speeds = pd.DataFrame(60.0 + np.arange(288 * 5).reshape(-1, 5) % 7, times, [*"abcd", "gappy"])
    speeds.iloc[20:, 4] = np.nan
    return as_readings(speeds)


def edges(*rows):
    return pd.DataFrame(rows, columns=["upstream", "downstream", "km"])


def rows_of(roads, readings, *listed):
    table = as_graph(roads, readings, listed).to_table(readings.speeds.columns)
    return list(table[["upstream", "downstream", "km"]].itertuples(index=False, name=None))


def test_edges_pass_through_stations_without_speeds(readings):
    roads = edges(("a", "gappy", 1), ("gappy", "b", 2), ("b", "ramp", 1), ("ramp", "a", 4))
    assert rows_of(roads, readings, "ramp") == [("a", "b", 3), ("b", "a", 5)]


@pytest.mark.parametrize(("unit", "factor"), [("km", 1), ("minutes", 100 / 60)])
def test_distances_give_the_steps_between_consecutive_stations(readings, unit, factor):
    """Round a ring of 10 km, with a station that has no speeds."""
    at = pd.Series({"c": 0.0, "a": 1, "other": 2, "d": 3, "b": 6})
    table = pd.DataFrame((at.to_numpy() - at.to_numpy()[:, None]) % 10 / factor, at.index, at.index)
    table.attrs["unit"] = unit
    found = [(a, b, round(km, 6)) for a, b, km in rows_of(table, readings)]
    assert found == [("c", "a", 1), ("a", "d", 2), ("d", "b", 3), ("b", "c", 4)]


def test_a_stretch_with_the_same_distances_both_ways_is_ordered_by_what_lies_beyond(readings):
    km = [[0, 1, 2, 4], [1, 0, 3, 5], [2, 3, 0, 2], [np.nan, np.nan, np.nan, 0]]
    found = rows_of(pd.DataFrame(km, [*"abcd"], [*"abcd"]), readings)
    assert set(found) == {("b", "a", 1), ("a", "c", 2), ("c", "d", 2)}


@pytest.mark.parametrize(
    ("roads", "words"),
    [
        (edges(("a", "z", 1)), "station z"),
        (edges(("a", "a", 1)), "from a to a leads from a station to itself"),
        (edges(("a", "b", -1)), "0 or more"),
        (edges(("a", "b", "far")), "0 or more"),
        (edges(("a", "b", np.inf)), "0 or more"),
        (edges(("a", None, 1)), "no station at one end"),
        (edges(("a", "b", 1), ("a", "b", 2)), "given twice"),
        (edges(), "joins no two"),
        (pd.DataFrame({"from": ["a"], "to": ["b"]}), "needs 'upstream'"),
        (pd.DataFrame([[0, 1], [1, 0]], [*"ab"], [*"ab"]), "same both ways"),
        (pd.DataFrame([[0, -1], [1, 0]], [*"ab"], [*"ab"]), "negative distance from a to b"),
        (pd.DataFrame([[0, 1], [5, 0]], [*"xy"], [*"xy"]), "joins no two"),
    ],
)
def test_a_bad_graph_is_refused(readings, roads, words):
    with pytest.raises(InputError, match=words):
        as_graph(roads, readings)


@pytest.mark.parametrize(
    "text",
    [
        "upstream,downstream,km,basis\na,b,1.5,postmiles\n",
        "Downstream;Upstream;length (m)\nb;a;1500\n",
        "from,to,km\na,b,1.5\n",
    ],
)
def test_a_file_holds_edges_or_distances(readings, tmp_path, text):
    (tmp_path / "roads.csv").write_text(text)
    assert rows_of(read_roads(tmp_path / "roads.csv"), readings) == [("a", "b", 1.5)]
