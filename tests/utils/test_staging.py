import errno
import os
import threading
from pathlib import Path

import pytest

from nexica._utils import staging
from nexica._utils.staging import SteadyWriter, check_writable, write_together

BEFORE = {"a": "old", "c": "old", "notes.txt": "mine"}
WRITERS = dict.fromkeys("abc", lambda path: path.write_text("new"))


@pytest.fixture
def folder(tmp_path):
    for name, text in BEFORE.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def failing(error):
    def write(path):
        path.write_text("half")
        raise error

    return write


def test_only_the_named_files_change(folder):
    write_together(folder, WRITERS)
    assert contents(folder) == {"a": "new", "b": "new", "c": "new", "notes.txt": "mine"}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "Disk full")])
def test_a_failed_write_changes_nothing(folder, name, error):
    with pytest.raises(type(error)):
        write_together(folder, WRITERS | {name: failing(error)})
    assert contents(folder) == BEFORE


@pytest.mark.parametrize("locked", WRITERS)
def test_a_file_that_cannot_be_replaced_undoes_the_others(folder, locked, monkeypatch):
    replace = Path.replace

    def replace_unless_locked(source, target):
        if target.name == locked:
            raise PermissionError
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_unless_locked)
    with pytest.raises(PermissionError):
        write_together(folder, WRITERS)
    assert contents(folder) == BEFORE


def test_a_full_disk_names_the_file(folder):
    with pytest.raises(OSError, match="Disk full") as raised:
        write_together(folder, {"a": failing(OSError(errno.ENOSPC, "Disk full"))})
    assert raised.value.filename == str(folder / "a")


def test_a_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        write_together(tmp_path / "new" / "out", {"a": failing(KeyboardInterrupt)})
    assert contents(tmp_path) == {}


def test_what_is_in_the_way_is_named(folder):
    with pytest.raises(NotADirectoryError, match=r"notes\.txt is not a folder"):
        check_writable(folder / "notes.txt" / "out", ["a"])
    (folder / "b").mkdir()
    with pytest.raises(IsADirectoryError, match="b is a folder"):
        check_writable(folder, ["a", "b"])


def test_a_long_file_shows_its_progress(tmp_path, monkeypatch):
    shown = []

    def track(items, description, *, total, show):
        return (shown.append((item + 1) / total) for item in items if show)

    monkeypatch.setattr(staging, "_SYNC_BYTES", 100)
    monkeypatch.setattr(staging, "track", track)
    with SteadyWriter(tmp_path / "file", expected_bytes=400, progress=True) as file:
        for _ in range(6):
            file.write(b"x" * 100)
    assert shown == [0.25, 0.5, 0.75, 1]


def test_a_long_file_is_synced_as_it_grows(tmp_path, monkeypatch):
    syncs = []
    monkeypatch.setattr(staging, "_SYNC_BYTES", 100)
    monkeypatch.setattr(os, "fsync", syncs.append)
    with SteadyWriter(tmp_path / "file") as file:
        for _ in range(7):
            file.write(b"x" * 50)
    assert len(syncs) == 3
    assert (tmp_path / "file").read_bytes() == b"x" * 350


def test_two_runs_at_once_do_not_mix_their_files(folder, monkeypatch):
    replace, is_halfway = Path.replace, threading.Event()

    def dawdle(source, target):
        if target.name == "b" and not is_halfway.is_set():
            is_halfway.set()
            second.join(0.3)
        return replace(source, target)

    def write_second():
        is_halfway.wait()
        write_together(folder, dict.fromkeys("abc", lambda path: path.write_text("second")))

    monkeypatch.setattr(Path, "replace", dawdle)
    second = threading.Thread(target=write_second)
    second.start()
    write_together(folder, WRITERS)
    second.join()
    assert contents(folder) == dict.fromkeys("abc", "second") | {"notes.txt": "mine"}


def test_a_run_that_waits_too_long_is_refused(folder, monkeypatch):
    monkeypatch.setattr(staging, "_LOCK_SECONDS", 0)
    with staging._alone_in(folder), pytest.raises(TimeoutError, match="Another run"):
        write_together(folder, WRITERS)
    assert contents(folder) == BEFORE
