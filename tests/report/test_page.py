import json
import re
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica.report import page
from nexica.report.colors import AMOUNT_RAMP, COLORS, SCORE_RAMP, SPEED_RAMP
from tests.report import results


@pytest.fixture
def write(tmp_path):
    """Write a report, and return its markup up to the scripts, and its data."""

    def write_it(found):
        nexica.write_report(found, tmp_path / "report.html")
        markup, rest = (tmp_path / "report.html").read_text("utf-8").split("<script", 1)
        return markup, json.loads(rest[rest.index(">") + 1 : rest.index("</script>")])

    return write_it


def test_it_reads_from_the_answer_down_to_the_data(write):
    found = results.full()
    markup, data = write(found)
    sections = re.findall(r'<section id="(\w+)"', markup)
    assert sections == ["findings", "network", "ranking", "evidence", "quality"]
    text = unescape(markup)
    for expected in (*found.summary(), *found.quality["reason"], nexica.__version__, "max_lag"):
        assert expected in text
    assert "Simulated data" in text
    assert "What logged incidents do" in text
    assert len(data["profiles"]) == len(found.sources)
    assert len(data["links"]) == len(found.links)
    assert len(data["weeks"]) == len(found.scores)
    assert len(data["network"]["arrows"]) == found.links["direct"].sum()


def test_a_saved_result_gives_the_same_page(write, tmp_path):
    results.full().save(tmp_path / "saved")
    assert write(nexica.load(tmp_path / "saved")) == write(results.full())


def test_a_result_saved_in_the_first_format_still_has_a_report(write):
    found = nexica.load(Path(__file__).parents[1] / "discovery" / "saved" / "version-1")
    _, data = write(found)
    assert len(data["links"]) == len(found.links) > 0
    assert len(data["profiles"]) == len(found.sources) > 0


def test_a_source_at_the_edge_of_the_network_is_marked(write):
    found = results.full()
    sources = found.sources.assign(at_edge=found.sources["rank"] == 2)
    markup, data = write(replace(found, sources=sources))
    assert re.findall(r">([^<>]+)\xa0\N{DAGGER}<", markup) == [sources["name"][1]]
    noted = ["downstream" in data["profiles"][str(at)]["facts"] for at in data["sources"]]
    assert noted == sources["at_edge"].tolist()


def test_hostile_names_reach_the_data_unchanged_and_the_markup_escaped(write):
    markup, data = write(results.hostile())
    assert set(data["names"]) == set(results.HOSTILE_NAMES)
    assert not re.search("<img|<a href='|<!--|<i>", markup)


def test_odd_characters_and_long_names_are_tamed(write):
    names = np.resize(
        np.array(["a\0b\nc", "\u9053\u8def", "x" * 9000], object), len(results.full().scores)
    )
    _, data = write(results.with_stations(results.full(), name=names))
    assert data["names"][:3] == ["a b c", "\u9053\u8def", "x" * 79 + "\N{HORIZONTAL ELLIPSIS}"]


def test_stations_that_cannot_be_placed_are_counted(write):
    stations = results.full().readings.stations
    unknown = stations.index < 3
    zeroed = {name: stations[name].mask(unknown, 0) for name in ("latitude", "longitude")}
    markup, data = write(results.with_stations(results.full(), **zeroed))
    assert "cannot be placed: 3 stations" in markup
    assert data["network"]["points"][0] == [None, None]


def test_a_long_quality_table_is_summed_by_reason(write):
    found = results.quiet()
    quality = pd.DataFrame({"station": range(5000), "count": 2, "detail": "why"}).assign(
        action="masked", reason="imputed", unit="slots"
    )
    markup, _ = write(replace(found, readings=replace(found.readings, quality=quality)))
    assert "10,000 slots" in markup
    assert "and 4,000 more" in markup


def test_at_8600_stations_all_are_placed_and_the_leading_sources_have_evidence(write, tmp_path):
    found = results.tiled(8600)
    _, data = write(found)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    assert len(data["network"]["points"]) == len(found.scores)
    assert len(data["weeks"]) < len(found.scores)
    for source in data["sources"][:25]:
        assert str(source) in data["weeks"]
        for cascade in data["profiles"][str(source)]["cascades"]:
            assert str(cascade["id"]) in data["diagrams"]


def test_a_failure_leaves_the_earlier_report(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    path = tmp_path / "report.html"
    path.write_text("earlier")
    monkeypatch.setattr(page, "payload", interrupt)
    with pytest.raises(KeyboardInterrupt):
        nexica.write_report(results.quiet(), path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        (path.name, "earlier")
    ]


def test_anything_but_a_result_is_refused(tmp_path):
    with pytest.raises(TypeError, match="result of discover or load, not DataFrame"):
        nexica.write_report(results.quiet().links, tmp_path / "report.html")


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISIONS = {
    "typical": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def as_seen(colors, vision):
    """CIE L*a*b* of colours, to a reader with this vision."""
    rgb = np.array([list(bytes.fromhex(color[1:])) for color in colors]) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])
    x, y, z = np.cbrt(to_xyz @ (VISIONS[vision] @ linear.T).clip(0, 1))
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISIONS)
def test_colours_stay_apart_with_any_colour_vision(vision):
    on_map = as_seen(
        [COLORS[name] for name in ("source", "link", "road_up", "road_down", "ink")], vision
    )
    apart = np.linalg.norm(on_map[:, None] - on_map, axis=2)
    assert apart[np.triu_indices(len(on_map), 1)].min() > 20
    for light_to_dark in (SPEED_RAMP[::-1], AMOUNT_RAMP, SCORE_RAMP):
        assert np.diff(as_seen(light_to_dark, vision)[:, 0]).max() < -8


@pytest.mark.parametrize("name", ["la-2012", "i5-2025", "orange-2022"])
def test_on_real_roads_every_source_has_its_evidence(write, data_dir, name):
    stations = nexica.read_stations(data_dir / name / "stations.csv")
    found = nexica.discover(nexica.read(data_dir / name / "speeds.parquet"), stations, n_threads=1)
    markup, data = write(found)
    assert "Simulated data" not in markup
    assert data["network"]["kind"] == "map"
    assert data["sources"]
    for source in map(str, data["sources"]):
        assert source in data["weeks"]
        assert str(data["profiles"][source]["cascades"][0]["id"]) in data["diagrams"]
