"""Rewrite the tutorial's figures and the report's screenshot, from a run of the demo."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from playwright.sync_api import sync_playwright

import nexica
from bench import page

DOCS = Path(__file__).resolve().parents[1] / "docs"
N_PLACES = 4
WINDOW = {"width": 1280, "height": 1560}


def main() -> None:
    """Run the demo, and write what the manual shows of it."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "nexica", "demo", "--out", folder, "--quiet"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        top = nexica.load(folder).priorities.head(N_PLACES)
        page.write_part("demo", table_of(top), DOCS / "guide.md")
        take_screenshot(Path(folder) / "report.html", DOCS / "images" / "report.png")


def table_of(priorities: pd.DataFrame) -> list[str]:
    """Return places as the Markdown table that the tutorial explains."""
    header = ["Place", "Pattern", "Delay", "Saving", "Its interval", "Rank range"]
    rows = [
        [
            f"{place.rank}\\. {place.name}",
            place.pattern,
            f"{place.delay:,.0f}",
            f"{place.saving:,.0f}",
            f"{place.saving_low:,.0f} to {place.saving_high:,.0f}",
            f"{place.rank_low:.0f} to {place.rank_high:.0f}",
        ]
        for place in priorities.itertuples()
    ]
    return page.table(header, rows, n_words=2)


def take_screenshot(report: Path, image: Path) -> None:
    """Photograph the top of a report, in the system's Chromium or else in Playwright's."""
    installed = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=next(filter(None, installed), None))
        tab = browser.new_page(viewport=WINDOW, reduced_motion="reduce")
        tab.set_default_timeout(120_000)
        tab.goto(report.as_uri())
        tab.wait_for_selector("body[aria-busy=false]")
        tab.screenshot(path=image)


if __name__ == "__main__":
    main()
