"""Run the command in this process, or in one of its own."""

import subprocess
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from typing import NamedTuple

from nexica.cli.main import main

# A test run in the background inherits an ignored SIGINT, which a terminal would not give it.
_LAUNCHER = """
import runpy, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
runpy.run_module("nexica", run_name="__main__")
"""


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def command(*arguments):
    with (
        redirect_stdout(StringIO()) as out,
        redirect_stderr(StringIO()) as err,
        warnings.catch_warnings(),
    ):
        for hidden in (DeprecationWarning, ResourceWarning):  # as they are outside pytest
            warnings.simplefilter("ignore", hidden)
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
    return Outcome(code, out.getvalue(), err.getvalue())


def start(*arguments, python_options=()):
    line = [sys.executable, *python_options, "-c", _LAUNCHER, *map(str, arguments)]
    return subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
