import json
import os
import shutil

import pytest

import nexica
from tests.report import results
from tests.report.browser import Report

# Whatever a page asks for, no request can leave the machine.
_NO_HOSTS = "--host-resolver-rules=MAP * ~NOTFOUND"


@pytest.fixture(scope="session")
def browser():
    """Chromium: the one named in NEXICA_TEST_BROWSER, the system's, or Playwright's own."""
    api = pytest.importorskip("playwright.sync_api")
    named = os.environ.get("NEXICA_TEST_BROWSER")
    installed = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    with api.sync_playwright() as playwright:
        path = named or next(filter(None, installed), playwright.chromium.executable_path)
        if not named and not shutil.which(path):
            pytest.skip("needs Chromium: install it, or set NEXICA_TEST_BROWSER to its path")
        launched = playwright.chromium.launch(executable_path=path, args=[_NO_HOSTS])
        yield launched
        launched.close()


@pytest.fixture(scope="session")
def opened(browser, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    nexica.write_report(results.patchy(), path)
    report = Report(browser, path)
    yield report
    report.close()


@pytest.fixture
def report(opened):
    """One page serves most tests, because opening it takes most of their time."""
    yield opened
    opened.settle()


@pytest.fixture
def write(tmp_path):
    """Write a report, and return its markup up to the scripts, and its data."""

    def write_it(found, **options):
        nexica.write_report(found, tmp_path / "report.html", **options)
        markup, rest = (tmp_path / "report.html").read_text("utf-8").split("<script", 1)
        return markup, json.loads(rest[rest.index(">") + 1 : rest.index("</script>")])

    return write_it


@pytest.fixture
def open_report(browser, tmp_path):
    """Write a result's report and open it. Any console error or request fails the test."""
    opened = []

    def open_it(found, **options):
        nexica.write_report(found, tmp_path / "report.html")
        opened.append(Report(browser, tmp_path / "report.html", **options))
        return opened[-1]

    yield open_it
    for report in opened:
        report.close()
