"""Programs written against a release keep working. Additions pass; removals and changes fail.

tests/released/record.py recorded each release, in a folder that is never edited.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest

import nexica
from tests.released import pickles, surface
from tests.simulated import city

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("released/*/surface.json"))
NEED_SKLEARN = ("nexica.evaluation.LinkClassifier", "nexica.evaluation.evaluate")


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def released(release):
    return json.loads((release / "surface.json").read_text("utf-8"))


@pytest.fixture(params=["plain", "with scikit-learn"])
def names(request, released):
    """The released names, in two groups so that the first is checked without the extra."""
    if request.param == "plain":
        return [name for name in released["names"] if name not in NEED_SKLEARN]
    pytest.importorskip("sklearn")
    return NEED_SKLEARN


@pytest.fixture
def inputs(tmp_path):
    surface.write_inputs(city(), tmp_path)
    return tmp_path


def lost(before, now):
    """Return each fact of `before` that `now` lacks, as a line of text."""
    return [
        f"{subject}: {fact}"
        for subject, facts in before.items()
        for fact in facts
        if fact not in now.get(subject, ())
    ]


def about(section, name):
    """Return the part of a section that is about a name or its methods."""
    is_module = inspect.ismodule(surface.look_up(name))
    return {
        subject: facts
        for subject, facts in section.items()
        if subject == name or (subject.startswith(f"{name}.") and not is_module)
    }


def newly_required(released, required):
    known = {subject: required[subject] for subject in required.keys() & released["required"]}
    return lost(known, released["required"])


def test_names_stay_public_and_in_their_modules(released, names):
    assert set(names) <= set(surface.public_names())
    for name in released["homes"].keys() & names:
        assert surface.look_up(released["homes"][name]) is surface.look_up(name), name


def test_arguments_defaults_and_members_stay(released, names):
    for name in names:
        facts, required = surface.describe_name(name)
        assert not lost(about(released["facts"], name), facts)
        assert not newly_required(released, required)


def test_flags_and_their_defaults_stay(released):
    facts, required = surface.describe_flags()
    commands = {key: value for key, value in released["facts"].items() if "." not in key}
    assert not lost(commands, facts)
    assert not newly_required(released, required)


@pytest.mark.parametrize(
    "commands",
    [["demo"], ["discover", "report"], ["discover paper"], ["convert"], ["evaluate"]],
    ids=" and ".join,
)
def test_files_and_json_keys_stay(released, inputs, commands):
    if "evaluate" in commands:
        pytest.importorskip("sklearn")
    for command in commands:
        assert not lost(released["commands"][command], surface.describe_command(command, inputs))


def test_result_columns_stay(released, inputs):
    assert not lost(released["results"], surface.describe_results(city(), inputs))


def unpickle(release, name):
    return pickles.load(release / f"{name}.pickle.gz")


@pytest.mark.parametrize("name", ["Events", "PairCounts", "Readings", "Discovery", "Simulation"])
def test_a_pickle_has_every_member_of_its_class(release, name):
    value = unpickle(release, name)
    assert type(value) is getattr(nexica, name)
    assert name in repr(value)
    assert [each for each in surface.members_of(type(value)) if not hasattr(value, each)] == []


def test_pickled_events_give_the_pickled_counts(release):
    counts, again = unpickle(release, "PairCounts"), nexica.count_pairs(unpickle(release, "Events"))
    assert counts.a11.any()
    np.testing.assert_array_equal(counts.a00, again.a00)
    np.testing.assert_array_equal(counts.estimate(), again.estimate())


def test_a_pickled_discovery_can_be_saved_and_reported(release, tmp_path):
    found = unpickle(release, "Discovery")
    found.save(tmp_path)
    nexica.write_report(found, tmp_path / "report.html")
    again = nexica.load(tmp_path)
    assert len(again.links) == len(found.links) > 0
    assert again.summary() == found.summary()


def test_a_pickled_evaluation_can_be_saved(release, tmp_path):
    study = unpickle(release, "Evaluation")
    study.save(tmp_path)
    assert "AUC" in study.summary()[0]
    assert {file.stem for file in tmp_path.glob("*.csv")} == set(study.tables)
    assert study.settings.n_trees == 1
