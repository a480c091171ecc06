import json

import pytest

import nexica
from tests import simulated
from tests.cli.harness import command


def test_the_page_is_redrawn_as_it_was_and_nothing_else_changes(tmp_path):
    saved = tmp_path / "saved"
    simulated.found().save(saved)
    before = {path: path.read_bytes() for path in saved.iterdir()}
    nexica.write_report(simulated.found(), tmp_path / "direct.html")
    code, out, _ = command("report", saved)
    assert code == 0
    assert "Lantern Hill" in out
    before[saved / "report.html"] = (tmp_path / "direct.html").read_bytes()
    assert {path: path.read_bytes() for path in saved.iterdir()} == before


@pytest.mark.parametrize(("out", "page"), [("a/b.html", "a/b.html"), ("a", "a/report.html")])
def test_out_is_a_page_or_a_folder(out, page, tmp_path):
    simulated.found().save(tmp_path)
    outcome = command("report", tmp_path / "result.nexica", "--out", tmp_path / out, "--json")
    assert json.loads(outcome.out)["files"] == [str(tmp_path / page)]
    assert (tmp_path / page).is_file()


def test_a_folder_without_a_result_is_refused(tmp_path):
    code, _, err = command("report", tmp_path)
    assert code == 2
    assert "no saved result" in err


def test_other_tiles_reach_the_page_and_a_bad_address_writes_nothing(tmp_path):
    simulated.found().save(tmp_path)
    code, _, err = command("report", tmp_path, "--tiles", "tiles.example")
    assert code != 0
    assert "{z}" in err
    assert not (tmp_path / "report.html").exists()
    tiles = "https://tiles.example/{z}/{x}/{y}.png"
    assert command("report", tmp_path, "--tiles", tiles, "--tiles-credit", "County GIS").code == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert tiles in page
    assert "County GIS" in page
