"""Damaged text gives readings or an InputError, and nothing else. More seeds make a long run."""

import random
import warnings
from contextlib import suppress

import pandas as pd
import pytest

import nexica
from nexica import DataWarning, InputError
from nexica.io.parsing import timestamps
from tests.io.samples import clearinghouse_text, morning, rows_text

pytestmark = pytest.mark.kernel

SPEEDS = morning()
FILES = [
    SPEEDS.to_csv(),
    SPEEDS.to_csv(sep=";", decimal=",", quoting=1, date_format="%d.%m.%Y %H:%M"),
    SPEEDS.to_csv(index=False),
    SPEEDS.set_axis(SPEEDS.index.time).T.to_csv(),
    clearinghouse_text(SPEEDS, n_lanes=1),
    rows_text(SPEEDS, "id,date,period,loop,speed", "{n},{t:%Y-%m-%d},{slot},{s},{v}"),
    rows_text(SPEEDS, "date\thour\tminute\tsite\tlane\tspeed", "{t:%x}\t{t:%H\t%M}\t{s}\t1\t{v}"),
    rows_text(SPEEDS, "end_time,link,travel_time,length,flow_vph", "{end},{s},{v},1,9"),
]
STAMPS = [
    *("2024-01-31 20:05", "2024-01-31T20:05:00.000Z", "1/31/24 8:05 PM EST", "202401312005"),
    *("Wednesday, 31st January 2024 20:05", "45322.836805556", "1706731500000", "31.01.2024 20.05"),
]
PIECES = [
    *',;\t|"\n\r .:-/+eTZ#0129\0\u00e9\u00b2\u0663\ufeff',
    *('""', "\r\n", "24:00", "1e308", "-1", "nan", "9" * 20, "1" * 63, "," * 70, "0000", "Total"),
]


def damage(text, chance):
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = chance.randrange(len(text) + 1)
        rest = at + chance.choice([0, 0, 1, 1, 2, 9, 70, len(text)])
        text = text[:at] + chance.choice([*PIECES, "", "", "", text[at // 2 : at]]) + text[rest:]
    return text


def read(path, text, **options):
    path.write_text(text, "utf-8", newline="")
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore", DataWarning)
        return nexica.read(path, min_completeness=0, n_threads=1, **options)


def parse(texts):
    with suppress(InputError):
        stamps = timestamps.parse_stamps(pd.Index(texts, dtype=object), timestamps.DateOrder(), str)
        return stamps.times.tolist(), stamps.offsets.tolist()


@pytest.mark.parametrize("seed", range(40))
def test_a_damaged_file(tmp_path, seed):
    chance = random.Random(seed)
    options = chance.choice([{}, {"start": "2024-03-13", "step": "15min"}, {"resample": "30min"}])
    readings = read(tmp_path / "a.csv", damage(chance.choice(FILES), chance), **options)
    assert readings is None or not (readings.speeds > 200).any(axis=None)


@pytest.mark.parametrize("seed", range(5))
def test_a_damaged_time_means_the_same_with_or_without_the_short_cut(seed, monkeypatch):
    chance = random.Random(seed)
    texts = [[damage(chance.choice(STAMPS), chance)] for _ in range(100)]
    found = list(map(parse, texts))
    monkeypatch.setattr(timestamps, "_read_iso", lambda texts: None)
    assert found == list(map(parse, texts))
