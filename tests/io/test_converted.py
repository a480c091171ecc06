import json
import pickle

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import nexica
from nexica import InputError
from nexica.cli.main import main
from nexica.io import converted
from nexica.traffic.readings import as_readings
from tests.io.samples import assert_same, clearinghouse_text, make_speeds, write

SPEEDS = make_speeds()


@pytest.fixture
def source(tmp_path):
    observed = {"701": [0] + [95] * 47, "702": 50}
    return write(tmp_path / "day.txt", clearinghouse_text(SPEEDS, observed=observed))


@pytest.fixture
def saved(source):
    path = source.with_name("out.parquet")
    assert main(["convert", str(source), "--out", str(path), "--quiet"]) == 0
    return path


def test_everything_comes_back(source, saved):
    expected, found = nexica.read(source), nexica.read(saved)
    for name in ("speeds", "flow", "stations", "quality"):
        assert_same(getattr(found, name), getattr(expected, name))
    assert found.completeness.to_dict() == expected.completeness.to_dict()
    assert list(nexica.read(saved, min_completeness=0.99).flow) == ["703"]


def test_pandas_opens_it_and_its_flow_is_never_taken_for_speeds(source, saved):
    expected, frame = nexica.read(source), pd.read_parquet(saved)
    assert list(frame) == ["701", "703", "flow:701", "flow:703"]
    for readings in (as_readings(frame), nexica.read(frame)):
        assert_same(readings.speeds, expected.speeds)
        assert_same(readings.flow, expected.flow)


def test_it_can_be_cut_by_date_or_by_another_program(saved):
    whole, later = nexica.read(saved), nexica.read(saved, since="2024-01-13 02:00")
    assert_same(later.flow, whole.flow[24:])
    assert later.completeness["701"] == pytest.approx(0.95)
    pq.write_table(pq.read_table(saved).slice(24), saved)
    assert_same(nexica.read(saved).speeds, whole.speeds[24:])


def test_large_flow_stays_on_disk_until_it_is_asked_for(saved, monkeypatch):
    monkeypatch.setattr(converted, "_MOST_CELLS_LOADED", 0)
    readings = pickle.loads(pickle.dumps(nexica.read(saved, min_completeness=0.99)))
    np.testing.assert_array_equal(readings.flow_of([0])[:, 0], np.arange(48))
    saved.write_bytes(b"replaced")
    assert readings.has_flow
    with pytest.raises(InputError, match="has changed since it was read"):
        readings.flow_of([0])


def test_a_newer_version_or_a_flipped_bit_is_refused(saved):
    table, content = pq.read_table(saved), bytearray(saved.read_bytes())
    column = pq.read_metadata(saved).row_group(0).column(1)
    content[column.data_page_offset - 3] ^= 1
    with pytest.raises(InputError, match="damaged"):
        nexica.read(write(saved, bytes(content)))
    pq.write_table(table.replace_schema_metadata({"nexica": json.dumps({"version": 2})}), saved)
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        nexica.read(saved)


def test_an_interrupted_write_keeps_the_old_file(source, saved, monkeypatch):
    def interrupt(self, data):
        raise KeyboardInterrupt

    before = saved.read_bytes()
    monkeypatch.setattr(converted._Interruptible, "write", interrupt)
    assert main(["convert", str(source), "--out", str(saved)]) == 130
    assert saved.read_bytes() == before
    assert set(saved.parent.iterdir()) == {source, saved}


def test_the_command_passes_options_on_and_spares_its_input(tmp_path, capsys):
    path, out = tmp_path / "mine.parquet", tmp_path / "out.parquet"
    SPEEDS.to_parquet(path)
    assert main(["convert", str(path), "--out", str(path)]) == 2
    assert "one of the inputs" in capsys.readouterr().err
    flags = ["--resample", "1h", "--since", "2024-01-13 01:00", "--units", "km/h", "--json"]
    assert main(["convert", str(path), "--out", str(out), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["n_times"] == 3
    assert nexica.read(out).units == "km/h"
