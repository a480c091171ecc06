import pytest

import nexica
from nexica import DataWarning, InputError
from tests.io.samples import assert_same, counts, morning, write

SPEEDS = morning()
FLOW = morning(n_times=12) * 5


def test_a_table_named_for_flow_is_matched_by_time_and_station(tmp_path):
    speeds = write(tmp_path / "speeds.csv", SPEEDS.to_csv())
    flow = write(tmp_path / "flow.csv", FLOW.assign(other=1).iloc[:, ::-1].to_csv())
    for given in (tmp_path, [speeds, flow]):
        readings = nexica.read(given)
        assert_same(readings.speeds[SPEEDS.columns], SPEEDS)
        assert_same(readings.flow[SPEEDS.columns], FLOW[:8])
    assert list(nexica.read(tmp_path).speeds) == list(SPEEDS)


@pytest.mark.parametrize(
    ("name", "flow"),
    [("flow.csv", FLOW[::4]), ("flow_vph.csv", FLOW), ("volume.csv", FLOW.add_prefix("x"))],
)
def test_one_that_does_not_fit_is_skipped(tmp_path, name, flow):
    write(tmp_path / "speeds.csv", SPEEDS.to_csv())
    write(tmp_path / name, flow.to_csv())
    readings = nexica.read(tmp_path)
    assert (readings.flow, counts(readings, "skipped", "files")) == (None, {"not speeds": 1})


def test_alone_it_is_speeds_only_if_it_is_given_by_name(tmp_path):
    path = write(tmp_path / "traffic_flow.csv", SPEEDS.to_csv())
    with pytest.raises(InputError, match="give the file itself"):
        nexica.read(tmp_path)
    with pytest.warns(DataWarning, match="named for flow"):
        assert_same(nexica.read(path).speeds, SPEEDS)
