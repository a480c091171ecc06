"""The entry point: picks the command, and turns its failures into messages and exit codes."""

import argparse
import gc
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from nexica import __version__
from nexica.cli import compare, console, convert, demo, discover, evaluate, report
from nexica.cli.options import format_examples
from nexica.errors import DataWarning, InputError

EXIT_BAD_INPUT = 2  # as argparse uses for a bad option
EXIT_INTERRUPTED = 130  # as shells report SIGINT

_COMMANDS = (demo, discover, compare, report, convert, evaluate)
_EXAMPLES = (
    "nexica demo --out demo",
    "nexica discover pems/ --stations d07_text_meta_2024_01_01.txt --out results",
    "nexica discover --help",
)


class _Parser(argparse.ArgumentParser):
    """Reports a bad option like any other bad input, and not under a screenful of usage."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line. Building it loads no heavy library."""
    parser: argparse.ArgumentParser = _Parser(
        prog="nexica",
        description="Find the places on a road network that cause slowdowns elsewhere.",
        epilog=format_examples(_EXAMPLES),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"nexica {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in _COMMANDS:
        command.add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv` (by default the process's own) and return its exit code."""
    try:
        try:
            return _run(argv)
        finally:
            console.flush()
    except KeyboardInterrupt:
        console.print_message("nexica: interrupted")
        return EXIT_INTERRUPTED
    except (InputError, ImportError, OSError, MemoryError) as error:
        console.print_message(f"nexica: error: {_explain(error)}")
        return EXIT_BAD_INPUT
    finally:
        if argv is None:
            gc.freeze()  # the process is ending, and collecting its garbage would only delay that


def _run(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    args = parser.parse_args(argv)
    if "run" not in args:
        console.print_message(parser.format_help().rstrip())
        return EXIT_BAD_INPUT
    with _unwind_on_terminate(), warnings.catch_warnings():
        warnings.simplefilter("default", DataWarning)
        warnings.showwarning = _show_warning
        return int(args.run(args))


@contextmanager
def _unwind_on_terminate() -> Iterator[None]:
    """Make a batch system's SIGTERM clear away half-written files, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)


def _show_warning(message: Warning | str, *_where: object, **_more: object) -> None:
    console.print_message(f"nexica: warning: {message}")


def _explain(error: Exception) -> str:
    # Our own MemoryError names its way out. Python's has no text, and NumPy's only a size.
    if isinstance(error, MemoryError) and not str(error).endswith("."):
        cause = str(error) or "Out of memory"
        return f"{cause}. Use fewer stations or weeks, or a machine with more memory."
    if isinstance(error, OSError) and error.strerror:
        path = error.filename2 or error.filename
        return f"{path}: {error.strerror}" if path else error.strerror
    return str(error)
