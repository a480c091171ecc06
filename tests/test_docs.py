"""The examples in the manual run, their links lead somewhere, and the site builds."""

import importlib.util
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import nexica
from nexica.cli.main import main
from tests.simulated import city

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
EXTRAS = {"sklearn": "evaluat", "networkx": "networkx", "distributed": "distributed"}

pytestmark = pytest.mark.skipif(
    not (ROOT / "docs").is_dir(), reason="needs the docs beside the tests"
)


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
        if anchor and not anchor.startswith("nexica."):  # the site's build checks those
            headings = re.findall(r"^#+ (.*)$", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings
            ]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("mkdocstrings")
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", folder]
    build = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr
    return folder


def test_the_site_lists_exactly_the_public_names_and_loads_nothing_from_outside(site):
    reference = (site / "api.html").read_text("utf-8")
    listed = re.findall(r'<h3 id="nexica\.([\w.]+)"', reference)
    assert sorted(listed) == sorted(nexica.__all__)
    for name in ("plot", "evaluation"):
        listed = re.findall(rf'<h4 id="nexica\.{name}\.([\w.]+)"', reference)
        assert set(listed) == set(getattr(nexica, name).__all__) - set(nexica.__all__)

    loads = r'<(?:link|script|img|iframe)\b[^>]*\b(?:href|src)="(?:https?:)?//[^"]*'
    for page in site.glob("*.html"):
        assert re.findall(loads, page.read_text("utf-8")) == [], page.name
