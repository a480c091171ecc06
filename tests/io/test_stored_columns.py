"""Speeds that stay in their converted file give what loaded ones do."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import nexica
from nexica.io import converted
from nexica.io.stored_columns import ColumnFile, stamp_of
from tests.simulated import city
from tests.stored import assert_same_tables


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(converted, "_MOST_CELLS_LOADED", 0)
    converted.write_converted(city().readings, tmp_path / "city.parquet")
    return tmp_path / "city.parquet"


@pytest.fixture
def loads(monkeypatch):
    """The number of columns in each load from a file."""
    sizes, fill = [], ColumnFile.fill

    def note(self, names, out):
        sizes.append(len(names))
        fill(self, names, out)

    monkeypatch.setattr(ColumnFile, "fill", note)
    return sizes


def is_loaded(readings):
    return isinstance(vars(readings)["speeds"], pd.DataFrame)


@pytest.mark.parametrize("room", [0, 2**19, 2**30])
def test_analysis_report_and_saving_leave_the_speeds_in_the_file(path, tmp_path, monkeypatch, room):
    monkeypatch.setattr("nexica.io.stored_columns._MOST_BYTES_KEPT", room)
    monkeypatch.setattr("nexica.traffic.series._VALUES_PER_BLOCK", 2**15)
    found, expected = (nexica.discover(nexica.read(path, preload=each)) for each in (False, True))
    assert_same_tables(found, expected)
    for name, result in {"a": found, "b": expected}.items():
        result.save(tmp_path / name)
        nexica.write_report(result, tmp_path / name / "report.html")
    for name in ("result.nexica", "report.html"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    assert not is_loaded(found.readings)
    assert_frame_equal(found.readings.speeds, expected.readings.speeds)


def test_labels_times_and_a_choice_of_stations_load_nothing(path, loads):
    readings = nexica.read(path, preload=False)
    chosen = readings.select(stations=readings.labels[[4, 1]])
    assert "2 stations" in repr(chosen)
    assert chosen.times.equals(city().speeds.index)
    assert not loads
    np.testing.assert_array_equal(chosen.speeds, city().speeds.iloc[:, [4, 1]])
    assert loads == [2]


def test_a_choice_of_dates_is_that_of_loaded_speeds(path):
    since = city().speeds.index[500]
    lazy, loaded = (nexica.read(path, preload=each).select(since=since) for each in (False, True))
    assert_frame_equal(lazy.speeds, loaded.speeds)
    assert lazy.completeness.equals(loaded.completeness)


def test_speeds_of_zero_in_the_file_are_still_masked(path):
    readings = city().readings
    speeds = readings.speeds.copy()
    speeds.iloc[100:400, 3] = 0
    converted.write_converted(replace(readings, speeds=speeds), path)
    found, expected = (nexica.discover(nexica.read(path, preload=each)) for each in (False, True))
    assert found.readings.speeds.iloc[100:400, 3].isna().all()
    assert_same_tables(found, expected)


def test_a_file_that_has_changed_is_refused(path):
    readings = nexica.read(path, preload=False)
    converted.write_converted(city().readings.select(stations=readings.labels[:3]), path)
    with pytest.raises(nexica.InputError, match="has changed since it was read"):
        nexica.discover(readings)


def test_a_flow_that_the_first_release_pickled_in_its_file_still_loads(path):
    readings = nexica.read(path)
    old = object.__new__(converted._Columns)
    names = tuple(f"flow:{label}" for label in readings.labels)
    footer = pq.read_metadata(path)
    vars(old).update(path=path, stamp=stamp_of(path), footer=footer, names=names, n_threads=1)
    opened = pickle.loads(pickle.dumps(readings._with(flow=old)))
    assert_frame_equal(pickle.loads(pickle.dumps(opened)).flow, readings.flow)
