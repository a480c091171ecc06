import json
import sys

import numpy as np
import pandas as pd
import pytest

from tests.cli.harness import command
from tests.evaluation.planted import network

pytest.importorskip("sklearn")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Speeds and stations. The first station is too incomplete to be studied."""
    folder, readings = tmp_path_factory.mktemp("inputs"), network(causal=True, n_roads=2, n_each=5)
    speeds = readings.speeds.copy()
    speeds.iloc[1000:, 0] = np.nan
    speeds.to_parquet(folder / "speeds.parquet")
    readings.stations.to_csv(folder / "stations.csv", index=False)
    return folder / "speeds.parquet", folder / "stations.csv"


@pytest.fixture
def evaluate(files, tmp_path):
    return lambda *flags: command(
        "evaluate", files[0], "--stations", files[1], "--out", tmp_path / "study", *flags
    )


def test_it_prints_the_figure_with_its_controls(evaluate, files, tmp_path):
    other = ("--train-on", files[0], "--train-stations", files[1])
    code, out, _ = evaluate("--quick", "--trees", 1, "--experiments", "methods", *other)
    assert code == 0
    counts = pd.read_csv(tmp_path / "study" / "methods.csv").iloc[0]
    words = " ".join(out.split())
    assert f"balanced AUC of {counts['balanced_auc']:.3f}" in words
    assert f"no causality, it has {counts['shifted_auc']:.3f}" in words
    assert "Dropped on reading: 1 station (0-0)" in words
    assert counts["transfer_auc_other"] > 0.5


def test_unnamed_drives_follow_the_stations_file(evaluate, tmp_path):
    road, place = np.divmod(np.arange(10), 5)
    km = np.where(place > place[:, None], 1.5 * (place - place[:, None]), 50.0)
    km[road != road[:, None]] = 70
    np.fill_diagonal(km, 0)
    np.savetxt(tmp_path / "drives.csv", km, fmt="%.1f", delimiter=",")
    drives = ("--drive-times", tmp_path / "drives.csv", "--drive-unit", "km")
    code, out, err = evaluate("--quick", "--trees", 1, "--experiments", "pairs", "--json", *drives)
    assert code == 0, err
    document = json.loads(out)
    balanced = document["tables"]["ground_truth"][0]
    assert (balanced["positives"], balanced["least_separation"]) == (2 * (6 + 10), 70)
    assert (document["settings"]["n_sweep_trees"], document["settings"]["n_folds"]) == (1, 3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--subset-weeks", 4], "--subset-weeks needs --baselines"),
        (["--baselines", "dynotears", "--subset-stations", 2], "at least 8"),
        (["--experiments", "gird"], "invalid choice"),
        (["--drive-times", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_flags_write_nothing(evaluate, tmp_path, flags, message):
    code, _, err = evaluate(*flags)
    assert (code, message in err) == (2, True)
    assert not (tmp_path / "study").exists()


def test_missing_stations_and_extras_are_named(evaluate, files, tmp_path, monkeypatch):
    assert "--stations FILE" in command("evaluate", files[0], "--out", tmp_path).err
    assert "--train-stations FILE" in evaluate("--train-on", files[0]).err
    monkeypatch.setitem(sys.modules, "sklearn", None)
    assert '".[evaluation]"' in evaluate().err
