"""Writing to the terminal: results on stdout, everything else on stderr."""

import errno
import json
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any, TextIO

from nexica._utils.json_values import iso_text, to_json_value

# Names come from users' files, and an escape sequence in one would be obeyed by the terminal.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_MAX_TEXT_WIDTH = 100
_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # Windows gives the second


def print_lines(lines: Iterable[str]) -> None:
    """Write lines of text to stdout."""
    _write(sys.stdout, "".join(f"{line}\n" for line in lines))


def print_json(document: Mapping[str, Any]) -> None:
    """Write one strict JSON object to stdout; a DataFrame in it becomes a list of rows."""
    print_lines([json.dumps(to_json_value(document, as_text=iso_text), indent=2, allow_nan=False)])


def print_message(message: str) -> None:
    """Write one message to stderr."""
    _write(sys.stderr, f"{message}\n")


def wrap(paragraphs: Iterable[str]) -> list[str]:
    """Fold paragraphs to the terminal's width."""
    width = min(shutil.get_terminal_size((_MAX_TEXT_WIDTH, 0)).columns, _MAX_TEXT_WIDTH)
    wrapper = textwrap.TextWrapper(width, subsequent_indent="  ", break_on_hyphens=False)
    return [wrapper.fill(paragraph) for paragraph in paragraphs]


def flush() -> None:
    """Flush what others wrote, so that a closed pipe cannot raise as Python exits."""
    _write(sys.stdout, "")
    _write(sys.stderr, "")


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    text = _CONTROL_CHARACTERS.sub(" ", text).encode(encoding, "backslashreplace").decode(encoding)
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        _silence(stream)  # or the text left in its buffer fails again as Python exits
        # A reader that has seen enough is no failure: the files are the real output.
        if error.errno not in _CLOSED_PIPE:
            raise


def _silence(stream: TextIO) -> None:
    null = os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, stream.fileno())
    os.close(null)
