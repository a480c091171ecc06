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
