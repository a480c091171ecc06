import zipfile
from datetime import timedelta

import pytest

import nexica
from tests.io.samples import assert_same, morning, write_workbook

SPEEDS = morning()


@pytest.mark.parametrize("n_threads", [1, 3])
def test_sheets_of_odd_cells_beside_a_chart(tmp_path, n_threads):
    openpyxl = pytest.importorskip("openpyxl")
    almost = [time.to_pydatetime() - timedelta(milliseconds=3) for time in SPEEDS.index]
    sheets = {
        station: [["Time", 'Note, "if any"', " Mean\nspeed "]]
        + [[time, "a,\nb", speed] for time, speed in zip(almost, SPEEDS[station], strict=True)]
        for station in SPEEDS
    }
    book = openpyxl.load_workbook(write_workbook(tmp_path / "a.xlsx", **sheets, Empty=[]))
    book.create_chartsheet().add_chart(pytest.importorskip("openpyxl.chart").BarChart())
    book.save(tmp_path / "a.xlsx")
    assert_same(nexica.read(tmp_path / "a.xlsx", n_threads=n_threads).speeds, SPEEDS)


def test_dates_and_times_of_an_open_document(tmp_path):
    def cell(kind, key, value):
        return f'<table:table-cell office:value-type="{kind}" office:{key}="{value}"/>'

    rows = [[cell("string", "string-value", name) for name in ("date", "time", "901")]] + [
        [
            cell("date", "date-value", time.date()),
            cell("time", "time-value", f"PT{time:%HH%MM%SS}"),
            cell("float", "value", speed),
        ]
        for time, speed in SPEEDS["901"].items()
    ]
    text = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="a">{text}</table:table>')
    assert_same(nexica.read(tmp_path / "a.ods").speeds, SPEEDS[["901"]])
