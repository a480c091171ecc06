import json

import pandas as pd
import pytest

from scenarios.roadworks import STATIONS, record
from tests.cli.harness import command


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("works")
    STATIONS.to_csv(folder / "stations.csv", index=False)
    for name, (speeds, flow) in {"old": record([4]), "new": record([9], "2024-04-22")}.items():
        table = pd.concat({"speed": speeds.stack(), "flow": flow.stack()}, axis=1)
        table.rename_axis(["time", "station"]).reset_index().to_parquet(folder / f"{name}.parquet")
    return folder


def compare(folder, out, *more):
    inputs = (folder / "old.parquet", folder / "new.parquet")
    return command("compare", *inputs, "--stations", folder / "stations.csv", "--out", out, *more)


def test_two_inputs_or_a_split_give_the_same_files_and_json(folder, tmp_path):
    two = json.loads(compare(folder, tmp_path, "--json").out)
    assert (two["n_changed"], two["delay_unit"]) == (2, "vehicle-hours")
    assert [(move["from_station"], move["to_station"]) for move in two["moves"]] == [("S4", "S9")]
    assert two["files"] == [str(tmp_path / f"comparison.{suffix}") for suffix in ("html", "csv")]
    written = pd.read_csv(tmp_path / "comparison.csv")
    assert written["change"].tolist() == pytest.approx([row["change"] for row in two["places"]])
    assert json.loads(compare(folder, tmp_path, "--split", "2024-04-22", "--json").out) == two


def test_the_text_says_what_moved_and_that_it_shows_no_cause(folder, tmp_path):
    outcome = compare(folder, tmp_path, "--split", "2024-04-15,2024-04-29")
    text = " ".join(outcome.out.split())
    assert (outcome.code, "moved, not gone" in text, "not its cause" in text) == (0, True, True)


def test_bad_input_writes_nothing(folder, tmp_path):
    out = tmp_path / "out"
    for outcome, cause in (
        (command("compare", folder / "old.parquet", "--out", out), "two inputs"),
        (compare(folder, out, "--split", "2024-04-03"), "too few days"),
        (compare(folder, out, "--split", "April"), "split must be a local date"),
    ):
        assert (outcome.code, cause in outcome.err, out.exists()) == (2, True, False)
