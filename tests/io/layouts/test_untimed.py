import numpy as np
import pytest

import nexica
from nexica import InputError
from tests.io.samples import assert_same, counts, morning, reasons, rows_text, write

SPEEDS = morning(n_times=12)
TIMES = {"start": "2024-03-13 07:00", "step": "15min"}
BARE = SPEEDS.reset_index(drop=True)


@pytest.mark.parametrize(
    "content",
    [
        BARE.to_csv(index=False),
        BARE.to_csv(),
        BARE.rename_axis("step").to_csv(),
        BARE.set_axis(np.arange(12) * 900).rename_axis("time").to_csv(),
        BARE.to_parquet(),
        rows_text(SPEEDS, "time_index,station,speed", "{slot},{s},{v}"),
    ],
    ids=["plain", "index", "steps", "seconds", "parquet", "long"],
)
def test_start_and_step_give_the_times(tmp_path, content):
    path = write(tmp_path / "a", content)
    assert_same(nexica.read(path, **TIMES).speeds, SPEEDS)
    with pytest.raises(InputError, match="--start"):
        nexica.read(path)


def test_a_frame_and_an_array_take_them_too():
    assert_same(nexica.read(BARE, **TIMES).speeds, SPEEDS)
    np.testing.assert_array_equal(nexica.read(BARE.to_numpy(), **TIMES).speeds, SPEEDS)


def test_a_first_row_of_speeds_is_no_header_and_an_empty_row_keeps_its_slot(tmp_path):
    speeds = SPEEDS.set_axis(range(3), axis=1)
    speeds.iloc[4] = np.nan
    write(tmp_path / "V.csv", speeds.to_csv(index=False, header=False))
    write(tmp_path / "W.csv", "0,1.5,2.5,1\n1.5,0,1.5,1\n2.5,1.5,0,1\n1,1,1,0\n")
    readings = nexica.read(tmp_path, **TIMES)
    assert_same(readings.speeds, speeds)
    assert "first row is taken for speeds" in reasons(readings)
    assert sum(counts(readings, "skipped", "files").values()) == 1


def test_a_transposed_file_is_noticed(tmp_path):
    turned = morning(n_times=200).to_numpy().T
    np.save(tmp_path / "a.npy", turned)
    np.savetxt(tmp_path / "a.csv", turned, "%.1f", ",")
    for name in ("a.npy", "a.csv"):
        with pytest.raises(InputError, match="Transpose"):
            nexica.read(tmp_path / name, **TIMES)
