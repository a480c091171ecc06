"""Follows the option that each message recommends, as it is spelt there, to the right values."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica import DataWarning, InputError
from nexica.cli.main import main
from tests.io.samples import as_long, assert_same, morning, rows_text, write

SPEEDS = morning(n_times=24)
FIVE, TEN = morning("5min", 24), morning("10min", 24)
MIDNIGHT = morning("5min", 24, "2018-01-01")
JANUARY = morning(start="2024-01-31 07:00")
OPTION = re.compile(r'\b(\w+)=("[^"]+"|\{[^}]+\}|True|\d+)')


def late(speeds, seconds):
    rows = as_long(speeds)
    rows["timestamp"] += pd.to_timedelta(np.resize(seconds, len(rows)), "s")
    return rows.to_csv(index=False)


def follow(message, fill):
    """Return the options in a message. What the user alone knows, such as NAME, is in `fill`."""
    message = re.sub(r"\(--.*?\)", "", message)
    for blank, value in fill.items():
        message = message.replace(blank, value)
    return {name: ast.literal_eval(value) for name, value in OPTION.findall(message)}


# A file, what only its user can fill in, and the speeds that it holds.
CASES = {
    "stations a few seconds apart": (late(FIVE, np.repeat([3, 4, 5], 24)), {}, FIVE),
    "stations a minute apart": (late(TEN, np.repeat([0, 60, 120], 24)), {}, TEN),
    "seconds that drift": (late(FIVE, [3, 4, 5, 4, 3]), {}, FIVE),
    "polled every ten minutes": (late(TEN, [20, 26, 19, 41, 33, 8]), {}, TEN),
    "one late row": (late(SPEEDS, [0] * 71 + [60]), {}, SPEEDS),
    "no times": (MIDNIGHT.to_csv(index=False), {}, MIDNIGHT),
    "no date": (JANUARY.to_csv(date_format="%H:%M"), {}, JANUARY),
    "times across": (JANUARY.set_axis(JANUARY.index.time).T.to_csv(), {}, JANUARY),
    "periods of part of a day": (
        rows_text(SPEEDS, "date,period,site,speed", "{t:%Y-%m-%d},{slot},{s},{v}"),
        {"NAME": '"period"'},
        SPEEDS,
    ),
    "an unknown time of day": (
        rows_text(SPEEDS, "date,mod,site,speed", "{t:%Y-%m-%d},{minutes},{s},{v}"),
        {"NAME": '"mod"'},
        SPEEDS,
    ),
    "two times": (
        rows_text(SPEEDS, "seen,saved,site,speed", "{t},{end},{s},{v}"),
        {
            '"time": ...': '"time": "seen"',
            '"station": ...': '"station": "site"',
            "...}": '"speed"}',
        },
        SPEEDS,
    ),
    "unknown headings": (
        as_long(SPEEDS, "when", "loop", "v").to_csv(index=False),
        {'"time": ...': '"time": "when"', '"station": ...': '"station": "loop"', "...}": '"v"}'},
        SPEEDS,
    ),
    "an unknown speed": (as_long(SPEEDS, speed="v").to_csv(), {"NAME": '"v"'}, SPEEDS),
    "two speeds": (
        as_long(SPEEDS, speed="car speed").assign(truck_speed=50).to_csv(),
        {"NAME": '"car speed"'},
        SPEEDS,
    ),
    "day or month": (
        morning(start="2024-02-01").to_csv(date_format="%d/%m/%Y %H:%M"),
        {},
        morning(start="2024-02-01"),
    ),
    "a row that differs": (SPEEDS.to_csv() + "2024-03-13 07:00,1,2,3\n", {}, SPEEDS),
    "two directions": (
        pd.concat([as_long(SPEEDS).assign(dir="N"), as_long(SPEEDS / 2).assign(dir="S")]).to_csv(),
        {"direction=": 'direction="N"'},
        SPEEDS,
    ),
    "a mistyped year": (
        SPEEDS.to_csv() + "2042-03-13 07:00,1,2,3\n",
        {"until=": 'until="2024-12-31"'},
        SPEEDS,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_advice_gives_the_right_speeds(tmp_path, case):
    text, fill, expected = CASES[case]
    path = write(tmp_path / "a.csv", text)
    with pytest.raises(InputError) as raised:
        nexica.read(path)
    options = follow(str(raised.value), fill)
    assert options
    assert_same(nexica.read(path, **options).speeds, expected)


def test_the_flag_in_a_message_works_too(tmp_path, capsys):
    path = write(tmp_path / "a.csv", CASES["polled every ten minutes"][0])
    command = ["convert", str(path), "--out", str(tmp_path / "a.parquet")]
    assert main([*command, "--resample", "5min"]) == 2
    flag = re.search(r"\((--.+)\)", capsys.readouterr().err)[1]
    assert main([*command, *flag.split()]) == 0
    assert_same(nexica.read(tmp_path / "a.parquet").speeds, TEN)


def test_files_of_two_steps_are_read_after_the_finer_are_converted(tmp_path):
    fine = write(tmp_path / "fine.csv", FIVE[["901"]].to_csv())
    coarse = write(tmp_path / "coarse.csv", TEN[["902"]][:12].to_csv())
    with pytest.raises(InputError, match="nexica convert") as raised:
        nexica.read([fine, coarse])
    flag, out = re.search(r"\((--.+)\)", str(raised.value))[1], tmp_path / "fine.parquet"
    assert main(["convert", str(fine), "--out", str(out), *flag.split()]) == 0
    expected = FIVE[["901"]].resample("10min").mean().join(TEN["902"]).astype(np.float32)
    assert_same(nexica.read([out, coarse]).speeds, expected)


def test_travel_times_never_become_speeds_as_they_stand(tmp_path):
    path = write(tmp_path / "a.csv", as_long(1800 / SPEEDS, speed="JourneyTime_avg").to_csv())
    with pytest.raises(InputError) as raised:
        nexica.read(path, columns={"speed": "JourneyTime_avg"})
    options = follow(str(raised.value), {"NAME": '"JourneyTime_avg"'})
    with pytest.raises(InputError, match=r"station and length.*stations="):
        nexica.read(path, **options)
    lengths = write(tmp_path / "l.csv", "station,length\n901,.5\n902,.5\n903,.5\n")
    np.testing.assert_allclose(nexica.read(path, stations=lengths, **options).speeds, SPEEDS, 0.003)


def test_the_advice_on_a_name_a_zone_and_a_channel(tmp_path):
    path = write(tmp_path / "count_site.csv", SPEEDS["901"].rename("value").to_csv())
    with pytest.raises(InputError) as raised:
        nexica.read(path)
    speeds = nexica.read(path, **follow(str(raised.value), {})).speeds
    np.testing.assert_array_equal(speeds, SPEEDS[["901"]])

    in_utc = SPEEDS.tz_localize("America/Chicago").tz_convert("UTC")
    with pytest.warns(DataWarning) as warned:
        nexica.read(in_utc)
    assert_same(nexica.read(in_utc, **follow(str(warned[0].message), {})).speeds, SPEEDS)

    np.save(path := tmp_path / "a.npy", np.dstack([MIDNIGHT + 1, MIDNIGHT]))
    options = {}
    for fill in ({}, {"channel=": "channel=1"}):
        with pytest.raises(InputError) as raised:
            nexica.read(path, **options)
        options |= follow(str(raised.value), fill)
    assert_same(nexica.read(path, **options).speeds, MIDNIGHT.set_axis(range(3), axis=1))
