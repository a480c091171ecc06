"""The examples in the docstrings run, and print what they say."""

import doctest
import importlib
from pathlib import Path

import matplotlib
import pytest

import nexica

PACKAGE = Path(nexica.__file__).parent
MODULES = sorted(
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in PACKAGE.rglob("*.py")
    if ">>> " in path.read_text("utf-8")
)
EXTRAS = {"sklearn": "nexica.evaluation", "networkx": "nexica.report.exports"}


@pytest.mark.parametrize("name", MODULES)
def test_examples_run(name, tmp_path, monkeypatch):
    for package, prefix in EXTRAS.items():
        if name.startswith(prefix):
            pytest.importorskip(package)
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(importlib.import_module(name), optionflags=flags, verbose=False)
    assert outcome.attempted > 0
    assert outcome.failed == 0
