import threading
import time

import pytest

from nexica._utils import threads


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("group", "files", "expected"),
    [
        ("0::/", {}, None),
        ("0::/", {"cpu.max": "max 100000\n"}, None),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", {"cpu.max": "5 0"}, None),
        ("0::/pod/job", {"pod/cpu.max": "200000 100000", "pod/job/cpu.max": "400000 100000"}, 2),
        ("4:cpu,cpuacct:/docker/abc", version_1("cpu", "400000\n"), 4),
        ("4:cpu,cpuacct:/job", version_1("cpu,cpuacct/job", "200000\n"), 2),
        ("4:cpu:/", version_1("cpu", "-1\n"), None),
        ("nonsense", {"cpu.max": "200000 100000"}, 2),
    ],
)
def test_the_quota_of_a_control_group(tmp_path, group, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": group}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert threads.cpu_quota(tmp_path) == expected


def test_the_quota_caps_the_default_alone(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(threads, "cpu_quota", lambda: 3)
    assert (threads.resolve_threads(None), threads.resolve_threads(8)) == (3, 8)


@pytest.mark.parametrize("n_threads", [1, 2, 3])
def test_two_stages_together_keep_to_the_number_of_threads(n_threads):
    at_work, most = set(), []

    def block(item):
        at_work.add(threading.get_ident())
        time.sleep(0.001)
        most.append(len(at_work))
        at_work.remove(threading.get_ident())
        return item

    def stage():
        return block(1) + sum(map(block, threads.map_blocks(block, range(30), n_threads)))

    assert threads.run_both(stage, lambda: -stage(), n_threads) == (436, -436)
    assert max(most) <= n_threads


def test_an_interrupt_stops_the_stage_beside():
    has_begun = threading.Event()

    def endless():
        while True:
            threads.run_blocks(lambda _: has_begun.set(), range(4), 2)

    def interrupted():
        assert has_begun.wait(60)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        threads.run_both(interrupted, endless, 2)


def test_an_error_in_the_stage_beside_is_raised():
    with pytest.raises(ZeroDivisionError):
        threads.run_both(int, lambda: 1 / 0, 2)
