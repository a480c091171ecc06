import re

import pandas as pd

from tests.cli.harness import command


def test_the_demo_finds_what_was_planted_and_calls_it_simulated(tmp_path):
    code, out, _ = command("demo", "--out", tmp_path)
    assert code == 0
    assert out.startswith("These readings are simulated")
    planted = dict(re.findall(r"(\w[\w ]+) \(.*\d+ incidents +source, rank (\d+)", out))
    assert sorted(planted.values()) == ["1", "2", "3", "4"]
    assert len(re.findall(r"daily bottleneck +recurring", out)) == 2
    assert set(pd.read_csv(tmp_path / "sources.csv")["name"][:4]) == set(planted)
    assert "simulated" in (tmp_path / "report.html").read_text(encoding="utf-8")
