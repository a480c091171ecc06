import json

import pytest

import nexica
from tests.report import results


def features_of(collection, kind):
    return [one for one in collection["features"] if one["properties"]["kind"] == kind]


def test_geojson_has_stations_as_points_and_direct_links_as_lines(tmp_path):
    found = results.full()
    collection = nexica.to_geojson(found, tmp_path / "found.geojson")
    assert json.loads((tmp_path / "found.geojson").read_text()) == collection
    assert collection["nexica"]["delay_unit"] == "vehicle-hours"

    places = found.readings.stations.set_index("station")[["longitude", "latitude"]]
    points = {one["properties"]["station"]: one for one in features_of(collection, "station")}
    assert [one["geometry"]["coordinates"] for one in points.values()] == places.to_numpy().tolist()
    top = points[found.sources["station"][0]]["properties"]
    assert (repr(top["rank"]), top["delay"]) == ("1", found.sources["delay"][0])
    assert sum(one["properties"]["rank"] is not None for one in points.values()) == len(
        found.sources
    )
    worst = points[found.recurring["station"][0]]["properties"]
    assert worst["recurring_days_active"] == found.recurring["days_active"][0]

    for place in found.priorities.itertuples():
        point = points[place.station]["properties"]
        assert (point["priority_delay"], point["priority_saving"]) == (place.delay, place.saving)

    direct = found.links[found.links["direct"]].to_dict("records")
    for line, link in zip(features_of(collection, "link"), direct, strict=True):
        ends = places.loc[[link["cause"], link["effect"]]].to_numpy().tolist()
        assert line["geometry"] == {"type": "LineString", "coordinates": ends}
        assert line["properties"]["score"] == link["score"]


def test_geojson_writes_what_is_unknown_as_null():
    found = results.paper_in_kmh()
    stations, lost = found.readings.stations, found.links["cause"][0]
    latitude = stations["latitude"].mask(stations["station"] == lost)
    collection = nexica.to_geojson(
        results.with_stations(found, latitude=latitude), direct_only=False
    )
    json.dumps(collection, allow_nan=False)
    lines = features_of(collection, "link")
    assert len(lines) == len(found.links)
    assert lines[0]["geometry"] is lines[0]["properties"]["q_value"] is None
    assert sum(one["geometry"] is None for one in features_of(collection, "station")) == 1


def test_geojson_without_positions_is_refused_before_writing(tmp_path):
    with pytest.raises(nexica.InputError, match="needs positions"):
        nexica.to_geojson(results.strips(), tmp_path / "found.geojson")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "make", [results.hostile, results.bare, results.paper_in_kmh, results.quiet]
)
def test_the_graph_has_every_station_and_survives_graphml(make, tmp_path):
    networkx = pytest.importorskip("networkx")
    found = make()
    graph = nexica.to_networkx(found)
    assert list(graph) == found.scores.index.tolist()
    direct = found.links[found.links["direct"]].set_index(["cause", "effect"])
    assert networkx.get_edge_attributes(graph, "lag") == direct["lag"].to_dict()
    ranks = found.sources.set_index("station")["rank"].to_dict()
    assert networkx.get_node_attributes(graph, "rank") == ranks
    assert nexica.to_networkx(found, direct_only=False).number_of_edges() == len(found.links)

    networkx.write_graphml(graph, tmp_path / "found.graphml")
    again = networkx.read_graphml(tmp_path / "found.graphml")
    assert list(again.nodes.values()) == list(graph.nodes.values())
