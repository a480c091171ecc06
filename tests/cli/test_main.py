import errno
import json
import shlex
import signal
import sys

import numpy as np
import pandas as pd
import pytest

import nexica
from nexica._utils.staging import write_together
from nexica.cli import console, report
from nexica.cli.main import build_parser
from tests import simulated
from tests.cli.harness import command, start


def test_version():
    assert command("--version") == (0, f"nexica {nexica.__version__}\n", "")


def test_no_command_gives_the_help_and_fails():
    code, out, err = command()
    assert (code, out) == (2, "")
    assert "discover" in err


@pytest.mark.parametrize("name", ["", "demo", "discover", "report", "convert", "evaluate"])
def test_help_ends_with_examples_that_parse(name):
    code, out, _ = command(*name.split(), "--help")
    examples = [shlex.split(line) for line in out.split("examples:\n")[1].splitlines()]
    assert code == 0
    assert len(examples) >= 2
    for program, *arguments in examples:
        assert program == "nexica"
        assert "--help" in arguments or callable(build_parser().parse_args(arguments).run)


def test_help_loads_no_heavy_library():
    out, err = start("discover", "--help", python_options=["-X", "importtime"]).communicate()
    imported = {line.rpartition("|")[2].strip() for line in err.splitlines()}
    assert "--stations" in out
    assert "argparse" in imported
    assert not imported & {"pandas", "pyarrow", "scipy", "matplotlib", "sklearn"}


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (nexica.InputError("Line 3 is short."), "Line 3 is short."),
        (OSError(errno.ENOSPC, "No space left", "out/links.csv"), "out/links.csv: No space left"),
        (MemoryError(), "Out of memory. Use fewer stations"),
        (ImportError("This needs dask."), "This needs dask."),
    ],
)
def test_a_failure_is_one_line_and_code_2(error, message, monkeypatch):
    def fail(_):
        raise error

    monkeypatch.setattr(report, "run", fail)
    code, out, err = command("report", "anywhere")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"nexica: error: {message}")


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_the_run_cleanly(tmp_path):
    (tmp_path / "links.csv").write_text("earlier")
    process = start("demo", "--out", tmp_path)
    assert "Simulating" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    out, err = process.communicate()
    assert (process.returncode, out) == (130, "")
    assert err.endswith("nexica: interrupted\n")
    assert "Traceback" not in err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"links.csv": "earlier"}


def test_sigterm_clears_away_what_was_half_written(tmp_path, monkeypatch):
    def write(path):
        path.write_text("half")
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(report, "run", lambda _: write_together(tmp_path, {"links.csv": write}))
    assert command("report", "anywhere").code == 143
    assert not any(tmp_path.iterdir())
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_closed_pipe_is_no_failure(tmp_path):
    simulated.found().save(tmp_path)
    with start("report", tmp_path) as process:
        process.stdout.close()
        assert process.stderr.read() == ""
    assert process.returncode == 0
    assert (tmp_path / "report.html").exists()


def test_a_name_cannot_steer_the_terminal(capsys):
    console.print_lines(["a\x1b[2Jb\rc"])
    assert capsys.readouterr().out == "a [2Jb c\n"


def test_json_is_strict(capsys):
    table = pd.DataFrame({"x": [np.nan, np.inf, 1.5], "t": pd.to_datetime(["2024-01-01", "", ""])})
    console.print_json({"table": table, "count": np.int64(3), "missing": pd.NA})
    assert json.loads(capsys.readouterr().out) == {
        "table": [
            {"x": None, "t": "2024-01-01T00:00:00"},
            {"x": None, "t": None},
            {"x": 1.5, "t": None},
        ],
        "count": 3,
        "missing": None,
    }
