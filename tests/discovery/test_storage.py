import datetime
import json
import pickle
import shutil
import tracemalloc
import uuid
from dataclasses import fields, replace
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica.discovery import matrices, storage
from nexica.traffic.readings import as_readings
from tests import simulated

VERSION_1 = Path(__file__).parent / "saved" / "version-1"


def assert_same(loaded, original):
    assert type(loaded) is type(original)
    if isinstance(original, pd.DataFrame):
        pd.testing.assert_frame_equal(loaded, original, check_exact=True)
        for name in original.columns[original.dtypes == np.dtype(object)]:
            assert list(map(type, loaded[name])) == list(map(type, original[name]))
    elif isinstance(original, pd.Series):
        pd.testing.assert_series_equal(loaded, original, check_exact=True)
    elif isinstance(original, nexica.Discovery | nexica.Readings):
        for field in fields(original):
            assert_same(getattr(loaded, field.name), getattr(original, field.name))
    else:
        np.testing.assert_equal(loaded, original)


def assert_round_trip(found, folder):
    found.save(folder)
    assert_same(nexica.load(folder), found)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def rewrite(path, change):
    """Replace each member of a zip file by change(name, content)."""
    with ZipFile(path) as archive:
        members = {name: change(name, archive.read(name)) for name in archive.namelist()}
    with ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.fixture
def saved(tmp_path):
    simulated.found().save(tmp_path)
    return tmp_path / "result.nexica"


@pytest.fixture
def flow_is_large(monkeypatch):
    monkeypatch.setattr(storage, "_LARGE_FLOW_BYTES", 0)
    monkeypatch.setattr(matrices, "_BLOCK_BYTES", 100_000)


def test_a_result_comes_back_whole(saved):
    found = simulated.found()
    assert min(map(len, (found.links, found.sources, found.incident_links))) > 0
    assert sorted(contents(saved.parent)) == [
        "links.csv",
        "priorities.csv",
        "queues.csv",
        "result.nexica",
        "sources.csv",
    ]
    assert_same(nexica.load(saved.parent), found)
    assert nexica.load(str(saved)).summary() == found.summary()


def test_the_papers_method_with_a_given_baseline_comes_back(tmp_path):
    speeds = simulated.corridor().speeds
    found = nexica.discover(speeds, method="paper", baseline=speeds * 0 + 65)
    assert_round_trip(found, tmp_path / "new" / "folder")


def test_a_result_with_no_findings_comes_back(tmp_path):
    found = nexica.discover(simulated.corridor().speeds * 0 + 65, simulated.city().stations)
    assert found.links.empty
    assert_round_trip(found, tmp_path)


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index([7, 8, 2**40], name="sensor"),
        pd.RangeIndex(3),
        pd.Index([0.5, 1.0, np.inf]),
        pd.Index(["007", "NA", ""]),
        pd.Index(["=1+1", "<script>", "Zürich\r\n\N{SNOWMAN}"], dtype=object),
        pd.Index([1, "1", 2.0], dtype=object),
        pd.Index([("a", 1), ("a", 2), frozenset("b")], tupleize_cols=False),
        pd.Index([b"\xff", Decimal("1.10"), uuid.UUID(int=5)]),
        pd.Index([datetime.date(2024, 1, 2), datetime.time(7, 30), pd.Timedelta("1ns")]),
        pd.MultiIndex.from_tuples([("5", 1), ("5", 2), ("8", 1)], names=["road", "number"]),
        pd.CategoricalIndex(["b", "a", "c"], categories=["c", "b", "a"], ordered=True),
        pd.date_range("2024-01-01", periods=3, tz="Europe/Paris"),
        pd.period_range("2024-01", periods=3, freq="M"),
        pd.interval_range(0.0, 1.5, periods=3),
    ],
    ids=lambda labels: f"{type(labels).__name__}-{labels.inferred_type}",
)
def test_labels_come_back_as_given(labels, tmp_path):
    found = nexica.discover(simulated.corridor().speeds.iloc[:, 4:7].set_axis(labels, axis=1))
    assert len(found.links)
    assert_round_trip(found, tmp_path)
    assert list(nexica.load(tmp_path).scores.columns) == list(labels)


def test_a_label_that_cannot_be_stored_is_named_and_nothing_is_lost(saved):
    before, found = contents(saved.parent), simulated.found()
    odd = replace(found, links=found.links.assign(cause=object()))
    with pytest.raises(TypeError, match=r"Cannot save <object.*links"):
        odd.save(saved.parent)
    assert contents(saved.parent) == before


def test_equal_results_make_equal_files(saved, tmp_path_factory):
    again = tmp_path_factory.mktemp("again")
    nexica.load(saved).save(again)
    assert contents(again) == contents(saved.parent)


def test_a_large_flow_stays_in_the_file_until_it_is_used(flow_is_large, saved):
    flow = simulated.corridor().flow
    loaded = nexica.load(saved)
    loaded.save(saved.parent)
    np.testing.assert_array_equal(loaded.readings.flow_of([7, 0, 4]), flow.iloc[:, [7, 0, 4]])
    assert isinstance(vars(loaded.readings)["flow"], matrices.SavedRows)

    fewer = as_readings(loaded.readings, min_completeness=loaded.readings.completeness.median())
    assert 0 < fewer.speeds.shape[1] < flow.shape[1]
    pd.testing.assert_frame_equal(fewer.flow, flow[fewer.speeds.columns])


def test_flow_is_never_taken_from_a_later_result(flow_is_large, saved):
    loaded, found = nexica.load(saved), simulated.found()
    replace(found, readings=replace(found.readings, flow=found.readings.flow + 1)).save(
        saved.parent
    )
    with pytest.raises(nexica.InputError, match="Load it again"):
        loaded.readings.flow_of([0])


def test_saving_copies_little_of_the_readings(tmp_path, monkeypatch):
    monkeypatch.setattr(matrices, "_BLOCK_BYTES", 100_000)
    found = replace(simulated.found(), readings=simulated.city().readings)
    found.save(tmp_path)  # so that imports are not counted
    tracemalloc.start()
    try:
        found.save(tmp_path)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < found.readings.speeds.to_numpy().nbytes / 3


def test_a_newer_format_is_refused(saved):
    def bump(name, content):
        is_manifest = name == "manifest.json"
        return json.dumps(json.loads(content) | {"format_version": 3}) if is_manifest else content

    rewrite(saved, bump)
    with pytest.raises(nexica.InputError, match=r"version 3.*Upgrade nexica"):
        nexica.load(saved)


def test_a_folder_without_a_result_is_named(tmp_path):
    with pytest.raises(nexica.InputError, match="no saved result"):
        nexica.load(tmp_path)


def test_damage_is_reported_or_harmless(saved):
    whole = saved.read_bytes()
    rng = np.random.default_rng(0)
    for length in (0, 100, len(whole) // 2, len(whole) - 1):
        saved.write_bytes(whole[:length])
        with pytest.raises(nexica.InputError, match="damaged"):
            nexica.load(saved)
    n_reported = 0
    for position in [*rng.integers(len(whole), size=8), *-rng.integers(1, 3000, size=8)]:
        damaged = bytearray(whole)
        damaged[position] ^= 1 << rng.integers(8)
        saved.write_bytes(damaged)
        try:
            assert_same(nexica.load(saved), simulated.found())
        except nexica.InputError:
            n_reported += 1
    assert n_reported >= 8


def test_a_pickle_in_the_file_is_not_loaded(tmp_path, monkeypatch):
    saved = shutil.copy(VERSION_1 / "result.nexica", tmp_path)  # the format that has .npy members
    pickled = BytesIO()
    np.save(pickled, np.array([{}], dtype=object))
    rewrite(saved, lambda name, content: pickled.getvalue() if name.endswith(".npy") else content)
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(nexica.InputError, match="damaged"):
        nexica.load(saved)


def test_version_1_still_opens(tmp_path):
    """The folder was written by the first release, from simulated data. Never write it again."""
    found = nexica.load(shutil.copytree(VERSION_1, tmp_path / "saved"))
    for name in ("links", "sources"):
        table = getattr(found, name)
        expected = pd.read_csv(VERSION_1 / f"{name}.csv", dtype=table.dtypes.to_dict())
        assert len(expected) > 0
        pd.testing.assert_frame_equal(table[expected.columns], expected)
    assert found.readings.speeds.shape == found.readings.flow.shape == (6048, 5)
    assert found.readings.grid.start == pd.Timestamp("2024-04-01")
    assert "the top source is Lantern Hill" in " ".join(found.summary())
    again = nexica.discover(found.readings, incidents=found.incidents)
    assert found.priorities["saving"][0] > 0
    for name in ("roads", "suspects", "closures", "total_delay", "queues", "peaks", "priorities"):
        assert_same(getattr(found, name), getattr(again, name))
    assert_round_trip(found, tmp_path / "version-2")
    nexica.write_report(found, tmp_path / "report.html")
    assert "Lantern Hill" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_version_2_still_opens():
    """The folder was written when the format was new, from version 1's. Never write it again."""
    folder = VERSION_1.with_name("version-2")
    found, first = nexica.load(folder), nexica.load(VERSION_1)
    for name in ("speeds", "flow"):
        assert_same(getattr(found.readings, name), getattr(first.readings, name))
    expected = pd.read_csv(folder / "priorities.csv", dtype={"station": str})
    for name in ("station", "delay", "saving", "pattern"):
        assert found.priorities[name].tolist() == pytest.approx(expected[name].tolist())
    assert found.queues["delay"].sum() == pytest.approx(found.total_delay)
