import gzip
import io
import pickle
import re
import zipfile

import h5py
import numpy as np
import pytest

import nexica
from nexica import DataWarning, InputError
from nexica.cli.main import main
from nexica.io import limits
from tests.io.samples import (
    assert_same,
    clearinghouse_text,
    make_speeds,
    write,
    write_workbook,
)

SPEEDS = make_speeds()
DAY, WIDE = clearinghouse_text(SPEEDS), SPEEDS.to_csv(lineterminator="\n")


def with_line(text, number, change):
    lines = text.split("\n")
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


def npy(array):
    np.save(content := io.BytesIO(), array)
    return content.getvalue()


BAD = {
    "cut gzip": (gzip.compress(DAY.encode())[:-40], "truncated"),
    "spoilt gzip": (gzip.compress(DAY.encode())[:-8] + bytes(8), "damaged"),
    "login page": ("\n<!DOCTYPE html><html>Log in</html>", "line 1: .*HTML"),
    "empty": ("", "is empty"),
    "blank": ("\n ,\n", "is empty"),
    "header alone": ("timestamp,701,702\n", "empty but for its header"),
    "flow alone": ("5 Minutes,Flow (Veh/5 Minutes)\n1/1/2024 0:00,7\n", "line 1 has no speed"),
    "short row": (with_line(DAY, 100, lambda line: line[:45]), "line 100 is ragged"),
    "short first row": (with_line(DAY, 1, lambda line: line[:28]), "line 1 is ragged"),
    "cut in the speed": (with_line(DAY, 144, lambda line: line[:-130]), "line 144 is ragged"),
    "long row": (with_line(WIDE, 7, lambda line: line + ",5"), "line 7 is ragged"),
    "word": (with_line(WIDE, 9, lambda line: line + "x"), "line 9: .*'703' is not a number"),
    "infinity": (with_line(WIDE, 9, lambda line: line[:-4] + "inf"), "line 9: .*infinite"),
    "bad first time": (with_line(WIDE, 2, lambda line: "x" + line), "line 2: .*not a date"),
    "no station": (with_line(DAY, 70, lambda line: line.replace("701", "")), "line 70 has no sta"),
    "open quote": (with_line(WIDE, 30, lambda line: '"' + line), "line 30 opens a quote"),
    "year 2204": (with_line(DAY, 70, lambda line: line.replace("2024", "2204")), "line 70: .*year"),
    "year 2042": (with_line(WIDE, 5, lambda line: line.replace("2024", "2042")), "line 5: .*year"),
    "one station twice": (WIDE.replace("702", "701", 1), "more than one column for station 701"),
    "no header": (WIDE.partition("\n")[2], "needs a row of headings"),
    "cut Parquet": (SPEEDS.to_parquet()[:-20], "damaged or truncated"),
    "cut zip": (b"PK\x03\x04" + bytes(50), "damaged or truncated"),
    "cut HDF5": (b"\x89HDF\r\n\x1a\n" + bytes(50), "damaged or truncated"),
    "cut array": (npy(np.ones((50, 3)))[:-8], "truncated"),
    "pickle": (pickle.dumps(SPEEDS), "never loads"),
    "pickled array": (npy(np.array([[{}]])), "never loads"),
    "binary": (bytes(range(256)), "neither text nor"),
}


@pytest.mark.parametrize("fault", BAD)
def test_a_bad_file_is_named_with_its_fault_or_skipped(tmp_path, fault):
    content, cause = BAD[fault]
    bad = write(tmp_path / "bad.csv", content)
    with pytest.raises(InputError, match=rf"bad\.csv.*{cause}"):
        nexica.read(bad)
    write(tmp_path / "good.txt", DAY)
    with pytest.warns(DataWarning, match=r"Skipped 1 of 2 files as bad: .*bad\.csv"):
        readings = nexica.read(tmp_path, skip_bad_files=True)
    assert_same(readings.speeds, SPEEDS)
    assert "bad.csv" in readings.quality.query("action == 'skipped'")["detail"].item()


def test_the_command_exits_with_2_and_writes_nothing(tmp_path, capsys):
    bad = write(tmp_path / "day.txt", BAD["short row"][0])
    assert main(["convert", str(bad), "--out", str(tmp_path / "out.parquet")]) == 2
    assert "day.txt, line 100 is ragged" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [bad]


def test_a_whole_day_in_the_wrong_decade_is_refused_or_left_out(tmp_path):
    write(tmp_path / "a.txt", DAY)
    write(tmp_path / "b.txt", DAY.replace("/2024", "/2042"))
    with pytest.raises(InputError, match=r"b\.txt, line 1: 2042.*--until"):
        nexica.read(tmp_path)
    assert_same(nexica.read(tmp_path, until="2024-12-31").speeds, SPEEDS)


def test_a_compression_that_is_not_installed_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as store:
        store["df/axis1"], store["df/block0_values"] = [0, 1], np.ones((2, 2))
        store.create_dataset("df/axis0", (2,), "i8", compression=305, allow_unknown_filter=True)
    with pytest.raises(InputError, match=r"compressed with LZO.*Parquet"):
        nexica.read(tmp_path / "a.h5")


def test_a_last_number_that_may_be_cut_short_is_noted(tmp_path):
    for text, is_noted in ((WIDE[:-4], True), (WIDE, False)):
        quality = nexica.read(write(tmp_path / "a.csv", text)).quality
        assert quality["reason"].str.contains("no line end").any() == is_noted


def test_paths_that_name_nothing(tmp_path):
    for path, cause in (
        ("no.csv", "no file or folder"),
        ("*.gz", "No file matches"),
        ("", "no data"),
    ):
        with pytest.raises(InputError, match=cause):
            nexica.read(tmp_path / path)
    with pytest.raises(TypeError, match="path"):
        nexica.read(5)


@pytest.mark.parametrize("before", ["", DAY * 60], ids=["first", "later"])
def test_limit_on_a_line(tmp_path, monkeypatch, before):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 2**19)
    line = before.count("\n") + 1
    with pytest.raises(InputError, match=f"line {line} is longer than the limit"):
        nexica.read(write(tmp_path / "a.txt", before + "7" * 2**22))


def test_limit_on_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_UNPACKED_BYTES", 2**20)
    text = DAY + "\n" * 2**22
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.txt", text)
    np.savez_compressed(tmp_path / "a.npz", np.zeros((1000, 1000)))
    for path in (write(tmp_path / "a.gz", text), tmp_path / "a.zip", tmp_path / "a.npz"):
        with pytest.raises(InputError, match="more than its limit"):
            nexica.read(path)


@pytest.mark.parametrize("size", [None, "", '<dimension ref="A1"/>'])
def test_limit_on_a_sheet(tmp_path, size):
    path = write_workbook(tmp_path / "a.xlsx", Data=[["time", "701"]])
    book = pytest.importorskip("openpyxl").load_workbook(path)
    book.active["XFD20000"] = 1
    book.save(path)
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, text if size is None else re.sub("<dimension.*?>", size, text))
    with pytest.raises(InputError, match="reaches to XFD20000"):
        nexica.read(path)


@pytest.mark.parametrize(
    "option",
    [
        *({"min_completeness": 90}, {"lane_type": "fast"}, {"direction": "up"}, {"resample": 5}),
        *({"resample": "7min"}, {"since": "01/02/2024"}, {"timezone": "Mars"}, {"units": "m/s"}),
        *({"columns": {"colour": "a"}}, {"since": "2024-02-01", "until": "2024-01-01"}),
    ],
    ids=str,
)
def test_bad_options_are_refused_before_any_file_is_opened(option):
    with pytest.raises(InputError, match=next(iter(option)).replace("timezone", "time zone")):
        nexica.read("nowhere.csv", **option)
