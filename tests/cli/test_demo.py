import re

import pandas as pd

from tests.cli.harness import command


def test_the_demo_finds_what_was_planted_and_calls_it_simulated(tmp_path):
    code, out, _ = command("demo", "--out", tmp_path)
    assert code == 0
    assert out.startswith("These readings are simulated")
    assert "Where to spend, in vehicle-hours" in out
    planted = dict(re.findall(r"(\w[\w ]+) \(.*(?:incidents|daily bottleneck) +(\d+)\n", out))
    priorities = pd.read_csv(tmp_path / "priorities.csv").set_index("name")
    assert len(planted) == 6
    assert {name: str(priorities["rank"][name]) for name in planted} == planted
    # Incidents fall anywhere too, so a place that was not planted may truly cost more than one.
    saving = priorities["saving"]
    assert saving[list(planted)].sum() > 0.9 * saving[:6].sum()
    assert "simulated" in (tmp_path / "report.html").read_text(encoding="utf-8")
