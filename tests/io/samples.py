"""Small made-up files in each layout, with the speeds that reading them should give."""

import gzip

import numpy as np
import pandas as pd
import pytest


def make_speeds(start="2024-01-13", n_times=48, labels=("701", "702", "703"), step="5min"):
    index = pd.date_range(start, periods=n_times, freq=step, unit="ns", name="timestamp")
    tenths = np.random.default_rng(n_times).integers(400, 750, (n_times, len(labels)))
    return pd.DataFrame(tenths / 10, index, list(labels)).astype(np.float32)


def as_long(speeds, time="timestamp", station="station", speed="speed"):
    rows = speeds.astype(float).round(1).rename_axis(time).reset_index()
    return rows.melt(time, var_name=station, value_name=speed)


def clearinghouse_text(speeds, *, n_lanes=8, observed=None, places=None):
    """Flow is the row's number. `observed` and `places` map stations to their fields."""
    lines = []
    for row, (time, values) in enumerate(speeds.iterrows()):
        for station, speed in values.dropna().items():
            place = (places or {}).get(station, "5,N,ML")
            share = np.broadcast_to((observed or {}).get(station, 100), len(speeds))[row]
            lines.append(
                f"{time:%m/%d/%Y %H:%M:%S},{station},7,{place},.45,40,{share},{row},.0332,"
                f"{speed:.1f}{',10,3,.01,61.5,1' * n_lanes}\n"
            )
    return "".join(lines)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    raw = content.encode() if isinstance(content, str) else content
    path.write_bytes(gzip.compress(raw) if path.suffix == ".gz" else raw)
    return path


def write_workbook(path, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def write_report(path, rows, **about):
    description = [["", name.replace("_", " "), value] for name, value in about.items()]
    return write_workbook(path, Report_Data=rows, PeMS_Report_Description=description)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(
        found, expected, check_freq=False, check_exact=True, check_column_type=False
    )


def counts(readings, action="dropped", unit="rows"):
    quality = readings.quality
    chosen = quality[(quality["action"] == action) & (quality["unit"] == unit)]
    return chosen.groupby("reason")["count"].sum().to_dict()


# Three stations from 07:00. Each is 10 faster than the last, and each slot 1 faster.
def morning(step="15min", n_times=8, start="2024-03-13 07:00"):
    index = pd.date_range(start, periods=n_times, freq=step, unit="ns", name="timestamp")
    values = np.arange(n_times)[:, None] % 9 + [60, 70, 80]
    return pd.DataFrame(values, index, ["901", "902", "903"]).astype(np.float32)


def rows_text(speeds, header, row, *, by_time=False):
    """Fill in `row` for each reading: with t, its `end`, station s, speed v and row number n."""
    step = speeds.index[1] - speeds.index[0]
    cells = [(t, s, v) for s in speeds for t, v in speeds[s].items()]
    lines = [
        row.format(
            t=t,
            end=t + step,
            last=t + step - pd.Timedelta("1min"),
            slot=(t - t.normalize()) // step,
            next_slot=(t - t.normalize()) // step + 1,
            minutes=t.hour * 60 + t.minute,
            seconds=t.hour * 3600 + t.minute * 60,
            hours=t.hour + t.minute / 60,
            hhmm=t.hour * 100 + t.minute,
            s=s,
            v=f"{v:g}",
            n=n,
        )
        for n, (t, s, v) in enumerate(sorted(cells) if by_time else cells)
    ]
    return "\n".join([header, *lines, ""])


def reasons(readings, action="note"):
    return " | ".join(readings.quality.query("action == @action")["reason"])
