from dataclasses import replace
from functools import cache

import pandas as pd
import pytest

import nexica
from nexica.report.comparison.page import render_comparison
from scenarios.roadworks import STATIONS, readings

MARKUP, FORMULA = "<img src=//example.invalid/x onerror=alert(1)>" + "W" * 60, "=1+1"


@cache
def moved():
    names = STATIONS["station"].replace({"S4": MARKUP, "S9": FORMULA})
    sides = readings([4]), readings([9], "2024-04-22")
    return nexica.compare(*sides, STATIONS.assign(name=names))


@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_fits_asks_for_nothing_and_keeps_text_as_text(browser, tmp_path, width):
    path, requests = tmp_path / "comparison.html", []
    path.write_bytes(render_comparison(moved()))
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert (requests, page.locator("img, script").count()) == ([path.as_uri()], 0)
    assert page.evaluate("document.documentElement.scrollWidth - innerWidth") == 0
    assert page.locator("tr.fell td > b").all_text_contents() == [MARKUP]
    assert page.locator("tr.rose td > b").all_text_contents() == [FORMULA]
    assert "5.0 miles downstream" in page.locator("#moves").text_content()
    with page.expect_download() as download:
        page.get_by_text("Download all").click()
    moved().save(tmp_path)
    assert download.value.path().read_bytes() == (tmp_path / "comparison.csv").read_bytes()
    assert set(pd.read_csv(tmp_path / "comparison.csv")["name"]) == {MARKUP, f"'{FORMULA}"}
    page.close()


@pytest.mark.parametrize(("heads", "words"), [([], "No station heads"), ([4], "station-minute")])
def test_with_little_to_show(heads, words):
    sides = [replace(readings(heads, seed=seed), flow=None, stations=None) for seed in (0, 1)]
    markup = render_comparison(nexica.compare(*sides)).decode()
    assert (words in markup, ": nan" in markup, ">nan" in markup) == (True, False, False)
