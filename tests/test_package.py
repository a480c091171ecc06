"""The package as a whole: what importing loads, which way imports run, and what is public."""

import ast
import inspect
import shutil
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import nexica

PACKAGE = Path(nexica.__file__).parent
ROOT = Path(__file__).parents[1]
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
FACADES = ("nexica", "nexica.evaluation")
MAY_NOT_IMPORT = {
    "nexica": {"bench", "reference", "scenarios", "tests"},
    "reference": {"bench", "tests"},
    "scenarios": {"bench", "tests"},
    "bench": {"tests"},
}


def run_python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def imports_of(tree):
    """Yield the dotted names that some code imports, inside functions and for types too."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        else:
            yield from imports_of(node)


def imports_under(folder):
    """Return what each module of a package imports, by the module's dotted name."""
    imports = {}
    for path in folder.rglob("*.py"):
        module = ".".join(path.relative_to(folder.parent).with_suffix("").parts)
        imports[module.removesuffix(".__init__")] = set(imports_of(ast.parse(path.read_bytes())))
    return imports


def layer_of(name):
    return [*name.split("."), ""][1] if name.partition(".")[0] == "nexica" else ""


def find_circle(imports):
    """Return modules that import each other in a circle, or None."""

    def module_of(name):
        if name in imports:
            return name
        module, _, member = name.rpartition(".")
        # A package such as nexica itself only passes a name on, so follow it to where it is from.
        passed_on = [each for each in imports.get(module, ()) if each.endswith(f".{member}")]
        return module_of(passed_on[0]) if passed_on and module in FACADES else module

    graph = {module: set(map(module_of, names)) - {module} for module, names in imports.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_imports_run_one_way():
    for module, names in imports_under(PACKAGE).items():
        if (layer := layer_of(module)) not in ("", "__main__"):
            allowed = MAY_IMPORT.get(layer, set()) | {layer}
            assert set(map(layer_of, names)) & LAYERS <= allowed, module


def test_no_modules_import_each_other_in_a_circle():
    assert find_circle(imports_under(PACKAGE)) is None


def test_a_circle_through_a_function_is_found(tmp_path):
    (folder := tmp_path / "pair").mkdir()
    (folder / "first.py").write_text("from pair.second import run")
    (folder / "second.py").write_text("def run():\n    from pair import first")
    assert set(find_circle(imports_under(folder))) == {"pair.first", "pair.second"}


@pytest.mark.parametrize("folder", MAY_NOT_IMPORT)
def test_shared_code_does_not_import_its_users(folder):
    if not (ROOT / folder).is_dir():
        pytest.skip(f"needs {folder}/ beside the tests")
    for module, names in imports_under(ROOT / folder).items():
        assert not {name.partition(".")[0] for name in names} & MAY_NOT_IMPORT[folder], module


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
