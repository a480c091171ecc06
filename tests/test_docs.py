"""The examples in the README and the manual run, and their links lead somewhere."""

import importlib.util
import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

from nexica.cli.main import main
from tests.simulated import city

ROOT = Path(__file__).parents[1]
PAGES = [path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if path.exists()]
EXTRAS = {"sklearn": "evaluat", "networkx": "networkx", "distributed": "distributed"}

pytestmark = pytest.mark.skipif(len(PAGES) < 2, reason="needs the docs beside the tests")


def examples_of(page):
    """Return Python blocks as text, and each nexica command of a shell block as its arguments."""
    examples = []
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    for language, text in blocks:
        if language == "python":
            examples.append(text)
        elif language == "sh":
            lines = [
                shlex.split(line, comments=True) for line in text.replace("\\\n", "").split("\n")
            ]
            examples += [words[1:] for words in lines if words[:1] == ["nexica"]]
    return examples


@pytest.fixture(scope="module")
def sample_files(tmp_path_factory):
    folder, simulated = tmp_path_factory.mktemp("samples"), city()
    simulated.speeds.to_parquet(folder / "speeds.parquet")
    simulated.speeds.to_csv(folder / "speeds.csv")
    simulated.stations.to_csv(folder / "stations.csv", index=False)
    simulated.incidents.to_csv(folder / "incidents.csv", index=False)
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples_of(page)], ids=lambda p: p.name
)
def test_examples_run(page, sample_files, tmp_path, monkeypatch):
    examples = examples_of(page)
    for package, sign in EXTRAS.items():
        if sign in str(examples) and importlib.util.find_spec(package) is None:
            pytest.skip(f"needs {package}")
    matplotlib.use("agg")
    monkeypatch.chdir(shutil.copytree(sample_files, tmp_path / "work"))
    names = {"__name__": "__main__"}
    for example in examples:
        if isinstance(example, str):
            exec(compile(example, page.name, "exec"), names)
        else:
            assert status_of(example) == 0, example


def status_of(arguments):
    try:
        return main(arguments)
    except SystemExit as stop:  # which is how --help and --version end
        return stop.code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings
            ]
