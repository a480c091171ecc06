import re

import numpy as np
import pandas as pd
import pytest

from tests.report import results


def choose_rank(report, rank):
    report.click(f"#sources tbody tr:has(td:first-child:text-is('{rank}'))")
    return results.patchy().sources.iloc[rank - 1]


def test_a_row_shows_whom_its_source_slows_when_and_its_worst_cascade(report):
    found, source = results.patchy(), choose_rank(report, 2)
    cascades = found.cascades[found.cascades["root"] == source["station"]]
    slowdowns = found.slowdowns[found.slowdowns["cascade"].isin(cascades.index)]
    elsewhere = slowdowns[slowdowns["station"] != source["station"]]
    most_slowed = elsewhere.groupby("station")["delay"].sum().idxmax()
    names = found.readings.stations.set_index("station")["name"]

    assert source["name"] in report.text("#source-title")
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


def test_an_arrow_shows_its_link(report):
    found = results.patchy()
    choose_rank(report, 1)
    arrows = report.trace("link-map-plot", "own links")
    row = int(np.argmin(np.hypot(arrows["x"], arrows["y"])))
    report.page.select_option(
        "#link-choice", index=report.page.locator("#link-choice option").count() - 1
    )
    report.click_at("link-map-plot", arrows["x"][row], arrows["y"][row])
    link = found.links.iloc[arrows["customdata"][row]["link"]]
    lags = found.lags.query("cause == @link.cause and effect == @link.effect")
    assert link["direct"]
    assert report.trace("link", "Observed")["y"] == lags["observed"].tolist()
    expected = report.trace("link", "Expected by chance")["y"]
    np.testing.assert_allclose(expected, lags["expected"], atol=0.006)


def test_the_ranking_sorts_by_number_and_filters(report):
    sources = results.patchy().sources
    choose_rank(report, 1)
    heading, cells = "#sources th:has-text('Cascades')", "#sources tbody td:nth-child(4)"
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


def test_without_stations_a_cell_of_the_matrix_shows_its_link(open_report):
    found = results.bare()
    report = open_report(found)
    scores = np.array(report.trace("matrix", "heatmap")["z"], float)
    row, column = np.unravel_index(np.nanargmin(scores), scores.shape)
    report.click_at("matrix", int(column), int(row))
    cause, effect = re.findall(r"station (\d+)", report.text("#link-subject"))
    links = found.links.astype({"cause": str, "effect": str}).set_index(["cause", "effect"])
    assert links["score"][cause, effect] == pytest.approx(scores[row, column], abs=0.006)


def test_with_no_link_the_page_says_so_and_still_shows_a_week(open_report):
    report = open_report(results.quiet())
    assert "No queue was found" in report.text("#summary")
    assert "No significant link" in report.text("#evidence")
    assert "no known order" in report.text("#contour-subject")
    assert report.text("#link-subject") == "No link was found."
    report.page.select_option("#week-choice", label="station c")
    report.settle()
    true = results.quiet().readings.speeds["c"].iloc[: 7 * 96]
    np.testing.assert_allclose(report.trace("week", "Speed")["y"], true, atol=0.5)


def test_the_papers_method_in_kilometres_on_strips(open_report):
    found = results.with_stations(results.paper_in_kmh(), latitude=np.nan)
    report = open_report(found)
    assert "Each road is a strip" in report.text("#map")
    assert report.page.locator("#tiles-switch").count() == 0
    assert "Speed (km/h)" in report.text("#week")
    facts = dict(zip(report.texts("#link-facts dt"), report.texts("#link-facts dd"), strict=True))
    assert facts["Distance"].endswith(" km")
    assert "q-value" not in facts
