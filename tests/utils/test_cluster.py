"""Work on a Dask cluster of processes on loopback gives the local result."""

import os
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import nexica
from nexica._utils.cluster import Workers
from nexica.cli.main import main
from nexica.io.converted import write_converted
from nexica.io.stored_columns import ColumnFile
from tests.simulated import city
from tests.stored import assert_same_tables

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


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    path = tmp_path_factory.mktemp("converted") / "city.parquet"
    write_converted(city().readings, path)
    return path


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr("nexica.io.converted._MOST_CELLS_LOADED", 0)
    monkeypatch.setattr("nexica.traffic.series._VALUES_PER_BLOCK", 2**16)


@pytest.mark.parametrize("method", ["calibrated", "paper"])
def test_workers_read_the_converted_file_and_the_caller_does_not(
    cluster, converted, small_is_large, monkeypatch, method
):
    options = {"method": method, "incidents": city().incidents}
    local = nexica.discover(nexica.read(converted), **options)
    monkeypatch.delattr(ColumnFile, "fill")  # in this process alone
    spread = nexica.discover(nexica.read(converted, client=cluster), client=cluster, **options)
    assert local.priorities["saving"].notna().any()
    assert_same_tables(spread, local)


@pytest.mark.parametrize("n_tasks", [5, 10, 15])
def test_any_worker_may_die_at_any_stage(converted, small_is_large, tmp_path, n_tasks):
    with start_cluster() as doomed:
        doomed.register_plugin(KillOnce(tmp_path / "killed", n_tasks))
        spread = nexica.discover(nexica.read(converted, client=doomed), client=doomed)
    assert (tmp_path / "killed").exists()
    assert_same_tables(spread, nexica.discover(nexica.read(converted)))


def die_once_while_leading(sign, workers):
    total = sum(workers.map(pow, 2, range(10)))
    if not Path(sign).exists():
        Path(sign).touch()
        os._exit(1)
    return total


def test_a_lead_that_dies_is_taken_over(tmp_path):
    with start_cluster() as doomed:
        assert Workers.resolve(client=doomed).lead(die_once_while_leading, tmp_path / "a") == 1023


def test_the_command_saves_the_local_result(
    client, converted, small_is_large, tmp_path, monkeypatch
):
    # It needs an event loop of its own, and the browser of other tests may have left one running.
    monkeypatch.setattr("nexica.cli.cluster._knock", lambda *_: None)
    command = ["discover", str(converted), "--quiet", "--out"]
    assert main([*command, str(tmp_path / "here")]) == 0
    assert main([*command, str(tmp_path / "there"), "--scheduler", client.scheduler.address]) == 0
    here, there = nexica.load(tmp_path / "here"), nexica.load(tmp_path / "there")
    assert_same_tables(there, here)
    assert_frame_equal(there.readings.speeds, nexica.read(converted).speeds, check_freq=False)
    assert_frame_equal(there.readings.flow, nexica.read(converted).flow, check_freq=False)


def test_a_warning_on_a_worker_reaches_the_caller(client, converted, small_is_large):
    log = city().incidents.assign(start=pd.Timestamp("1990-01-01"))
    with pytest.warns(nexica.DataWarning, match="incidents were not used") as caught:
        nexica.discover(nexica.read(converted, client=client), client=client, incidents=log)
    assert caught[0].filename == __file__


def work_until_stopped(sign, workers):
    try:
        while True:
            Path(sign).touch()
            list(workers.map(pow, 2, [1]))
    finally:
        Path(sign).unlink()


def test_ctrl_c_stops_the_lead(client, tmp_path, monkeypatch):
    def wait_for(is_running):
        deadline = time.monotonic() + 60
        while (tmp_path / "running").exists() != is_running:
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def interrupt(_):
        wait_for(is_running=True)
        raise KeyboardInterrupt

    monkeypatch.setattr(distributed.Future, "result", interrupt)
    with pytest.raises(KeyboardInterrupt):
        Workers.resolve(client=client).lead(work_until_stopped, tmp_path / "running")
    wait_for(is_running=False)


def test_a_file_that_the_workers_cannot_see_is_named(client, converted, small_is_large, tmp_path):
    copy = Path(shutil.copy(converted, tmp_path))
    readings = nexica.read(copy, client=client)
    copy.unlink()
    with pytest.raises(nexica.InputError, match=r"city.parquet.*workers must see it"):
        nexica.discover(readings, client=client)


def test_read(cluster, tmp_path):
    for day, speeds in city().speeds.iloc[: 8 * 288].groupby(lambda time: time.date()):
        speeds.to_csv(tmp_path / f"{day}.csv")
    files = sorted(tmp_path.glob("*.csv"))
    local, spread = nexica.read(files), nexica.read(files, client=cluster)
    assert_frame_equal(spread.speeds, local.speeds, check_exact=True)
    assert_frame_equal(spread.quality, local.quality)


@pytest.mark.parametrize("way", [Workers.map, Workers.stream])
@pytest.mark.parametrize("n_items", [0, 1, 30])
def test_blocks_come_back_in_order(client, way, n_items):
    powers = way(Workers.resolve(client=client), pow, 2, range(n_items))
    assert list(powers) == [2**n for n in range(n_items)]


def test_an_error_on_a_worker_reaches_the_caller(client):
    with pytest.raises(ZeroDivisionError):
        list(Workers.resolve(client=client).map(divmod, 1, [1, 0, 2]))
