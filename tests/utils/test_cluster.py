"""Work on a Dask cluster of processes on loopback gives the local result."""

import os
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import nexica
from nexica._utils.cluster import Workers
from tests.simulated import city

distributed = pytest.importorskip("distributed")


def start_cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    return distributed.Client(host="127.0.0.1", processes=True, set_as_default=False, **options)


@pytest.fixture(scope="module")
def client():
    with start_cluster() as client:
        yield client


class KillOnce(distributed.WorkerPlugin):
    """Ends the first worker that starts its `n_tasks`th task, and leaves `sign` to say so."""

    def __init__(self, sign, n_tasks):
        self.sign, self.n_left = sign, n_tasks

    def transition(self, key, start, finish, **_):
        self.n_left -= finish == "executing"
        if self.n_left == 0 and not Path(self.sign).exists():
            Path(self.sign).touch()
            os._exit(1)


@pytest.fixture(params=["whole", "with a worker killed"])
def cluster(request, client, tmp_path):
    if request.param == "whole":
        with distributed.get_task_stream(client) as stream:
            yield client
        assert stream.data, "nothing ran on the cluster"
    else:
        with start_cluster() as doomed:
            doomed.register_plugin(KillOnce(tmp_path / "killed", n_tasks=2))
            yield doomed
        assert (tmp_path / "killed").exists()


def test_discover(cluster):
    readings = city().readings
    local, spread = nexica.discover(readings), nexica.discover(readings, client=cluster)
    assert len(local.sources)
    for table in ("scores", "links", "lags", "cascades", "sources"):
        assert_frame_equal(getattr(spread, table), getattr(local, table), check_exact=True)


def test_read(cluster, tmp_path):
    for day, speeds in city().speeds.iloc[: 8 * 288].groupby(lambda time: time.date()):
        speeds.to_csv(tmp_path / f"{day}.csv")
    files = sorted(tmp_path.glob("*.csv"))
    local, spread = nexica.read(files), nexica.read(files, client=cluster)
    assert_frame_equal(spread.speeds, local.speeds, check_exact=True)
    assert_frame_equal(spread.quality, local.quality)


def test_blocks_come_back_in_order(client):
    powers = Workers.resolve(client=client).map(pow, 2, range(30))
    assert list(powers) == [2**n for n in range(30)]


def test_an_error_on_a_worker_reaches_the_caller(client):
    with pytest.raises(ZeroDivisionError):
        list(Workers.resolve(client=client).map(divmod, 1, [1, 0, 2]))
