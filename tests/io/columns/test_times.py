import pandas as pd
import pytest

import nexica
from nexica import InputError
from tests.io.samples import assert_same, morning, reasons, rows_text, write, write_workbook

SPEEDS = morning()
WHOLE_DAY = morning(n_times=96, start="2024-03-13")
DATE = "{t:%Y-%m-%d}"


def read(tmp_path, speeds, headings, cells, by_time=False, **options):
    text = rows_text(speeds, f"station,{headings},speed", f"{{s}},{cells},{{v}}", by_time=by_time)
    return nexica.read(write(tmp_path / "a.csv", text), **options)


TIMES = [
    ("date,time", DATE + "T00:00:00.000,{t:%H:%M}"),
    ("date,time", "{t:%m/%d/%Y} 12:00:00 AM,{t:%I:%M %p}"),
    ("date,time", DATE + ",1899-12-30 {t:%H:%M:%S}"),
    ("date,time", DATE + ",{t:%H%M}"),
    ("date,time", "{t:%Y%m%d},{hhmm}"),
    ("date,time", DATE + ",{minutes}"),
    ("date,time", DATE + ",{seconds}"),
    ("date,time", DATE + ",{hours}"),
    ("date,hour,minute", DATE + ",{t.hour},{t.minute}"),
    ("date,minute_of_day", DATE + ",{minutes}.0"),
    ("date,hour,seconds", DATE + ",{t.hour},{seconds}"),
    ("date,interval,time_minutes", DATE + ",15,{minutes}"),
    ("date,time_period", DATE + ",{t:%H%M}_{end:%H%M}"),
    ("date,quarter", DATE + ",{t:%H:%M}-{end:%H:%M}"),
    ("date,from,to", DATE + ",{t:%H:%M},{end:%H:%M}"),
    ("date,time,updated", DATE + ",{t:%H:%M},2024-04-20 03:30:00"),
    ("year,month,day,hour,minute", "{t.year},{t.month},{t.day},{t.hour},{t.minute}"),
    ("timestamp,hour", "{t},{t.hour}"),
    ("PeriodBegin,PeriodEnd", "{t},{end}"),
    ("interval_end", "{end}"),
    ("Period ending", "{end:%Y-%m-%d %H:%M}:03"),
    ("timestamp", "{last:%Y-%m-%d %H:%M}:59"),
    ("date,time", DATE + ",{last:%H:%M}"),
]


@pytest.mark.parametrize(("headings", "cells"), TIMES, ids=str)
def test_each_way_to_write_a_time_gives_the_start_of_its_slot(tmp_path, headings, cells):
    assert_same(read(tmp_path, SPEEDS, headings, cells).speeds, SPEEDS)
    assert_same(read(tmp_path, WHOLE_DAY, headings, cells, by_time=True).speeds, WHOLE_DAY)
    assert_same(
        nexica.read(pd.read_csv(tmp_path / "a.csv", dtype={"station": str})).speeds, WHOLE_DAY
    )


@pytest.mark.parametrize("number", ["{slot}", "{next_slot}"])
@pytest.mark.parametrize(("step", "heading"), [("15min", "period"), ("h", "period"), ("h", "hour")])
def test_a_whole_day_shows_the_length_of_a_period_and_the_first(tmp_path, number, step, heading):
    speeds = morning(
        step, pd.Timedelta("1D") // pd.Timedelta(step.replace("h", "1h")), "2024-03-13"
    )
    readings = read(tmp_path, speeds, f"date,{heading}", f"{DATE},{number}", by_time=True)
    assert_same(readings.speeds, speeds)
    assert f"column '{heading}' is taken for" in reasons(readings)


def test_a_row_of_totals_is_no_period(tmp_path):
    text = rows_text(SPEEDS, "site,date,period,speed", "{s}," + DATE + ",{slot},{v}")
    path = write(tmp_path / "a.csv", text + "Total,,756,1764\n")
    assert_same(nexica.read(path, step="15min").speeds, SPEEDS)


def test_midnight_in_all_the_first_rows_does_not_hide_a_column_of_timestamps(tmp_path):
    speeds = morning(start="2024-03-13").reindex(columns=[*map(str, range(901, 971))], fill_value=5)
    readings = read(tmp_path, speeds, "timestamp,hour", "{t},{t.hour}", by_time=True)
    assert_same(readings.speeds, speeds.astype("float32"))


@pytest.mark.parametrize("columns", [{"time": "x"}, {"time": "x", "date": "y"}], ids=str)
@pytest.mark.parametrize("cell", ["{minutes}", "{t:%H:%M}", "{t}"])
def test_a_named_column_is_never_ignored(tmp_path, columns, cell):
    readings = read(tmp_path, SPEEDS, "y,hour,x", f"{DATE},23,{cell}", columns=columns)
    assert_same(readings.speeds, SPEEDS)
    with pytest.raises(InputError, match="not a date and time"):
        read(tmp_path, SPEEDS, "y,hour,x", f"{DATE},23,soon", columns=columns)


def test_a_wide_table_and_a_workbook_take_two_columns_too(tmp_path):
    wide = SPEEDS.reset_index(drop=True).assign(date="2024-03-13", minute=range(420, 540, 15))
    assert_same(nexica.read(wide).speeds, SPEEDS)
    rows = [[t.date(), t.time(), *values] for t, *values in SPEEDS.itertuples()]
    path = write_workbook(tmp_path / "a.xlsx", Data=[["Date", "Time", *SPEEDS], *rows])
    assert_same(nexica.read(path).speeds, SPEEDS)


def test_an_end_is_moved_before_the_clocks_are(tmp_path):
    utc = morning(start="2024-03-31 00:00")
    cells = "{end:%Y-%m-%dT%H:%MZ}"
    speeds = read(tmp_path, utc, "end_time", cells, timezone="Europe/London").speeds.dropna()
    assert speeds.index.strftime("%H:%M").tolist()[3:5] == ["00:45", "02:00"]
