import numpy as np
import pandas as pd

import nexica
from tests.io.samples import as_long, assert_same, morning, reasons

SPEEDS = morning()
ROWS = as_long(SPEEDS)
LANES = pd.concat(
    [
        ROWS.assign(lane=1, speed=ROWS["speed"] + 1, volume=30),
        ROWS.assign(lane=2, speed=ROWS["speed"] - 3, volume=10),
        ROWS.assign(lane=3, speed=0, volume=0),
    ],
    ignore_index=True,
)


def test_lanes_are_averaged_by_their_flow_across_batches(monkeypatch):
    monkeypatch.setattr("nexica.io.formats.table._BATCH_CELLS", 100)
    readings = nexica.read(pd.concat([LANES, LANES[:5]], ignore_index=True))
    np.testing.assert_allclose(readings.speeds, SPEEDS)
    assert (readings.flow == 40).all(axis=None)
    assert "lanes are put together" in reasons(readings)
    np.testing.assert_allclose(nexica.read(LANES.drop(columns="volume")).speeds, SPEEDS - 1)


def test_a_row_for_all_lanes_stands_for_them():
    table = pd.concat([LANES, ROWS.assign(lane="All", volume=40)], ignore_index=True)
    readings = nexica.read(table)
    assert_same(readings.speeds, SPEEDS)
    assert (readings.flow == 40).all(axis=None)


def test_the_lanes_of_one_station_are_no_stations():
    speeds = nexica.read(LANES.query("station == '901'").drop(columns="station")).speeds
    np.testing.assert_allclose(speeds, SPEEDS[["901"]])
