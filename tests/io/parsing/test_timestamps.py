import pandas as pd
import pytest

from nexica.errors import InputError
from nexica.io.parsing.timestamps import NAIVE, DateOrder, parse_stamps


def parse(*texts):
    return parse_stamps(pd.Index(texts, dtype=object), DateOrder(), lambda at: f"line {at + 1}")


@pytest.mark.parametrize(
    "text",
    [
        *("2024-01-31 20:05", "2024-01-31T20:05:00.000", "2024/1/31 20:05", "01/31/2024 20:05:00"),
        *("31/01/2024 20:05", "31.01.2024 20.05", "1/31/24 8:05 PM", "01-31-24 20:05 PT"),
        *("31-Jan-2024 20:05", "Jan 31, 2024 8:05 p.m.", "Wednesday, 31st January 2024 20:05"),
        *("202401312005", "20240131T200500", "20240131 20:05", "45322.836805556"),
    ],
)
def test_spellings_of_a_local_time(text):
    times, offsets = parse(text)
    assert (pd.Timestamp(times[0], unit="us"), offsets[0]) == (
        pd.Timestamp("2024-01-31 20:05"),
        NAIVE,
    )


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31T20:05Z",
        "2024-01-31 12:05:00-08:00",
        "2024-02-01 01:35 +0530",
        "1706731500000",
        "1/31/2024 3:05 PM EST",
    ],
)
def test_spellings_of_an_instant(text):
    times, offsets = parse(text)
    assert pd.Timestamp((times - offsets)[0], unit="us") == pd.Timestamp("2024-01-31 20:05")


def test_twelve_o_clock_and_a_short_year_first():
    hours = pd.to_datetime(parse("1/31/24 12:00 AM", "1/31/24 12:00 PM").times, unit="us").hour
    assert list(hours) == [0, 12]
    days = pd.to_datetime(parse("24-01-05", "24-01-06", "24-01-07").times, unit="us")
    assert list(days) == list(pd.date_range("2024-01-05", periods=3))


@pytest.mark.parametrize(
    "text", ["", "2024-02-30 00:00", "2024-01-31 25:00", "1/31/20244 0:00", "17"]
)
def test_what_is_no_time_is_named_with_its_line(text):
    with pytest.raises(InputError, match=r"line 2: .* is not a date and time"):
        parse("2024-01-31 00:00", text)
