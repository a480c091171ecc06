import math

import numpy as np
import pandas as pd
import pytest

import nexica
from tests.report import results
from tests.report.browser import Report


@pytest.fixture(scope="module")
def opened(browser, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    nexica.write_report(results.full(), path)
    report = Report(browser, path)
    yield report
    report.close()


@pytest.fixture
def report(opened):
    """One page serves these tests, because opening it takes most of their time."""
    yield opened
    opened.settle()


def choose_rank(report, rank):
    report.click(f"#sources tbody tr:has(td:first-child:text-is('{rank}'))")
    return results.full().sources.iloc[rank - 1]


def spread_of(report):
    """The pixels between the two leading sources on the map."""
    sources = report.trace("map", "chosen"), report.trace("map", "slowed")
    return math.dist(*((trace["x"][0], trace["y"][0]) for trace in sources))


def test_a_row_shows_whom_its_source_slows_when_and_its_worst_cascade(report):
    found, source = results.full(), choose_rank(report, 2)
    cascades = found.cascades[found.cascades["root"] == source["station"]]
    slowdowns = found.slowdowns[found.slowdowns["cascade"].isin(cascades.index)]
    elsewhere = slowdowns[slowdowns["station"] != source["station"]]
    most_slowed = elsewhere.groupby("station")["delay"].sum().idxmax()
    names = found.readings.stations.set_index("station")["name"]

    assert source["name"] in report.text("#source-title")
    assert source["name"] in report.text("#close-up-title")
    assert report.text("#slowed .name").startswith(names[most_slowed])
    hours = np.zeros((7, 24))
    np.add.at(hours, (cascades["start"].dt.day_of_week, cascades["start"].dt.hour), 1)
    np.testing.assert_array_equal(report.trace("timing", "heatmap")["z"], hours)
    (start,) = report.trace("cascade", "Start")["x"]
    assert pd.Timestamp(start).floor("5min") == cascades["start"].iloc[0]

    report.click("#cascades li:nth-child(2) button")
    (start,) = report.trace("cascade", "Start")["x"]
    assert pd.Timestamp(start).floor("5min") == cascades["start"].iloc[1]

    report.click("#slowed button")
    assert report.text("#week-subject").startswith(names[most_slowed])
    week = report.trace("week", "Speed")
    true = found.readings.speeds[most_slowed][week["x0"] :].iloc[:2016]
    np.testing.assert_allclose(np.array(week["y"], float), true, atol=0.5)


def test_a_circle_on_the_map_names_and_chooses_its_source(report):
    choose_rank(report, 1)
    name, circles = results.full().sources["name"][2], report.trace("map", "sources")
    assert name in report.point_at("map", circles["x"][2], circles["y"][2])
    report.click_at("map", circles["x"][2], circles["y"][2])
    assert name in report.text("#source-title")
    assert name in report.text("#sources tr[aria-current=true]")


def test_an_arrow_shows_its_link(report):
    found = results.full()
    choose_rank(report, 1)
    arrows = report.trace("close-up", "own links")
    row = int(np.argmin(np.hypot(arrows["x"], arrows["y"])))
    report.page.select_option(
        "#link-choice", index=report.page.locator("#link-choice option").count() - 1
    )
    report.click_at("close-up", arrows["x"][row], arrows["y"][row])
    link = found.links.iloc[arrows["customdata"][row]["link"]]
    lags = found.lags.query("cause == @link.cause and effect == @link.effect")
    assert link["direct"]
    assert report.trace("link", "Observed")["y"] == lags["observed"].tolist()
    expected = report.trace("link", "Expected by chance")["y"]
    np.testing.assert_allclose(expected, lags["expected"], atol=0.006)


def test_the_map_zooms_pans_and_resets(report):
    choose_rank(report, 1)
    whole, home = spread_of(report), report.trace("map", "chosen")
    report.click("#zoom-in")
    assert spread_of(report) == pytest.approx(2 * whole, rel=0.1)

    before, mouse = report.trace("map", "chosen"), report.page.mouse
    report.page.locator("#map").hover()
    box = report.page.locator("#map").bounding_box()
    mouse.down()
    mouse.move(box["x"] + box["width"] / 2 + 60, box["y"] + box["height"] / 2, steps=3)
    mouse.up()
    report.page.wait_for_function(
        "x => document.getElementById('map').data.at(-1).x[0] !== x", arg=before["x"][0]
    )
    assert report.trace("map", "chosen")["x"][0] == pytest.approx(before["x"][0] + 60, abs=2)

    report.click("#zoom-all")
    assert report.trace("map", "chosen") == home


def test_the_ranking_sorts_by_number_and_filters(report):
    sources = results.full().sources
    choose_rank(report, 1)
    heading, cells = "#sources th:has-text('Cascades')", "#sources tbody td:nth-child(7)"
    report.click(heading)
    assert list(map(int, report.texts(cells)[:5])) == sources["n_cascades"].nlargest(5).tolist()
    report.click(heading)
    assert list(map(int, report.texts(cells)[:5])) == sources["n_cascades"].nsmallest(5).tolist()
    report.click("#sources th:has-text('Rank')")

    report.page.fill("#sources input", str(sources["station"].iloc[-1]))
    assert report.texts("#sources tbody td:first-child") == [str(len(sources))]
    report.page.fill("#sources input", "")
    assert len(report.texts("#sources tbody tr")) == 10
    report.click("#sources .more")
    assert len(report.texts("#sources tbody tr")) == len(sources)
    report.click("#sources .more")


def test_plots_are_drawn_to_the_width_of_paper_and_back(report):
    widest = (
        "Math.max(...[...document.querySelectorAll('.main-svg')].map((svg) => svg.clientWidth))"
    )
    report.page.evaluate(
        f"addEventListener('beforeprint', () => (window.printedWidth = {widest}), {{once: true}})"
    )
    assert report.page.pdf(format="A4").startswith(b"%PDF")
    report.settle()
    assert 600 < report.page.evaluate("window.printedWidth") <= 700
    assert report.page.evaluate(widest) > 1000


def test_hostile_names_stay_text_on_a_phone(open_report):
    report = open_report(results.hostile(), width=360)
    shown = {name.removesuffix("\xa0\N{DAGGER}") for name in report.texts("td.station button")}
    assert len(shown) > 3
    assert shown <= set(results.HOSTILE_NAMES)
    circles = report.trace("close-up", "sources")
    name = results.hostile().readings.stations["name"][circles["customdata"][0]["station"]]
    assert name in report.point_at("close-up", circles["x"][0], circles["y"][0])
    assert "<i>$" in "".join(report.texts("#map .annotation-text"))
    assert results.HOSTILE_NAMES[1] in report.text("#cascades")
    assert report.page.evaluate("window.injected") is None
    assert report.page.locator("img, svg a, main script, main b").count() == 0
    assert report.overflow() <= 0


def test_without_stations_a_cell_of_the_matrix_shows_its_link(open_report):
    found = results.bare()
    report = open_report(found)
    scores = np.array(report.trace("matrix", "heatmap")["z"], float)
    row, column = np.unravel_index(np.nanargmin(scores), scores.shape)
    report.click_at("matrix", int(column), int(row))
    _, cause, _, _, effect = report.text("#link-subject").partition(".")[0].split()
    links = found.links.astype({"cause": str, "effect": str}).set_index(["cause", "effect"])
    assert links["score"][cause, effect] == pytest.approx(scores[row, column], abs=0.006)


def test_with_no_link_the_page_says_so_and_still_shows_a_week(open_report):
    report = open_report(results.quiet())
    assert "No significant link" in report.text("#findings")
    assert report.text("#link-subject") == "No link was found."
    report.page.select_option("#week-choice", label="Station c")
    report.settle()
    true = results.quiet().readings.speeds["c"].iloc[: 7 * 96]
    np.testing.assert_allclose(report.trace("week", "Speed")["y"], true, atol=0.5)


def test_the_papers_method_in_kilometres_on_strips(open_report):
    found = results.with_stations(results.paper_in_kmh(), latitude=np.nan)
    report = open_report(found)
    assert "each road is a strip" in report.text("#network")
    assert "Speed (km/h)" in report.text("#week")
    facts = dict(zip(report.texts("#link-facts dt"), report.texts("#link-facts dd"), strict=True))
    assert facts["Distance"].endswith(" km")
    assert "q-value" not in facts


def test_at_2000_stations_the_page_is_small_and_draws_only_what_can_be_seen(open_report):
    found = results.tiled(2000)
    report = open_report(found)
    assert report.path.stat().st_size < 10_000_000
    assert report.page.locator("*").count() < 8_000
    report.page.fill("#sources input", found.sources["station"].iloc[-1])
    report.click("#sources tbody tr:last-child")
    assert report.text("#source-title").startswith(f"{len(found.sources):,}")
    assert report.texts("#slowed .name")
