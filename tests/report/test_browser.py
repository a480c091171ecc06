import math
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from nexica.report.figures.corridors import corridors
from nexica.report.lookup import Lookup
from tests.report import results
from tests.report.browser import Report


def spread_of(report):
    """The pixels between the two leading places on the map."""
    circles = report.trace("place-map-plot", "circles")
    return math.dist(*zip(circles["x"][:2], circles["y"][:2], strict=True))


def test_the_first_screen_holds_the_total_the_top_places_and_the_blind_spots(report):
    report.page.evaluate("scrollTo(0, 0)")
    for part in (".key-figures", "#leaders li:nth-child(5)", "#cautions li:nth-child(4)"):
        box = report.page.locator(f"#summary {part}").bounding_box()
        assert box["y"] + box["height"] < 800


def test_a_place_opens_its_sheet_from_the_summary_the_map_and_the_table(report):
    names = results.patchy().priorities["name"]
    report.click("#leaders li:nth-child(2) button")
    assert report.texts(".sheet:visible h3") == [names[1]]

    report.click("#place-map [value=all]")
    circles = report.trace("place-map-plot", "circles")
    assert names[0] in report.point_at("place-map-plot", circles["x"][0], circles["y"][0])
    report.click_at("place-map-plot", circles["x"][0], circles["y"][0])
    assert report.texts(".sheet:visible h3") == [names[0]]

    report.click("#priorities tbody tr:nth-child(3)")
    assert report.texts(".sheet:visible h3") == [names[2]]
    assert report.page.locator(".sheet:visible .contour .hm image").count() == 2


def test_a_chosen_day_shows_its_speeds_and_its_closure(report):
    found = results.patchy()
    closed = found.scores.index.get_loc(found.closures["station"][0])
    lines = corridors(Lookup(found))
    (index,) = (index for index, line in enumerate(lines) if closed in line.stations)
    report.page.select_option("#corridor-choice", str(index))
    report.page.select_option("#day-choice", "9")
    report.settle()
    assert "Wed 10 Apr 2024" in report.text("#contour-subject")
    speeds = np.array(report.trace("contour", "heatmap")["z"], float)[lines[index].rows >= 0]
    true = found.readings.speeds.loc["2024-04-10"].iloc[:, lines[index].stations]
    np.testing.assert_allclose(speeds, true.T, atol=0.5)
    assert report.trace("contour", "closures")["x"] == [270 / 2]


def test_blind_spots_are_on_the_map_and_a_row_closes_in_on_one(report):
    found = results.patchy()
    report.click("#place-map [value=all]")
    assert len(report.trace("place-map-plot", "dropped")["x"]) == len(found.readings.dropped)
    assert len(report.trace("place-map-plot", "unwatched")["x"]) == 2
    assert len(report.trace("place-map-plot", "closed")["x"]) == 1
    report.click("#suspects tbody tr")
    name = report.text("#suspects td.station button")
    assert f"Suspect: {name}" in report.texts("#place-map .annotation-text")
    assert report.trace("place-map-plot", "suspect")["x"][0] == pytest.approx(0, abs=5)


def test_tiles_come_only_when_asked_for_with_their_credit_and_lie_under_the_stations(report):
    top = results.patchy().priorities["station"][0]
    station = results.patchy().readings.stations.set_index("station").loc[top]
    report.click("#place-map [value=all]")
    assert not report.page.is_visible("#place-map .credit")

    report.tiles = []
    report.click("#tiles-switch")
    report.page.wait_for_function("[...document.images].every((tile) => tile.complete)")
    assert report.page.inner_text("#place-map .credit") == "\xa9 OpenStreetMap contributors"
    pattern = r"https://tile\.openstreetmap\.org/\d+/\d+/\d+\.png"
    assert report.tiles
    assert all(re.fullmatch(pattern, address) for address in report.tiles)

    zoom = int(report.page.get_attribute("#place-map img", "src").split("/")[3])
    x = (station["longitude"] + 180) / 360 * 2**zoom
    y = (1 - math.asinh(math.tan(math.radians(station["latitude"]))) / math.pi) / 2 * 2**zoom
    tile = report.page.locator(f"#place-map img[src$='/{int(x)}/{int(y)}.png']").bounding_box()
    box, circles = (
        report.page.locator("#place-map").bounding_box(),
        report.trace("place-map-plot", "circles"),
    )
    on_tile = tile["x"] + x % 1 * tile["width"], tile["y"] + y % 1 * tile["height"]
    drawn = (
        box["x"] + box["width"] / 2 + circles["x"][0],
        box["y"] + box["height"] / 2 - circles["y"][0],
    )
    assert math.dist(on_tile, drawn) < 4  # each carriageway is drawn 2.6 pixels to its right

    report.click("#tiles-switch")
    assert report.page.locator("img").count() == 0
    report.tiles = None


def test_tiles_that_do_not_load_are_explained(report):
    report.tiles, report.tile = [], "not a picture"
    report.click("#place-map [value=in]")  # to tiles that the browser has not kept
    report.click("#tiles-switch")
    report.page.wait_for_selector("#tiles-failed:visible")
    report.page.wait_for_function("[...document.images].every((tile) => tile.complete)")
    report.click("#tiles-switch")
    assert not report.page.is_visible("#tiles-failed")
    report.tiles, report.tile = None, Report.tile


@pytest.mark.parametrize(
    ("query", "roads"),
    [
        ("I-21", {"21 N", "21 S"}),
        ("sr 48", {"48 E", "48 W"}),
        ("Route 93 southbound", {"93 S"}),
        ("I48-W", {"48 W"}),
        ("I-4", set()),
    ],
)
def test_the_search_finds_a_road_however_it_is_spelt(report, query, roads):
    report.page.fill("#priorities input", query)
    shown = report.texts("#priorities .station small")
    report.page.fill("#priorities input", "")
    assert {note.partition(",")[0] for note in shown} <= roads
    assert bool(shown) == bool(roads)


def test_the_map_zooms_pans_and_resets(report):
    report.click("#place-map [value=all]")
    whole, home = spread_of(report), report.trace("place-map-plot", "stations")
    report.click("#place-map [value=out]")
    assert spread_of(report) == pytest.approx(whole / 2, rel=0.1)

    before, mouse = report.trace("place-map-plot", "circles")["x"][0], report.page.mouse
    report.page.locator("#place-map").hover()
    box = report.page.locator("#place-map").bounding_box()
    mouse.down()
    mouse.move(box["x"] + box["width"] / 2 + 60, box["y"] + box["height"] / 2, steps=3)
    mouse.up()
    report.page.wait_for_function(
        "x => document.getElementById('place-map-plot').data"
        ".find(({ name }) => name === 'circles').x[0] !== x",
        arg=before,
    )
    assert report.trace("place-map-plot", "circles")["x"][0] == pytest.approx(before + 60, abs=2)

    report.click("#place-map [value=all]")
    assert report.trace("place-map-plot", "stations") == home


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler's pdftotext")
def test_on_paper_each_sheet_is_a_page_and_pages_are_numbered_and_full(report, tmp_path):
    names = results.patchy().priorities["name"][:10]
    report.page.pdf(path=tmp_path / "report.pdf", format="Letter")
    report.settle()
    command = ["pdftotext", "-bbox", tmp_path / "report.pdf", "-"]
    pages = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    pages = [re.findall(r'yMax="([\d.]+)">([^<]*)', page) for page in pages.split("<page")[1:]]
    for number, words in enumerate(pages, 1):
        text = " ".join(word for _, word in words)
        assert f"Page {number} of {len(pages)}" in text
        if 2 <= number < 2 + len(names):
            assert names[number - 2] in text
            assert text.count("What would queue next") == 1
            assert "12:00" in text  # its contours were drawn, though the screen never showed them
        lowest = max(float(y) for y, _ in words if float(y) < 750)  # above the page number
        assert lowest > 0.6 * 792 or number == len(pages)
    assert report.page.evaluate("document.getElementById('contour').layout.width") > 1000


def test_one_sheet_prints_alone_on_one_page(report):
    report.click(".tabs button:nth-child(2)")
    report.page.evaluate("window.print = () => {}; 0")
    report.click(".sheet:visible [data-print]")
    assert re.findall(rb"/Count (\d+)", report.page.pdf(format="Letter")) == [b"1"]
    assert report.page.is_visible("#summary")


def test_hostile_names_stay_text_on_a_phone_and_in_downloads(open_report):
    report = open_report(results.hostile(), width=360)
    shown = {name.partition("\xa0")[0] for name in report.texts("td.station button")}
    assert len(shown) > 3
    assert shown <= set(results.HOSTILE_NAMES)
    circles = report.trace("place-map-plot", "circles")
    name = results.hostile().readings.stations["name"][circles["customdata"][0]["station"]]
    assert name in report.point_at("place-map-plot", circles["x"][0], circles["y"][0])
    assert "<i>$" in "".join(report.texts("#place-map .annotation-text"))
    assert results.HOSTILE_NAMES[1] in report.text("#dropped")
    assert report.page.evaluate("window.injected") is None
    assert report.page.locator("img, svg a, main script, [href='x.html']").count() == 0
    assert report.overflow() <= 0

    download = report.download("priorities")
    table = pd.read_csv(download.path())
    assert download.suggested_filename == "priorities.csv"
    assert set(table["name"]) == {"'=1+1"}
    np.testing.assert_allclose(table["saving"], results.hostile().priorities["saving"])


def test_at_2000_stations_the_page_is_small_and_draws_only_what_can_be_seen(open_report):
    found = results.tiled(2000)
    report = open_report(found)
    assert report.path.stat().st_size < 10_000_000
    assert report.page.locator("*").count() < 8_000
    place = found.priorities.iloc[300]
    road = found.readings.stations.set_index("station")["road"][place["station"]]
    report.page.fill("#priorities input", place["station"])
    report.click("#priorities tbody tr:last-child")
    assert report.text("#contour-subject").startswith(f"{road} ")
