"""Files that hold no speeds: named for what they are, and passed over among others."""

import zipfile

import pytest

import nexica
from nexica import DataWarning, InputError
from tests.io.samples import assert_same, morning, write

SPEEDS = morning()
OTHER_FORMATS = {
    "chart.twb": (b"<?xml version='1.0' ?>\n<workbook>\n</workbook>\n", "is XML"),
    "feed": (b"<d2LogicalModel a='1'>\n <exchange/>", "is XML"),
    "config.json": (b'{\n  "geo": {"including_types": ["Point"]}\n}\n', "is JSON"),
    "speeds.mat": (b"MATLAB 5.0 MAT-file, Platform: GLNXA64" + bytes(90), "is a MATLAB file"),
    "speeds.sqlite": (b"SQLite format 3\0" + bytes(90), "is an SQLite database"),
    "speeds.feather": (b"ARROW1\0\0" + bytes(90), "is a Feather"),
    "roads.shp": (b"\0\0\x27\x0a" + bytes(96), "is a shapefile"),
}
QUIET = {
    **{name: content for name, (content, _) in OTHER_FORMATS.items()},
    "_SUCCESS": b"",
    "_metadata": b"PAR1",
    "roads.cpg": b"UTF-8",
    "done.txt": b"",
    "all_text_chp_incident_det_day_2024_04_30.txt": b"1,11,04/30/2024 00:09:00,Unit Enroute\n",
}
TABLES = {
    "a list": "item,price\ntea,3\n",
    "weather": "timestamp,temperature,humidity\n2024-03-13 07:00,9,80\n2024-03-13 07:15,9,81\n",
    "air": "ozone,latitude,timestamp\n90,56.2,2024-03-13 07:00\n91,56.2,2024-03-13 07:15\n",
    "a log": "time,message\n2024-03-13 07:00,started\n2024-03-13 07:15,done\n",
    "numbered days": "day,demand\n0,1.1\n1,0.9\n",
    "no rows": "timestamp,station,speed\n",
}


@pytest.mark.parametrize("name", OTHER_FORMATS)
def test_another_format_is_named(tmp_path, name):
    content, kind = OTHER_FORMATS[name]
    write(tmp_path / name, content)
    for given in (tmp_path / name, tmp_path):
        with pytest.raises(InputError, match=f"{name} {kind}.*CSV or Parquet"):
            nexica.read(given)


def test_what_is_plainly_no_speeds_is_listed_in_a_folder_or_a_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        for name, content in {**QUIET, "speeds.csv": SPEEDS.to_csv()}.items():
            archive.write(write(tmp_path / "export" / name, content), name)
    for name in ("export", "export.zip"):
        readings = nexica.read(tmp_path / name)
        assert_same(readings.speeds, SPEEDS)
        skipped = readings.quality.query("action == 'skipped'")["detail"]
        assert all(any(path.endswith(name) for path in skipped) for name in QUIET)


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_that_might_have_been_meant_is_skipped_with_a_warning(tmp_path, kind):
    write(tmp_path / "speeds.csv", SPEEDS.to_csv())
    stray = write(tmp_path / "other.csv", TABLES[kind])
    with pytest.warns(DataWarning, match=r"skipped.*other\.csv"):
        assert_same(nexica.read(tmp_path).speeds, SPEEDS)
    with pytest.raises(InputError, match=r"other\.csv"):
        nexica.read([stray, tmp_path / "speeds.csv"])
