import re

import pandas as pd

from tests.cli.harness import command


def test_the_demo_finds_what_was_planted_and_calls_it_simulated(tmp_path):
    code, out, _ = command("demo", "--out", tmp_path)
    assert code == 0
    assert out.startswith("These readings are simulated")
    assert "Where to spend, in vehicle-hours" in out
    ranks = re.findall(r"(?:incidents|daily bottleneck) +(\d+)\n", out)
    assert sorted(ranks) == ["1", "2", "3", "4", "5", "6"]
    priorities = pd.read_csv(tmp_path / "priorities.csv")
    assert priorities["pattern"][:6].str.startswith("weekdays").sum() == 2
    assert "simulated" in (tmp_path / "report.html").read_text(encoding="utf-8")
