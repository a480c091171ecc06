import threading

import pytest

import nexica
from nexica.io.files import chunk_store, gather, streams
from tests.io.samples import assert_same, clearinghouse_text, make_speeds, write

SPEEDS = make_speeds(labels=[str(n) for n in range(700, 720)])


@pytest.fixture
def folder(tmp_path):
    for start in range(0, 48, 12):
        rows = SPEEDS[start : start + 12].sample(frac=1, axis=1, random_state=start)
        write(tmp_path / f"{start}.txt.gz", clearinghouse_text(rows, observed={"705": 10}))
    return tmp_path


@pytest.mark.parametrize("n_threads", [1, 3])
def test_threads_batches_strips_and_the_scratch_file_change_nothing(folder, monkeypatch, n_threads):
    expected = nexica.read(folder)
    monkeypatch.setattr(chunk_store, "BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(chunk_store, "_BYTES_WORTH_A_SEEK", 40)
    monkeypatch.setattr("nexica.io.formats.table._BATCH_CELLS", 400)
    monkeypatch.setattr("nexica.traffic.gridding.assemble._MAX_STRIP_CELLS", 200)
    found = nexica.read(folder, n_threads=n_threads, progress=True)
    assert_same(found.speeds, SPEEDS.drop(columns="705"))
    assert_same(found.flow, expected.flow)
    assert_same(found.quality, expected.quality)


def test_a_full_scratch_disk_is_not_blamed_on_a_file(folder, monkeypatch):
    def full(**options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(chunk_store, "BYTES_IN_MEMORY", 0)
    monkeypatch.setattr(chunk_store.tempfile, "TemporaryFile", full)
    with pytest.raises(OSError, match="TMPDIR"):
        nexica.read(folder, skip_bad_files=True)


def test_an_interrupt_stops_a_thread_in_the_middle_of_a_file(tmp_path, monkeypatch):
    path = write(tmp_path / "endless.txt", clearinghouse_text(SPEEDS))
    read, n_blocks, has_begun = streams.Stream.read, [0], threading.Event()

    def endless(stream, n_bytes=None):
        if n_bytes:
            return read(stream, n_bytes)
        n_blocks[0] += 1
        has_begun.set()
        return read(stream) or (b"\n" * 4096 if n_blocks[0] < 200_000 else b"")

    def interrupt(*arguments):
        has_begun.wait()
        raise KeyboardInterrupt

    monkeypatch.setattr(streams.Stream, "read", endless)
    monkeypatch.setattr(gather, "wait", interrupt)
    with pytest.raises(KeyboardInterrupt):
        nexica.read(path)
    assert n_blocks[0] < 200_000
