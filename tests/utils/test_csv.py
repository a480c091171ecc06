import codecs
import csv

import numpy as np
import pandas as pd
import pytest

from nexica._utils.csv_writer import csv_bytes, write_csv


def written(table, folder, **options):
    write_csv(table, folder / "table.csv", **options)
    with (folder / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\t1", "\r=1", "\uff1d1"])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_a_formula_stays_text(text, dtype, tmp_path):
    table = pd.DataFrame({text: [text]}, index=pd.Index([text], name="row"), dtype=dtype)
    before = table.copy()
    safe = f"'{text}"
    assert written(table, tmp_path, index=True) == [["row", safe], [safe, safe]]
    pd.testing.assert_frame_equal(table, before)


def test_other_values_are_left_alone(tmp_path):
    texts = ["<script>", 'a,"b"\rc', "000+10001", "007"]
    table = pd.DataFrame({"text": texts, "number": -1.5, "mixed": [-3, None, ("a", 1), "x"]})
    assert list(zip(*written(table, tmp_path)[1:], strict=True)) == [
        tuple(texts),
        ("-1.5",) * 4,
        ("-3", "", "('a', 1)", "x"),
    ]


@pytest.mark.parametrize(("name", "has_mark"), [("Zurich", False), ("Zürich", True)])
def test_only_text_beyond_ascii_gets_a_byte_order_mark(name, has_mark, tmp_path):
    assert written(pd.DataFrame({"name": [name]}), tmp_path) == [["name"], [name]]
    assert (tmp_path / "table.csv").read_bytes().startswith(codecs.BOM_UTF8) == has_mark


def test_a_lone_surrogate_is_spelt_out_wherever_it_stands():
    labels = pd.Index(["a\ud800"], dtype=object)
    table = pd.DataFrame([["b\udc80"]], labels, labels, dtype=object)
    assert csv_bytes(table, index=True) == b"index,a\\ud800\r\na\\ud800,b\\udc80\r\n"


def test_it_writes_what_pandas_does_in_blocks(monkeypatch):
    monkeypatch.setattr("nexica._utils.csv_writer._ROWS_PER_BLOCK", 3)
    table = pd.DataFrame(
        {
            "double": [1.0, -2.0, np.nan, 0.1 + 0.2, np.inf],
            "single": np.float32([0.1, 3, 65.3, np.nan, -0.0]),
            "whole": pd.array([1, None, -3, 4, 1], "Int64"),
            "flag": [True, False, True, True, False],
            "time": pd.to_datetime(["2024-04-01 07:05", None, *["2024-04-01 00:00"] * 3]),
            "kind": pd.Categorical(["a", None, "b,c", "a", 'd"']),
            "mixed": [1, True, None, "two\nlines", 1.5],
        }
    )
    for some in table, table[["kind"]], table[:0]:
        assert csv_bytes(some).decode() == some.to_csv(index=False, lineterminator="\r\n")


def test_floats_of_any_size_are_read_back_exactly():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=500) * 10.0 ** rng.integers(-300, 300, 500)})
    assert list(map(float, csv_bytes(table).split()[1:])) == table["x"].tolist()
