import pandas as pd
import pytest

import nexica
from tests.io.samples import assert_same, morning, write

SPEEDS = morning()
TWO_DAYS = morning("h", 48, "2024-03-13")


def across(speeds, spelling, corner="linkid"):
    return speeds.set_axis(speeds.index.strftime(spelling)).T.rename_axis(corner)


@pytest.mark.parametrize("corner", ["linkid", "", "Zählstelle"])
def test_a_row_for_each_station(tmp_path, corner):
    path = write(tmp_path / "a.csv", across(SPEEDS, "%H:%M", corner).assign(Mean=70).to_csv())
    assert_same(nexica.read(path, start="2024-03-13").speeds, SPEEDS)
    write(path, "Speeds\n\n" + across(SPEEDS, "%d.%m.%Y %H:%M", corner).to_csv())
    assert_same(nexica.read(path).speeds, SPEEDS)


def test_a_transposed_frame():
    assert_same(nexica.read(SPEEDS.T).speeds, SPEEDS)


@pytest.mark.parametrize(
    "heading", ["{0:02}:00", "{0:02}:00-{1:02}:00", "{1:02}:00", "H{0:02}", "hour_{1}"]
)
def test_a_row_for_each_station_and_date(tmp_path, heading):
    days = [
        day.T.set_axis([heading.format(hour, hour + 1) for hour in range(24)], axis=1)
        .rename_axis("site")
        .assign(road="M1", date=date)
        for date, day in TWO_DAYS.groupby(TWO_DAYS.index.date)
    ]
    table = pd.concat(days)
    readings = nexica.read(write(tmp_path / "a.csv", table.to_csv()))
    assert_same(readings.speeds, TWO_DAYS)
    assert set(readings.stations["road"]) == {"M1"}
    one = table.loc["901"].drop(columns="road").to_csv(index=False)
    assert_same(nexica.read(write(tmp_path / "901.csv", one)).speeds, TWO_DAYS[["901"]])


def test_steps_counted_across(tmp_path):
    text = SPEEDS.reset_index(drop=True).T.rename_axis("sensor_id").to_csv()
    readings = nexica.read(write(tmp_path / "a.csv", text), start="2024-03-13 07:00", step="15min")
    assert_same(readings.speeds, SPEEDS)
