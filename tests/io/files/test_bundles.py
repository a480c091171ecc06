import pytest

import nexica
from nexica import DataWarning, InputError
from nexica.io.files import bundles, gather
from tests.io.samples import as_long, assert_same, make_speeds, write

SPEEDS = make_speeds(n_times=240, labels=[str(n) for n in range(700001, 700011)])
FOLDERS = {
    "wide": {f"{n:03}": SPEEDS[n : n + 24].to_csv() for n in range(0, 240, 24)},
    "long": {name: as_long(SPEEDS[[name]]).to_csv(index=False) for name in SPEEDS},
    "named": {f"vds_{name}_kmh": SPEEDS[name].rename("speed").to_csv(sep=";") for name in SPEEDS},
    "titled": {
        f"x{name}": f"Report\n# Site: {name[1:]}\n" + SPEEDS[name].rename("speed").to_csv()
        for name in SPEEDS
    },
}


def fill(folder, kind, line_end="\n"):
    texts = {name: text.replace("\r\n", "\n") for name, text in FOLDERS[kind].items()}
    return [write(folder / f"{n}.csv", text.replace("\n", line_end)) for n, text in texts.items()]


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("kind", FOLDERS)
def test_a_bundle_gives_what_its_files_do(tmp_path, monkeypatch, kind, line_end):
    last = fill(tmp_path, kind, line_end)[-1]
    last.write_bytes(last.read_bytes().rstrip())
    read, sources = gather._read, []
    monkeypatch.setattr(gather, "_read", lambda job, task: sources.append(task) or read(job, task))
    found = nexica.read(tmp_path)
    assert len(sources) == (11 if kind == "titled" else 2)
    monkeypatch.setattr(bundles, "_FEWEST_FILES", 99)
    expected = nexica.read(tmp_path)
    assert_same(found.speeds, expected.speeds)
    assert_same(found.quality, expected.quality)
    assert (found.units, found.speeds.shape) == (expected.units, SPEEDS.shape)


def test_a_fault_in_a_bundle_is_that_of_its_file(tmp_path):
    path = fill(tmp_path, "long")[4]
    path.write_text(path.read_text().replace("00:10:00", "00:10:00,"))
    with pytest.raises(InputError, match=r"700005\.csv, line 4 is ragged"):
        nexica.read(tmp_path)
    with pytest.warns(DataWarning, match="Skipped 1 of 10"):
        assert nexica.read(tmp_path, skip_bad_files=True).speeds.shape[1] == 9


@pytest.mark.parametrize("kind", ["wide", "long"])
def test_a_file_with_another_step_does_not_hide_in_a_bundle(tmp_path, kind):
    path = fill(tmp_path, kind)[4]
    path.write_text("".join(path.read_text().splitlines(keepends=True)[::2]))
    with pytest.raises(InputError, match=f"{path.name} every 10 minutes"):
        nexica.read(tmp_path)
