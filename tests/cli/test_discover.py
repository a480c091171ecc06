import inspect
import json
import re
import socket
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica.cli import cluster, discover, findings
from nexica.cli.main import build_parser
from nexica.traffic.quality import QualityLog
from tests import simulated
from tests.cli.harness import command

FILES = ["links.csv", "priorities.csv", "queues.csv", "report.html", "result.nexica", "sources.csv"]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, speeds = tmp_path_factory.mktemp("inputs"), simulated.corridor().speeds
    speeds.to_parquet(folder / "speeds.parquet")
    speeds[: 3 * 288].to_parquet(folder / "three_days.parquet")
    speeds[: 16 * 288].to_parquet(folder / "sixteen_days.parquet")
    (speeds * 0 + 65).to_parquet(folder / "calm.parquet")
    simulated.city().stations.to_csv(folder / "stations.csv", index=False)
    simulated.city().incidents.to_csv(folder / "incidents.csv", index=False)
    (folder / "empty.csv").touch()
    return folder


@pytest.fixture
def run(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(inputs)
    return lambda line: command("discover", "--out", tmp_path, *line.split())


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_it_prints_sources_by_name_and_writes_what_the_library_finds(run, tmp_path):
    code, out, err = run("speeds.parquet --stations stations.csv --incidents incidents.csv")
    assert code == 0
    assert re.search(r"Where to spend.*\n.*\n +1 +Lantern Hill \(21 N, postmile 37.6\)", out)
    assert re.search(r"Top sources.*\n.*\n +1 +Lantern Hill \(21 N, postmile 37.6\)", out)
    assert re.search(r"Strongest links(.*\n)+ +Lantern Hill +Kiln Rd +21 N +\d+ min", out)
    assert "A logged incident lies at the start of" in out
    assert "Analysing 8 stations over 28 days" in err
    assert names_in(tmp_path) == FILES
    links = pd.read_csv(tmp_path / "links.csv", dtype={"cause": str, "effect": str})
    columns = ["cause", "effect", "lag"]
    assert (
        links[columns].to_numpy().tolist() == simulated.found().links[columns].to_numpy().tolist()
    )


def test_options_reach_the_analysis_and_json_is_all_of_stdout(run, tmp_path):
    settings = {"alpha": 0.3, "max_lag": 4, "tau": 2, "min_p_c": 0.2, "max_km": 2.5, "seed": 3}
    settings |= {"method": "paper", "min_completeness": 0.5}
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in settings.items())
    code, out, err = run(f"speeds.parquet --stations stations.csv --json --quiet {flags}")
    document = json.loads(out)
    assert (code, err) == (0, "")
    assert settings.items() <= document["settings"].items()
    assert document["n_links"] == len(pd.read_csv(tmp_path / "links.csv")) > 0
    assert document["total_delay"] >= document["priorities"][0]["delay"] > 0
    assert document["priorities"][0]["saving"] is None
    assert document["links"][0]["q_value"] is None
    assert sorted(document["files"]) == [str(tmp_path / name) for name in FILES]


def test_a_baseline_takes_the_place_of_the_median_week(run):
    np.save("speeds.npy", simulated.corridor().speeds.to_numpy())
    outcome = run("speeds.npy --baseline speeds.npy --start 2024-04-01 --step 5min")
    assert "no speed fell" in outcome.out


def test_a_tilde_that_names_no_user_is_part_of_the_path():
    assert build_parser().parse_args(["demo", "--out", "~no such user"]).out.name == "~no such user"


def test_the_help_gives_the_librarys_defaults():
    parameters = inspect.signature(nexica.discover).parameters
    for name, settings in discover._ANALYSIS_OPTIONS.items():
        default = parameters[name].default
        shown = re.search(r"\(default: (.+)\)$", settings["help"])[1]
        assert default is None or shown == str(default)  # the help puts None in words


def test_what_was_left_out_and_what_is_in_doubt_is_printed():
    found, log = simulated.found(), QualityLog()
    log.add("dropped", "under 90% complete", 3)
    log.add("masked", "filled in", 9, "slots")
    found = replace(
        found,
        readings=replace(found.readings, quality=log.to_frame()),
        links=found.links.assign(direction_known=False),
        sources=found.sources.assign(at_edge=True),
    )
    out = "\n".join(findings.as_lines(found, [Path("report.html")]))
    assert "Left out: 3 stations (under 90% complete). " in out
    assert "postmile 37.6) * " in out
    assert "  ?\n  ? The data cannot tell" in out


def test_quiet_prints_only_warnings(run):
    code, out, err = run("sixteen_days.parquet --quiet")
    assert (code, out) == (0, "")
    assert re.fullmatch(r"nexica: warning: .*weeks.*\n", err)


def test_with_nothing_significant_it_says_so_and_still_writes(run, tmp_path):
    code, out, _ = run("calm.parquet")
    assert code == 0
    assert out.startswith("There is no delay")
    assert "No significant link was found" in out
    assert "--stations" in out
    assert names_in(tmp_path) == FILES
    assert pd.read_csv(tmp_path / "sources.csv").empty


def test_names_stay_text_in_every_file(run, tmp_path):
    labels = {"921025": "=1+1", "921023": "<script>alert(1)</script>"}
    simulated.corridor().speeds.rename(columns=labels).to_parquet("renamed.parquet")
    assert "station =1+1" in run("renamed.parquet").out
    assert pd.read_csv(tmp_path / "sources.csv")["station"][0] == "'=1+1"
    assert "<script>alert" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert nexica.load(tmp_path).sources["station"][0] == "=1+1"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("absent.csv", "absent.csv"),
        ("empty.csv", "empty.csv"),
        ("three_days.parquet", "days"),
        ("speeds.parquet --stations absent.csv", "absent.csv"),
        ("speeds.parquet --incidents incidents.csv", "stations"),
        ("speeds.parquet --max-km 5", "stations"),
        ("speeds.parquet --max-km 0", "over 0"),
        ("speeds.parquet --alpha 25", "from 0 to 1"),
        ("speeds.parquet --alpha nan", "from 0 to 1"),
        ("speeds.parquet --max-lag 1.5", "whole number"),
        ("speeds.parquet --min-p-c 0.2", "only to --method paper"),
        ("speeds.parquet --method paper --fdr 0.1", "only to --method calibrated"),
        ("speeds.parquet --out empty.csv", "empty.csv is not a folder"),
        ("speeds.parquet --scheduler=", "--scheduler is empty"),
    ],
)
def test_bad_input_is_named_and_earlier_output_is_kept(line, words, run, tmp_path):
    (tmp_path / "links.csv").write_text("earlier")
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert words in err.partition("error: ")[2]
    assert names_in(tmp_path) == ["links.csv"]
    assert (tmp_path / "links.csv").read_text() == "earlier"


def test_an_interruption_while_writing_keeps_earlier_output(run, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "report.html").write_text("earlier")
    monkeypatch.setattr(findings.saving, "write_json", interrupt)
    assert run("speeds.parquet --quiet") == (130, "", "nexica: interrupted\n")
    assert names_in(tmp_path) == ["report.html"]
    assert (tmp_path / "report.html").read_text() == "earlier"


def test_a_scheduler_does_the_work_and_gives_the_same_links(run, tmp_path):
    distributed = pytest.importorskip("distributed")
    run("speeds.parquet")
    local = (tmp_path / "links.csv").read_bytes()
    settings = {"processes": False, "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", **settings) as workers:
        assert run(f"speeds.parquet --scheduler {workers.scheduler_address}").code == 0
        assert workers.workers[0].state.executed_count > 0
    assert (tmp_path / "links.csv").read_bytes() == local


def test_a_scheduler_that_does_not_answer_is_named(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        code, _, err = run(f"speeds.parquet --scheduler {address}")
    assert code == 2
    assert f"No Dask scheduler answers at {address}" in err
