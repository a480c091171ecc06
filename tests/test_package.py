"""The package as a whole: what importing loads, which way imports run, and what is public."""

import ast
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import nexica

PACKAGE = Path(nexica.__file__).parent
REFERENCE = Path(__file__).parents[1] / "docs" / "api.md"
MAY_IMPORT = {
    "core": {"_kernels"},
    "traffic": set(),
    "io": {"traffic", "_kernels", "core"},
    "discovery": {"core", "traffic", "_kernels"},
    "evaluation": {"core", "traffic", "io", "discovery", "report", "_kernels"},
    "report": {"core", "traffic", "discovery"},
    "plot": {"report", "discovery"},
    "cli": {"core", "traffic", "io", "discovery", "evaluation", "report"},
}
LAYERS = {*MAY_IMPORT, "_kernels"}


def run_python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def layers_imported_by(path):
    modules = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            modules += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
    return {name.split(".")[1] for name in modules if name.startswith("nexica.")} & LAYERS


def test_imports_run_one_way():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if layer not in ("__init__", "__main__"):
            assert layers_imported_by(path) <= MAY_IMPORT.get(layer, set()) | {layer}, path


def test_the_array_api_loads_numpy_alone(tmp_path):
    code = """
import sys, nexica
events = nexica.detect_events([[60.0, 60.0]] * 8 + [[9.0, 9.0]], period=1)
nexica.count_pairs(events).estimate()
print(*{name.partition(".")[0] for name in sys.modules})
"""
    loaded = set(run_python(code, tmp_path).stdout.split())
    assert "numpy" in loaded
    assert not loaded & {"pandas", "scipy", "pyarrow", "matplotlib", "sklearn", "tqdm"}


def test_an_unbuilt_checkout_says_what_to_run(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "nexica", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    assert "Run 'pip install -e .'" in run_python("import nexica", tmp_path).stderr


def test_an_unknown_name():
    with pytest.raises(AttributeError, match="no attribute 'dicsover'"):
        nexica.dicsover  # noqa: B018


@pytest.mark.parametrize("name", sorted(set(nexica.__all__) - {"__version__"}))
def test_each_public_name_loads_and_has_a_docstring(name):
    assert inspect.getdoc(getattr(nexica, name))


@pytest.mark.skipif(not REFERENCE.exists(), reason="needs the docs beside the tests")
def test_the_reference_lists_the_public_names_and_their_arguments():
    listed = dict(re.findall(r"^### `([\w.]+)(.*)`$", REFERENCE.read_text("utf-8"), re.MULTILINE))
    assert set(listed) == set(nexica.__all__)
    for name, signature in listed.items():
        if inspect.isfunction(function := getattr(nexica, name)):
            assert signature == plain_signature(function), name


def plain_signature(function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature(bare)).replace("'", '"')
